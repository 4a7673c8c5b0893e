"""What each criterion picks, and the J test of every W against every other."""

from functools import partial
from typing import Any

import param
from markupsafe import Markup

import whichw as ww
from whichw.fitting import MODELS
from whichw.tables import main_votes

from ...components.embedded_chart import EmbeddedChart
from ...components.html import Live, join, tag, title
from ...components.layout import card
from ...components.table import Column, Table
from ...components.view import Export
from ...state.store import State
from .card import CompareCard

_VOTES, _J_TEST = "What each criterion picks", "J test: is the row's W rejected by the column's?"


def _criterion(vote: dict[str, Any]) -> Markup:
    return join([vote["criterion"], tag("small", vote["remark"], class_="under")])


def _pick(names_model: bool, vote: dict[str, Any]) -> Markup:
    facts = [MODELS[vote["model"]].label] if names_model and vote["model"] else []
    if not vote["plausible"]:
        facts.append("not plausible")
    return join([tag("code", vote["weights"]), tag("small", ", ".join(facts), class_="under")])


def _why_no_j_test(found: ww.Comparison) -> str:
    try:
        found.j_test()
    except ww.InputError as error:
        return str(error)
    return ""


class VotesCard(CompareCard):
    """Lists the W that each criterion picks."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title, self._table = Live(), Table("votes")
        self.layout = card(self._title, self._table, basis=430)

    @param.depends("tested", "waiting", watch=True)
    def _draw(self) -> None:
        found = self.tested
        self._title.draw(tag("h2", _VOTES), "" if found else tag("p", self.waiting, class_="muted"))
        pick = partial(_pick, found is not None and len(found.models) > 1)
        columns = {
            "criterion": Column("Criterion", cell=_criterion, max_width=250),
            "weights": Column("W", cell=pick, max_width=150),
        }
        votes = self.derived.get("votes", lambda: found.votes) if found else None
        self._table.draw(votes, columns)

    def exports(self) -> list[Export]:
        """Offer the picks."""
        found = self.tested
        if not (found and found.ranked):
            return []
        return [Export(_VOTES, lambda: found.votes, shorter=lambda: main_votes(found))]


class JTestCard(CompareCard):
    """Draws the J test's p-value for each pair of Ws."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title, self._figure, self._why_not = Live(), EmbeddedChart("j test"), ""
        self.layout = card(self._title, self._figure, basis=500)

    @param.depends("tested", watch=True)
    def _draw(self) -> None:
        self._why_not = _why_no_j_test(self.tested) if self.tested else ""
        if self.tested and not self._why_not:
            self._figure.draw(self.derived, (), partial(self.tested.plot, "j_test"))
        else:
            self._figure.clear()
        self._draw_title()

    @param.depends("waiting", watch=True)
    def _draw_title(self) -> None:
        if self._figure.make_figure:
            self._title.draw(title(_J_TEST, "Orange: rejected at 5%. Both run from the best AIC."))
        else:
            reason = tag("p", self._why_not or self.waiting, class_="muted")
            self._title.draw(tag("h2", _J_TEST), reason)

    def exports(self) -> list[Export]:
        """Offer the p-values and their picture."""
        found, figure = self.tested, self._figure.make_figure
        return [Export("J test", found.j_test, figure)] if found and figure else []
