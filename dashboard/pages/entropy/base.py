"""What both parts of the Entropy page have: the supports, three maps, a table and a matrix."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw.entropy import SUPPORTS
from whichw.formatting import number, p_value
from whichw.study import Call, Code

from ...components.figure import FigurePane
from ...components.html import Live, action, table, tag, term_label, title
from ...components.layout import bar, card
from ...components.map_grid import MapGrid
from ...components.region_finder import finder
from ...components.task_page import (
    PageRequest,
    PageResults,
    TaskCard,
    TaskPage,
    reporting,
)
from ...components.view import Export, on_change
from ...components.widgets import Typed, menu, select
from ...jobs import Job
from ...plots.layers import Layer
from ...plots.local_map import LocalMap
from ...state.dataset import Dataset
from ...state.store import State
from ...tasks import Task

_FIELDS = {"beta_support": "β", "rho_support": "ρ", "error_support": "errors"}
_TITLES = {"ml": "ML", "frozen": "Frozen W", "gce": "GCE", "estimate": "GME"}
_MOST_IN_MATRIX = 100  # regions


@dataclass(frozen=True, eq=False)
class EntropyResults(PageResults[Any]):
    """An `Adjustment` or `Spillovers`, and what follows it as the job goes on."""

    tests: pd.DataFrame | None = None
    why_untested: str = ""
    has_eta_curves: bool = False
    from_truth: str = ""

    def test(self, name: str) -> Any:
        """Give one row of the tests, or None until it is known."""
        return None if self.tests is None or name not in self.tests.index else self.tests.loc[name]


def run_tests(results: EntropyResults, job: Job, start: float) -> EntropyResults:
    """Show the results so far, and then each permutation test as it ends."""
    _ = results.main.notes  # slow the first time, so not left to the cards
    job.publish(results)
    try:
        tests = results.main.tests(
            progress=reporting(job, "Permuting", start, 1),
            partial=lambda tests: job.publish(replace(results, tests=tests)),
        )
    except ww.InputError as error:  # they are too large, but the estimates stand
        return replace(results, why_untested=str(error))
    return replace(results, tests=tests)


def _names_by_id(dataset: Dataset) -> dict[str, str]:
    return dict(zip(dataset.ids, dataset.names, strict=True))


def row_on_map(dataset: Dataset, row: pd.Series) -> Any:
    """Spread one region's links over the map, with NaN where it has none."""
    values = np.full(len(dataset.ids), np.nan)
    values[[dataset.place_of[id] for id in row.index]] = row.to_numpy()
    return values


class EntropyMaps(TaskCard):
    """Three maps, of which some show the row of the clicked region or else of a striking one."""

    def __init__(self, state: State, task: Task[Any, Any], close_ups: Sequence[int]) -> None:
        super().__init__(state, task)
        self._grid = MapGrid(state, LocalMap, state.page, 215, close_ups)
        self._close_up = close_ups[0]
        self.layout = card(self._grid.view, basis=640)
        self._drawn: object = None

    def layers(self, id: str) -> list[Layer]:
        """Give what the maps are coloured by, with this region's row."""
        raise NotImplementedError

    @property
    def _region(self) -> str:
        if (id := self.state.settings.place) in self.result.by_id.index:
            return id
        regions = self.result.by_region
        return str(regions["movement" if "movement" in regions else "receives"].abs().idxmax())

    @on_change("task.result", "state.place", "state.dragging")
    def _draw(self) -> None:
        drawn = self.result, self.state.settings.place, self.state.dragging
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if self.result is None:
            self._grid.draw([])
            return
        id = self._region
        plots, place = self._grid.draw(self.layers(id)), self.state.dataset.place_of[id]
        for plot in plots:
            plot.mark([place])
        plots[self._close_up].close_in(place)

    def exports(self) -> list[Export]:
        if (result := self.result) is None:
            return []
        id, names = self._region, _names_by_id(self.state.dataset)
        row = pd.DataFrame(result.at(id)).add_suffix(f": {id}")
        figure = partial(result.plot, region=id, names=names)
        return [Export("Maps", lambda: result.by_region.join(row), figure, True)]


class EntropyEstimates(TaskCard):
    """The estimates with their tests, over the field that finds a region."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._body, self._find = Live(), finder(state)
        self.layout = card(self._body, self._find.widget, basis=310)

    @property
    def _estimates(self) -> pd.DataFrame:
        result = self.result
        return result.estimates if isinstance(result, ww.Adjustment) else result.coefficients

    def _rows(self, results: EntropyResults, estimates: pd.DataFrame) -> Iterator[list[object]]:
        untested = "…" if self.task.status == "running" else ""
        for name in dict.fromkeys([*estimates.index, "rho"]):
            values = map(number, estimates.loc[name]) if name in estimates.index else ["many"]
            test = results.test(name)
            yield [
                term_label(name, self.labels),
                *values,
                untested if test is None else p_value(test.p_value),
            ]

    @on_change("task.result", "task.status", "state.place")
    def _draw(self) -> None:
        self._find.show_text(self.state.settings.place)
        if (results := self.task.result) is None:
            self._body.draw()
            return
        result, estimates = results.main, self._estimates
        header = "", *(_TITLES[name] for name in estimates.columns), "p"
        body = table("entropy", header, self._rows(results, estimates))
        footer = (
            "p is that of the entropy ratio against 0, by permutation. Normalised entropy: "
            f"{result.entropy:.3f}. Supports: {result.supports}. ✕ marks the region on show; "
            "click another."
        )
        warnings = filter(None, [*result.warnings, results.why_untested])
        self._body.draw(
            tag("h2", "Estimates"),
            tag("div", body, class_="compact scroll"),
            tag("small", footer),
            *(tag("p", warning, class_="warning") for warning in warnings),
        )

    def exports(self) -> list[Export]:
        if (results := self.task.result) is None:
            return []
        return [Export("Estimates", partial(pd.concat, [self._estimates, results.tests], axis=1))]


class SettledCard(TaskCard):
    """A card that is too slow to follow a drag, and so is drawn once for each exact result."""

    shown: Any = None
    """The engine's result that the card shows, or None."""

    def is_ready(self, results: EntropyResults) -> bool:
        """Say whether the results hold what this card shows."""
        return True

    def draw(self, result: Any) -> None:
        """Draw the engine's result, or clear the card if it is None."""
        raise NotImplementedError

    @on_change("task.result")
    def _follow(self) -> None:
        if not ((results := self.task.result) and results.is_preview):
            shown = results.main if results and self.is_ready(results) else None
            if shown is not self.shown:
                self.shown = shown
                self.draw(shown)


