"""What each criterion picks, and the J test of every W against every other."""

from collections.abc import Iterator

import pandas as pd

from whichw.fitting import MODELS

from ...components.html import Live, join, key, table, tag, title
from ...components.layout import card, plot_pane
from ...plots.matrix import MatrixPlot
from .choices import short
from .work import Overview

_REJECTED, _DOUBTED, _KEPT = "#e0730b", "#e0730b66", "#2b86c544"
_BY_P = [_REJECTED, *[_DOUBTED] * 4, _KEPT]  # in steps of 0.01


def _votes(votes: pd.DataFrame, names_model: bool) -> Iterator[tuple[object, ...]]:
    for vote in votes.itertuples():
        facts = [MODELS[vote.model].label] if names_model and vote.model else []
        facts += ["not plausible"] * (not vote.plausible)
        pick = tag("code", vote.weights), tag("small", ", ".join(facts), class_="under")
        yield join([vote.criterion, tag("small", vote.remark, class_="under")]), tag("div", *pick)


class CriteriaCards:
    def __init__(self) -> None:
        self._votes, self._title = Live(), Live()
        self._plot = MatrixPlot("j test", _BY_P, ("Null", "Rival", "p"))
        self._pane = plot_pane(self._plot.figure)
        self.cards = card(self._votes, basis=430), card(self._title, self._pane, basis=500)

    def draw(self, overview: Overview | None, waiting: str) -> None:
        body = tag("p", waiting, class_="muted")
        if overview and overview.votes is not None:
            body = table("votes", (), _votes(overview.votes, overview.table.model.nunique() > 1))
        self._votes.draw(tag("h2", "What each criterion picks"), body)
        found = overview.j_test if overview else ""
        heading = "J test: is the row's W rejected by the column's?"
        if overview is None or isinstance(found, str):
            self._plot.draw(None, [], (0, 1))
            self._title.draw(tag("h2", heading), tag("p", found or waiting, class_="muted"))
            return
        order = [recipe for recipe in overview.best if recipe in found]
        self._plot.draw(found.loc[order, order], list(map(short, order)), (0, 0.06))
        keys = (
            key("", "p < 0.01", _REJECTED),
            key("", "p < 0.05", _DOUBTED),
            key("", "not rejected", _KEPT),
        )
        self._title.draw(title(heading, *keys, "Both run from the best AIC."))
