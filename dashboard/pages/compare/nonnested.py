"""The non-nested tests between the two Ws whose links are on the map."""

import math
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import param
from markupsafe import Markup

import whichw as ww
from whichw.formatting import number, p_statement
from whichw.study import Call, Code, W

from ...components.html import Live, action, join, tag
from ...components.layout import card
from ...components.table import Column, Table
from ...components.view import Export, View
from ...jobs import Job
from ...state.request import FitRequest
from ...state.store import State
from ...tasks import Task

Pair = tuple[FitRequest, FitRequest]
_DRAWS = 199


class NonNestedRequest(NamedTuple):
    """Two Ws to test against each other, and the number of bootstrap draws."""

    pair: Pair
    draws: int = 0


def _test(request: NonNestedRequest, job: Job) -> ww.NonNested:
    first, second = request.pair
    given = first.dataset.regions, first.formula, first.weights(), second.weights()
    return ww.nonnested(*given, draws=request.draws, progress=job.report)


def _statistic(test: str, row: dict[str, Any]) -> Markup:
    statistic, p = row[test], row[f"{test}_p"]
    under = tag("small", "" if math.isnan(p) else p_statement(p), class_="under")
    return join(["" if math.isnan(statistic) else number(statistic), under])


class NonNestedCard(View):
    """Tests each of two Ws against the other, and offers the bootstrap."""

    task: Task[NonNestedRequest, ww.NonNested] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        super().__init__(
            state, task=Task(state, _test, name="nonnested", page="compare", is_long=True)
        )
        self._title = Live(self._act)
        self._table = Table("nonnested")
        self._remarks = Live(self._act)
        self._draw()
        self.layout = card(self._title, self._table, self._remarks, basis=840)

    def submit(self, pair: Pair | None) -> None:
        """Test this pair, unless it is the one on show."""
        if pair is None:
            self.task.cancel()
        elif self.task.request is None or self.task.request.pair != pair:
            self.task.submit(NonNestedRequest(pair))

    def _act(self, name: str) -> None:
        if request := self.task.request:
            self.task.submit(NonNestedRequest(request.pair, _DRAWS if name == "bootstrap" else 0))

    @property
    def _found(self) -> ww.NonNested | None:
        return self.task.result if self.task.is_current else None

    @param.depends("task.result", "task.status", "task.progress", watch=True)
    def _draw(self) -> None:
        task, found = self.task, self._found
        heading = tag("h2", "Those two Ws, each tested against the other in the lag model")
        draws = task.request.draws if task.request else 0
        if found is None:
            waiting: list[object] = [task.error or ("Working…" if task.request else "")]
            if draws and task.status == "running":
                waiting = [f"Bootstrap: {task.progress:.0%} ", action("Stop", "stop")]
            self._title.draw(heading, tag("p", *waiting, class_="muted"))
            self._table.draw(None, {})
            self._remarks.draw()
            return
        self._title.draw(heading, tag("p", found.sentence))
        self._draw_table(found)
        remarks: list[object] = [f"* The p-value is from {_DRAWS} bootstrap draws. "]
        if not draws:
            warning = "* Rejects a true W far too often, unless it is bootstrapped. "
            remarks = [
                warning,
                action("Bootstrap", "bootstrap", f"{_DRAWS} draws under each W"),
                " ",
            ]
        statistic, p = found.hubert_golledge
        if not math.isnan(statistic):
            remarks.append(
                f"Hubert-Golledge: the OLS residuals are more like {found.weights[statistic < 0]} "
                f"({number(statistic)}, {p_statement(p)})."
            )
        self._remarks.draw(tag("small", *remarks))

    def _draw_table(self, found: ww.NonNested) -> None:
        wide = found.table.unstack("test")
        rows = wide.statistic.join(wide.p_value.add_suffix("_p")).assign(null=found.weights)
        columns = {"null": Column("Null", max_width=260)}
        for test, label in found.labels.items():
            star = "" if wide.basis[test].iloc[0] == "normal" else " *"
            columns[test] = Column(label + star, cell=partial(_statistic, test))
        self._table.draw(rows, columns)

    def exports(self) -> list[Export]:
        """Offer the statistics with their p-values, and their picture."""
        found = self._found
        if found is None:
            return []

        def in_words() -> pd.DataFrame:
            return found.table.rename(index=found.labels, level="test")

        return [Export("Non-nested tests", lambda: found.table, found.plot, shorter=in_words)]

    def calls(self) -> list[Call]:
        """Declare the call of `nonnested`, once it has a result."""
        if not (self._found and (request := self.task.request)):
            return []
        given = [Code("regions"), request.pair[0].formula, *(W(fit.recipe) for fit in request.pair)]
        return [Call("tests", "nonnested", given, {"draws": request.draws})]
