"""The link tests: a ranked picture of each fault, the map of one, and the table of them all."""

from functools import partial
from typing import Any

import whichw as ww
from whichw import plotting
from whichw.formatting import counted, fixed, listing, number, p_value
from whichw.selection import FAULTS, LEVEL

from ...components.figure import FigurePane
from ...components.html import Live, key, ramp, tag, title
from ...components.layout import card
from ...components.table import Column, Table
from ...components.task_page import PageRequest, TaskCard
from ...components.view import Export, on_change
from ...components.widgets import multi_select
from ...plots.faults import fault_tiles
from ...state.store import State
from ...tasks import Task

_RANKED, _WHERE = "What the links say, the strongest first", "Where the fault lies"
_COLUMNS = {
    "fault": Column("Fault", lambda fault: FAULTS[fault].label),
    "column": Column("Along", max_width=230),
    "statistic": Column("χ²", partial(fixed, decimals=1), "The score, against those of the draws"),
    "p_value": Column("p alone", p_value),
    "p_adjusted": Column("p adjusted", p_value, "Allowing for all the tests"),
}


def _chosen(state: State, found: ww.Diagnosis) -> str:
    """Name the fault that the map shows: the one that was clicked, or else the strongest."""
    faults = found.faults.index
    return state.settings.fault if state.settings.fault in faults else next(iter(faults), "")


class FaultsCard(TaskCard):
    """A tile for each kind of fault. The tiles follow a drag, and a click maps one."""

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task)
        self._tiles = Live(lambda name: state.change(fault=name.removeprefix("fault:")))
        self._order: list[str] = []
        self.layout = card(self._tiles, basis=540)

    @on_change("task.result", "state.fault", "state.dragging")
    def _draw(self) -> None:
        if (found := self.result) is None:
            self._tiles.draw(title(_RANKED))
            return
        ranked = list(found.faults.index)
        # The tiles keep their places while a slider is held.
        self._order = (
            list(dict.fromkeys([*self._order, *ranked])) if self.state.dragging else ranked
        )
        keys = key("band", "A right W stays in the band."), "Above it, links need more weight."
        tiles = fault_tiles(found, self._order, _chosen(self.state, found))
        self._tiles.draw(title(_RANKED, *keys), tiles)

    def exports(self) -> list[Export]:
        """Offer the evidence by bin, and its pictures."""
        if (found := self.result) is None or found.faults.empty:
            return []
        return [
            Export(
                "Evidence by fault",
                lambda: found.profiles,
                partial(found.plot, "faults", labels=self.labels),
            )
        ]


class FaultMapCard(TaskCard):
    """Maps the links that are too strong and too weak, over where the evidence lies."""

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task)
        self._legend = Live()
        self._title, self._figure = Live(), FigurePane(height=475, has_toolbar=True, name="fault")
        self._drawn: tuple[object, str] | None = None
        self.layout = card(self._title, self._figure, self._legend, basis=440)

    @on_change("task.result", "task.is_current", "state.fault", "state.dragging")
    def _draw(self) -> None:
        found = self.result
        if found is None or found.faults.empty:
            self._drawn = None
            self._figure.draw(None)
            self._title.draw(title(_WHERE))
            return
        fault = _chosen(self.state, found)
        heading = f"{_WHERE}: {FAULTS[fault].label.lower()}"
        if self.state.dragging or not self.task.is_current:
            self._title.draw(title(heading, "The map follows on release."))
            return
        # A preview's tests are those of the whole diagnosis, so its map is not drawn again.
        if self._drawn != (drawn := (self.task.result_request, fault)):
            self._drawn = drawn
            self._figure.draw(found.plot("links", fault=fault, colour_bar=False))
        detail = "A line runs from a region towards the neighbour that it weighs."
        if fault == "model":
            detail = "Under a right model, high and low residuals do not gather."
        elif not found.faults.fires[fault]:
            detail = "This test does not fire, so no link is marked."
        self._title.draw(title(heading, detail))
        (low, high), palette = plotting.evidence_scale(fault)
        about = "Residuals nearby" if fault == "model" else "Evidence nearby"
        scale = ramp(number(low, 1), palette, f"{high:g} standard errors")
        self._legend.draw(tag("small", f"{about}: ", scale))

    def exports(self) -> list[Export]:
        """Offer each region's evidence, and the map."""
        if (found := self.result) is None or found.faults.empty:
            return []
        figure = partial(found.plot, "links", fault=_chosen(self.state, found))
        return [Export(_WHERE, lambda: found.local_evidence, figure, is_by_region=True)]


class TestsCard(TaskCard):
    """Lists every test, and lets the user choose the columns to test along."""

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task)
        self._title, self._table = Live(), Table("link tests", max_height=280)
        self._columns = multi_select(
            "Columns to try",
            "Each is tried as a border, a size and a likeness. With none, whichw picks them.",
            lambda names: state.change(tested_columns=tuple(names)),
        )
        self.layout = card(self._title, self._columns.widget, self._table, basis=560)
        self._show_columns()

    @on_change("state.dataset", "state.tested_columns")
    def _show_columns(self) -> None:
        roles, chosen = self.state.dataset.columns, list(self.state.settings.tested_columns)
        offered = dict.fromkeys([*roles.groupings, *roles.varying, *chosen])
        self._columns.show(chosen, options=list(offered))

    @on_change("task.result", "state.dragging")
    def _draw(self) -> None:
        if self.state.dragging:
            return
        tests = self.result.link_tests if self.result else None
        self._table.draw(
            tests, _COLUMNS, shaded=None if tests is None else tests.p_adjusted < LEVEL
        )
        if tests is None:
            self._title.draw(tag("h2", "All the tests"))
            return
        along = listing(self.result.columns, most=20) or "no column of the data"
        about = f"{counted(len(tests), 'test')}, by maximum likelihood, which use {along}."
        self._title.draw(tag("h2", "All the tests"), tag("small", about))

    def exports(self) -> list[Export]:
        """Offer the table."""
        return [Export("Link tests", lambda: found.link_tests)] if (found := self.result) else []
