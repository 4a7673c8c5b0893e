"""The verdict on the current W, and the impacts averaged over all Ws."""

from functools import partial
from typing import Any

import pandas as pd
import param
from markupsafe import Markup

import whichw as ww
from whichw.formatting import number

from ...components.html import Live, join, tag
from ...components.layout import card
from ...components.table import Column, Table
from ...components.view import Export
from ...state.store import State
from .card import CompareCard
from .choices import act, use_button


def _under(text: str) -> Markup:
    return tag("small", text, class_="under")


def _average(row: dict[str, Any]) -> Markup:
    return join(
        [number(row["average"]), _under(f"{number(row['lower'])} to {number(row['upper'])}")]
    )


def _finding(row: dict[str, Any]) -> Markup:
    extent = _under(f"all Ws: {number(row['low'])} to {number(row['high'])}")
    kind = "holds" if row["holds"] else "varies"
    return tag("div", row["finding"].removeprefix("is "), extent, class_=kind)


_COLUMNS = {
    "term": Column(
        "Impact", cell=lambda row: join([row["term"], _under(row["kind"])]), max_width=76
    ),
    "average": Column("Average", cell=_average),
    "finding": Column("Across the plausible fits", cell=_finding, max_width=165),
}


def _averages(found: ww.Comparison) -> pd.DataFrame:
    return found.averages.rename(columns={"estimate": "average"}).join(found.ranges)


class ConclusionsCard(CompareCard):
    """Says whether the sidebar's W looks wrong, and which impacts hold across Ws."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._verdict, self._table = Live(partial(act, state)), Table("averages", max_height=290)
        rule = "Averages are by Akaike weight; their intervals include the doubt about W."
        small_print = Live().draw(tag("small", f"{ww.Comparison.rule} {rule}"))
        self.layout = card(self._verdict, self._table, small_print, basis=350)

    @param.depends("diagnosis", "waiting", watch=True)
    def _draw_verdict(self) -> None:
        verdict = tag("p", self.waiting, class_="muted", data_verdict="")
        if found := self.diagnosis:
            button = use_button(found.better, "Use that W") if found.better else ""
            kind = "calm" if found.verdict in ("no_sign", "too_little_dependence") else "warning"
            parts = tag("b", found.title), ". ", found.grounds, " ", button
            verdict = tag("p", *parts, class_=f"verdict {kind}", data_verdict=found.verdict)
        self._verdict.draw(tag("h2", "Does your W look wrong?"), verdict)

    @param.depends("comparison", watch=True)
    def _draw_averages(self) -> None:
        rows = _averages(self.comparison).reset_index() if self.comparison else None
        self._table.draw(None if rows is None else rows[rows.kind != "total"], _COLUMNS)

    def exports(self) -> list[Export]:
        """Offer the averaged impacts, with their ranges."""
        if not (found := self.comparison) or found.averages.empty:
            return []
        return [Export("Impacts averaged over W", partial(_averages, found))]