class LinkMatrixCard(SettledCard):
    """On a small map, every link as a cell. ``frame`` gives a result's links to export."""

    def __init__(
        self, state: State, task: Task[Any, Any], heading: str, frame: Callable[[Any], pd.DataFrame]
    ) -> None:
        super().__init__(state, task)
        self._title, self._frame = heading, frame
        self._figure = FigurePane(height=250, name="matrix")
        self.layout = card(Live().draw(title(heading, "West to east.")), self._figure, basis=290)
        self.layout.visible = len(state.dataset.ids) <= _MOST_IN_MATRIX

    def is_ready(self, results: EntropyResults) -> bool:
        self.layout.visible = is_small = len(results.main.by_id.rows) <= _MOST_IN_MATRIX
        return is_small

    def draw(self, result: Any) -> None:
        names = result and _names_by_id(self.state.dataset)
        self._figure.draw(result and result.plot("matrix", names=names, xticks=0, yticks=0))

    def exports(self) -> list[Export]:
        if (result := self.shown) is None:
            return []
        figure = partial(result.plot, "matrix", names=_names_by_id(self.state.dataset))
        return [Export(self._title, partial(self._frame, result), figure)]


class EntropyPage(TaskPage):
    """The fields of the supports, and the button that widens them if nothing fits."""

    def __init__(
        self,
        state: State,
        compute: Callable[[PageRequest, Job], EntropyResults],
        preview: Callable[[PageRequest], EntropyResults],
    ) -> None:
        super().__init__(state, compute, preview)
        self._offer = Live(lambda width: state.change(error_support=float(width)))
        self._preset = select(
            "Supports",
            "The values between which each unknown is sought. Tight errors mostly fit noise, and "
            "the papers' supports make the result depend on the data's units.",
            lambda name: state.change(dragging=False, supports=name, **dict.fromkeys(_FIELDS)),
            options=menu(SUPPORTS),
        )
        help = (
            "A half-width, or points such as −1, 0, 2, in the preset's units. Empty: the preset's."
        )
        self._fields = {
            name: Typed(f"Support of {label}", help, partial(self._set_support, name))
            for name, label in _FIELDS.items()
        }
        self._widgets = [each.widget for each in (self._preset, *self._fields.values())]
        state.hide_when_presenting(*self._widgets)

    def _set_support(self, name: str, text: str) -> None:
        try:
            points = tuple(map(float, text.replace("−", "-").replace(",", " ").split()))
        except ValueError:
            raise ww.InputError("Type numbers, as in 3 or −1, 0, 2.") from None
        changes: dict[str, Any] = {name: points[0] if len(points) == 1 else points or None}
        self.state.change(**changes)

    def controls(self, *own: Any) -> list[Any]:
        """Put a page's own menus before those of the supports."""
        return [bar(*own, *self._widgets), self._offer]

    def arguments(self) -> dict[str, Any]:
        """Give the arguments of the engine's function that come before the supports, in order."""
        raise NotImplementedError

    @property
    def _supports(self) -> dict[str, Any]:
        return {name: getattr(self.state.settings, name) for name in ("supports", *_FIELDS)}

    @on_change(
        *("state.request", "state.form", "state.is_masked", "state.supports"),
        *("state.beta_support", "state.rho_support", "state.error_support"),
    )
    def update(self) -> None:
        """Ask for the result of the present settings, and show them in the fields."""
        arguments, supports = self.arguments(), self._supports
        no_w: dict[str, Any] = {"recipe": "", "files": ()} if None in arguments.values() else {}
        earlier = self.task.result if self.state.dragging else None
        # A request for a panel model takes every period.
        self.submit(arguments | supports, earlier, model="panel_lag", **no_w)
        self._preset.show(supports["supports"])
        for name, field in self._fields.items():
            points = np.atleast_1d(() if supports[name] is None else supports[name])
            field.show_text(", ".join(f"{point:g}" for point in points))

    @on_change("task.error", "state.dragging")
    def _offer_wider_errors(self) -> None:
        job = self.state.tab.kept_jobs[self.page].get(self.task.request)
        width = job and getattr(job.error, "wide_enough", None)
        offer = width and tag("p", action(f"Widen the errors to ±{width:g}", str(width)))
        self._offer.draw(offer or "")

    def call(self, name: str, function: str) -> Call:
        """Describe the page's call, which prints the tests too."""
        arguments = [Code("regions"), self.state.settings.formula, *self.arguments().values()]
        return Call(
            name, function, arguments, self._supports, '{0}.report(), {0}.tests(), sep="\\n"'
        )
