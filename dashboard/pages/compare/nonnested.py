"""The non-nested tests between the two Ws whose links are on the map."""

import math

from markupsafe import Markup

from whichw.formatting import number, p_statement, p_value

from ...components.html import Live, action, table, tag
from ...components.layout import card
from ...runner import Runner
from ...state.request import FitRequest
from ...state.store import State
from .nonnested_work import LABELS, UNSOUND, Duel, NonNested

_DRAWS = 199


def _table(found: NonNested) -> Markup:
    rows, tests = [], found.table
    for null, recipe in zip(("first", "second"), found.weights, strict=True):
        own = tests.loc[null]
        statistics = ("" if math.isnan(each) else number(each) for each in own.statistic)
        rows.append((tag("code", f"Null: {recipe}"), *statistics))
        rows.append(("p", *("" if math.isnan(each) else p_value(each) for each in own.p_value)))
    header = "", *(label + " *" * (name in UNSOUND) for name, label in LABELS.items())
    return table("nonnested", header, rows)


class DuelCard:
    def __init__(self, state: State) -> None:
        self._runner: Runner[Duel] = Runner(state, "duel", self._draw, asks_first=False)
        self._pane = Live(self._act)
        self.card = card(self._pane, basis=840)
        self._pair: tuple[FitRequest, FitRequest] | None = None
        state.watch(lambda: self.ask(self._pair), "page")  # the work rests on other pages

    def ask(self, pair: tuple[FitRequest, FitRequest] | None, draws: int = 0) -> None:
        self._pair, work = pair, self._runner.work
        if pair is None:
            self._runner.rest()
        elif draws or not work or work.pair != pair:
            self._runner.want((pair, draws), lambda: Duel(pair, draws))
        self._draw()

    def _act(self, name: str) -> None:
        if (work := self._runner.work) and name == "bootstrap":
            self.ask(work.pair, _DRAWS)
        elif work:
            self._runner.want((work.pair, 0), lambda: Duel(work.pair, 0))
            self._draw()

    def _draw(self) -> None:
        heading = tag("h2", "Those two Ws, each tested against the other in the lag model")
        work = self._runner.work
        found = work.result if work else None
        if not (work and isinstance(found, NonNested)):
            waiting: list[object] = [found or self._runner.problem or "Working…"]
            if work and work.draws and self._runner.is_running:
                waiting = [f"Bootstrap: {self._runner.job.share:.0%} ", action("Stop", "stop")]
            self._pane.draw(heading, tag("p", *waiting, class_="muted"))
            return
        flag: list[object] = [f"* The p-value is from {_DRAWS} bootstrap draws. "]
        if not work.draws:
            warning = "* Rejects a true W far too often, unless it is bootstrapped. "
            flag = [warning, action("Bootstrap", "bootstrap", f"{_DRAWS} draws under each W"), " "]
        likeness, p = found.hubert_golledge
        if not math.isnan(likeness):
            closer = found.weights[likeness < 0]
            flag.append(
                f"Hubert-Golledge: the OLS residuals are more like {closer} "
                f"({number(likeness)}, {p_statement(p)})."
            )
        body = tag("div", _table(found), class_="scroll")
        self._pane.draw(heading, tag("p", found.sentence), body, tag("small", *flag))
