"""The impacts averaged over all Ws, and which of them hold."""

from functools import partial
from typing import Any

import pandas as pd
import param
from markupsafe import Markup

import whichw as ww
from whichw.formatting import number

from ...components.html import Live, action, join, tag
from ...components.layout import card
from ...components.table import Column, Table
from ...components.view import Export
from ...state.store import State
from .card import CompareCard
from .choices import is_unranked

_UNRANKED = "2SLS has no likelihood, so every fit counts as plausible."
_INTERVALS = "The averages' intervals allow for the doubt about W, and for unequal variances."
_ONWARD = tag(
    "p",
    "All these Ws could share a fault, such as links across a closed border. ",
    action("Diagnose your W", "diagnose", "Find how and where it is wrong"),
    class_="verdict calm",
)


def _under(text: str) -> Markup:
    return tag("small", text, class_="under")


def _average(row: dict[str, Any]) -> Markup:
    return join(
        [number(row["average"]), _under(f"{number(row['lower'])} to {number(row['upper'])}")]
    )


def _finding(row: dict[str, Any]) -> Markup:
    ends = (number(row[f"reasonable_{end}"]) for end in ("low", "high"))
    is_all = (row["reasonable_low"], row["reasonable_high"]) == (row["low"], row["high"])
    extent = _under(f"{'all Ws' if is_all else 'no islands'}: {' to '.join(ends)}")
    kind = "holds" if row["holds"] else "varies"
    return tag("div", row["finding"].removeprefix("is "), extent, class_=kind)


_COLUMNS = {
    "term": Column(
        "Impact", cell=lambda row: join([row["term"], _under(row["kind"])]), max_width=90
    ),
    "average": Column("Average", cell=_average),
    "finding": Column("Across the plausible fits", cell=_finding, max_width=155),
}


def _averages(found: ww.Comparison) -> pd.DataFrame:
    rows = found.averages.rename(columns={"estimate": "average"}).join(found.ranges)
    return rows[[found.row_for(term) == term for term, _ in rows.index]]


class ConclusionsCard(CompareCard):
    """Says which impacts hold across Ws, and leads on to the diagnosis."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._table = Table("averages", max_height=320)
        self._foot = Live(lambda _: state.change(page="diagnose"))
        heading = Live().draw(tag("h2", "Which impacts hold?"))
        self.layout = card(heading, self._table, self._foot.draw(_ONWARD), basis=350)

    @param.depends("comparison", "state.labels", watch=True)
    def _draw_averages(self) -> None:
        rule = ww.Comparison.rule
        if found := self.comparison:
            key = "averages", self.state.settings.labels
            self._table.content = self.derived.get(key, lambda: self._table_of(found).content)
            rule = _UNRANKED if is_unranked(found, self.derived) else rule
        else:
            self._table.draw(None, {})
        self._foot.draw(tag("small", f"{rule} {_INTERVALS}"), _ONWARD)

    def _table_of(self, found: ww.Comparison) -> Table:
        rows = _averages(found).reset_index()
        rows = rows[rows.kind != "total"]
        return self._table.draw(rows.assign(term=rows.term.map(self.labels.__call__)), _COLUMNS)

    def exports(self) -> list[Export]:
        """Offer the averaged impacts, with their ranges."""
        if not (found := self.comparison) or found.averages.empty:
            return []
        main = ["average", "lower", "upper", "p_value", "finding"]
        frame = partial(_averages, found)
        return [Export("Impacts averaged over W", frame, shorter=lambda: frame()[main])]
