"""The page of the adjusted W: how would the data change mine?"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

import whichw as ww
from whichw.fitting import LEVEL
from whichw.formatting import p_statement
from whichw.study import Call, W

from ...components.figure import FigurePane
from ...components.html import Live, action, tag, title
from ...components.layout import card
from ...components.map_grid import in_map_order
from ...components.table import Column, Table
from ...components.task_page import PageRequest, reporting
from ...components.view import Export, on_change
from ...export.buttons import weights_buttons
from ...jobs import Job
from ...plots.layers import WEIGHTS, Layer, scale
from ...state.store import State
from ...tasks import Task
from ..local.choices import TRUE_W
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

_LINKS, _ETA = "The links that gained and lost most", "ρ along η"
_CHANCE = "Would noise have moved W as far?"


def _preview(request: PageRequest) -> EntropyResults:
    adjustment = request.call(ww.update_weights, start=request.earlier and request.earlier.main)
    _ = adjustment.estimates  # slow the first time, so not left to the cards
    return EntropyResults(adjustment, is_preview=True)


def _from_truth(adjustment: ww.Adjustment, data: pd.DataFrame) -> str:
    """Say how far the prior and the adjusted W are from the true one, if the data name one."""
    if TRUE_W in data and len(recipes := data[TRUE_W].dropna().unique()) == 1:
        with suppress(ww.InputError):
            before, after = adjustment.distance_from(recipe := str(recipes[0]))
            distances = f"{before:.2f} before, and {after:.2f} after"
            return f"Distance from the true W, {recipe}: {distances}."
    return ""


def _compute(request: PageRequest, job: Job) -> EntropyResults:
    results: EntropyResults = job.result
    if not results or results.is_preview:
        found = request.call(ww.update_weights, progress=reporting(job, "Solving", 0, 0.05))
        _ = found.notes  # slow the first time, so not left to the cards
        results = EntropyResults(
            found, from_truth=_from_truth(found, request.fit.dataset.regions.table)
        )
    if results.main.eta is not None:
        job.publish(results)
        results.main.along_eta(progress=reporting(job, "Along η", 0.05, 0.15))
        results = replace(results, has_eta_curves=True)
    return run_tests(results, job, 0.15)


class AdjustedMaps(EntropyMaps):
    """One region's weights before and after, and how far each row moved."""

    def layers(self, id: str) -> list[Layer]:
        dataset, rows = self.state.dataset, self.result.at(id)
        name, span = dataset.names[dataset.place_of[id]], (0.0, rows.to_numpy().max(initial=0) or 1)
        layers = [
            Layer(f"{side.capitalize()}: {name}", row_on_map(dataset, rows[side]), WEIGHTS, span)
            for side in ("prior", "adjusted")
        ]
        moved = in_map_order(self.result, self.result.by_region.movement)
        return [*layers, scale("Share of each row that moved", moved)]


class EtaCard(SettledCard):
    """The three estimates of ρ along the η of a mix."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._heading, self._figure = Live(), FigurePane(height=250, name="along eta")
        self.layout = card(self._heading, self._figure, basis=320)

    def is_ready(self, results: EntropyResults) -> bool:
        is_mix = results.main.eta is not None
        detail = "The dotted line is your η." if is_mix else "The prior is no mix, so it has no η."
        self._heading.draw(title(_ETA, detail))
        return results.has_eta_curves

    def draw(self, result: Any) -> None:
        self._figure.draw(result and result.plot("eta"))

    def exports(self) -> list[Export]:
        shown = self.shown
        return [Export(_ETA, shown.along_eta, partial(shown.plot, "eta"))] if shown else []


class ChangedLinksCard(SettledCard):
    """The links that changed most, and the distance from the true W if that is known."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._table, self._truth = Table("links"), Live()
        self.layout = card(Live().draw(tag("h2", _LINKS)), self._table, self._truth, basis=330)

    def _name(self, id: str) -> str:
        dataset = self.state.dataset
        return dataset.names[dataset.place_of[id]].removesuffix(f" ({id})")

    def draw(self, result: Any) -> None:
        columns = {
            "region": Column("Receiver", self._name, max_width=110),
            "neighbour": Column("Sender", self._name, max_width=110),
            "prior": Column("Prior", "{:.3f}".format),
            "adjusted": Column("Adjusted", "{:.3f}".format),
        }
        self._table.draw(result and result.links(5), columns)
        results = self.task.result
        self._truth.draw(tag("small", results.from_truth if results else "", data_truth=""))

    def exports(self) -> list[Export]:
        return [Export(_LINKS, partial(self.shown.links, 5))] if self.shown else []


class MovementCard(SettledCard):
    """W's movement against that on permuted data, over the buttons that use and save it."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._heading, self._figure = Live(), FigurePane(height=180, name="movement test")
        caveat = " It is not the true W, and it flatters a fit."
        use = Live(self._adopt).draw(tag("p", action("Use the adjusted W", "use"), caveat))
        saving = weights_buttons(state, self.weights_to_use).view
        self._buttons = use, saving
        self.layout = card(self._heading, self._figure, use, saving, basis=420)
        self.draw(None)

    @on_change("task.error")
    def _hide_buttons_under_an_error(self) -> None:
        for each in self._buttons:
            each.visible = not self.task.error

    def _adopt(self, _: str) -> None:
        if request := self.weights_to_use():
            self.state.adopt(request.recipe, page="explore")

    def is_ready(self, results: EntropyResults) -> bool:
        return results.test("movement") is not None

    def draw(self, result: Any) -> None:
        self._heading.draw(title(_CHANCE, "" if result else "Not worked out yet."))
        self._figure.draw(result and result.plot("test"))

    def exports(self) -> list[Export]:
        if (shown := self.shown) is None:
            return []
        figure = partial(shown.plot, "test")
        return [Export(_CHANCE, lambda: shown.draws("movement").to_frame(), figure)]


class AdjustedPage(EntropyPage):
    """The result of `whichw.update_weights`, with the sidebar's W as its prior."""

    def __init__(self, state: State) -> None:
        super().__init__(state, _compute, _preview)
        task = self.task
        self.cards = cards = [
            AdjustedMaps(state, task, close_ups=(0, 1)),
            EntropyEstimates(state, task),
            EtaCard(state, task),
            ChangedLinksCard(state, task),
            LinkMatrixCard(state, task, "Change in each weight", lambda found: found.links(10_000)),
            MovementCard(state, task),
        ]
        self.lay_out(self.controls(), cards[:2], cards[2:5], cards[5:])
        self.update()

    def arguments(self) -> dict[str, Any]:
        return {"prior": W(self.state.settings.recipe)}

    def sentence(self) -> str:
        if (results := self.task.result) is None:
            return "Solving…"
        if (test := results.test("movement")) is None:
            return str(results.main.sentence)
        chance = f"{test.by_chance:.1%}, {p_statement(test.p_value)}"
        finding = f"less ({chance})"
        if test.p_value > LEVEL:
            finding = f"as far ({chance}), so keep the prior"
        return f"{results.main.sentence} Permuted data move it {finding}."

    def calls(self) -> list[Call]:
        return [self.call("adjustment", "update_weights")]
