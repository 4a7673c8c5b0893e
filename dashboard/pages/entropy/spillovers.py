"""The page of spillovers: who sends them, and who receives them?"""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import param

import whichw as ww
from whichw.entropy import FORMS
from whichw.fitting import LEVEL
from whichw.formatting import p_statement
from whichw.study import Call, W

from ...components.html import Live, tag
from ...components.layout import card
from ...components.map_grid import in_map_order
from ...components.table import Column, Table
from ...components.task_page import PageRequest, reporting
from ...components.view import Export
from ...components.widgets import menu, select
from ...jobs import Job
from ...plots.layers import Layer, scale
from ...state.store import State
from ...tasks import Task
from .base import (
    EntropyEstimates,
    EntropyMaps,
    EntropyPage,
    EntropyResults,
    LinkMatrixCard,
    SettledCard,
    row_on_map,
    run_tests,
)

_MASKS = {True: "The sidebar's W", False: "None: every pair"}


def _preview(request: PageRequest) -> EntropyResults:
    spillovers = request.call(ww.spillovers)
    _ = spillovers.warnings  # slow the first time, so not left to the cards
    return EntropyResults(spillovers, is_preview=True)


def _compute(request: PageRequest, job: Job) -> EntropyResults:
    progress = reporting(job, "Solving", 0, 0.05)
    results = job.result or EntropyResults(request.call(ww.spillovers, progress=progress))
    return run_tests(replace(results, is_preview=False), job, 0.05)  # a preview is exact


def _dense(found: ww.Spillovers) -> pd.DataFrame:
    return pd.DataFrame(found.matrix.toarray(), found.ids, found.ids).rename_axis("receiver")


class SpilloverMaps(EntropyMaps):
    """What each region sends and receives in all, and what each sends to one region."""

    def layers(self, id: str) -> list[Layer]:
        dataset = self.state.dataset
        name = dataset.names[dataset.place_of[id]]
        titles = "Sends, in all", "Receives, in all", f"Sends to {name}"
        totals = in_map_order(self.result, self.result.by_region)
        values = *totals, row_on_map(dataset, self.result.at(id))
        return [scale(*each, around_zero=True) for each in zip(titles, values, strict=True)]


class TopRegionsCard(SettledCard):
    """The ten regions that lead in one column of ``by_region``: "sends" or "receives"."""

    def __init__(self, state: State, task: Task[Any, Any], column: str) -> None:
        super().__init__(state, task)
        self._column, self._title, self._table = column, f"Who {column} most", Table(column)
        self.layout = card(Live().draw(tag("h2", self._title)), self._table, basis=300)

    def _top(self, result: ww.Spillovers) -> pd.DataFrame:
        return result.by_region.nlargest(10, self._column)

    def draw(self, result: Any) -> None:
        dataset = self.state.dataset
        region = Column("Region", lambda id: dataset.names[dataset.place_of[id]], max_width=180)
        columns = {"id": region, "sends": Column("Sends"), "receives": Column("Receives")}
        self._table.draw(result and self._top(result).reset_index(), columns)

    def exports(self) -> list[Export]:
        return [Export(self._title, partial(self._top, self.shown))] if self.shown else []


class SpilloversPage(EntropyPage):
    """The result of `whichw.spillovers`, with the sidebar's W as its mask."""

    def __init__(self, state: State) -> None:
        super().__init__(state, _compute, _preview)
        self._form = select(
            "Spillovers",
            "How many parameters multiply the mask. With more, each is shrunk more.",
            lambda form: state.change(form=form),
            options=menu(FORMS),
        )
        self._mask = select(
            "Mask",
            "Where a spillover is allowed.",
            lambda label: state.change(is_masked=label == _MASKS[True]),
            options=list(_MASKS.values()),
        )
        self.cards = cards = [
            SpilloverMaps(state, self.task, close_ups=(2,)),
            EntropyEstimates(state, self.task),
            *(TopRegionsCard(state, self.task, column) for column in ("sends", "receives")),
            LinkMatrixCard(state, self.task, "The spillovers S", _dense),
        ]
        self.lay_out(self.controls(self._form.widget, self._mask.widget), cards[:2], cards[2:], [])
        self._show_menus()
        self.update()

    @param.depends("state.form", "state.is_masked", watch=True)
    def _show_menus(self) -> None:
        self._form.show(self.state.settings.form)
        self._mask.show(_MASKS[self.state.settings.is_masked])

    def arguments(self) -> dict[str, Any]:
        s = self.state.settings
        return {"mask": W(s.recipe) if s.is_masked else None, "form": s.form}

    def sentence(self) -> str:
        if (results := self.task.result) is None:
            return "Solving…"
        if (test := results.test("rho")) is None:
            return str(results.main.sentence)
        finding = "It could be 0" if test.p_value > LEVEL else "That is more than chance"
        return f"{results.main.sentence} {finding} ({p_statement(test.p_value)})."

    def calls(self) -> list[Call]:
        return [self.call("spillovers", "spillovers")]
