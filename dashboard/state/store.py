"""One tab's state. Controls call `change`; views depend on the parameters and draw."""

from copy import copy
from dataclasses import asdict, fields, replace
from typing import Any

import param

import whichw as ww
from whichw.fitting import MODELS, estimator_for
from whichw.labels import Labels
from whichw.options import Value
from whichw.weighting import Recipe, Tuning, parse_recipe

from ..tasks import Task
from .dataset import Dataset
from .loader import DataLoader
from .pins import Pin
from .refit import refit_task
from .request import FitRequest
from .scheduler import Scheduler
from .settings import Settings
from .workspace import Workspace

_KEPT_WITH_NEW_DATA = ("page", "lesson", "is_presenting")
_ESTIMATOR = ("model", "method", "options")


def _for_any_data(settings: Settings) -> tuple[tuple[str, Value], ...]:
    """Leave out the options that name a column, a W or a distance of the present data."""
    options = estimator_for(settings.model, settings.method).options
    tied = [each for each in options if each.column or each.recipe or each.needs]
    names, needs = [each.name for each in tied], [each.needs for each in tied]
    return tuple(pair for pair in settings.options if pair[0] not in names and pair not in needs)


class State(param.Parameterized):
    """The settings of one tab, and what follows from them.

    Controls call `change`. Views depend on the parameters that they use, and draw.

    Attributes
    ----------
    fit : Task
        The sidebar's fit, which is worked out while Explore is on show.
    loader : DataLoader
        Opens other data in the background.
    scheduler : Scheduler
        Runs callbacks from other threads under the lock of this tab's document.
    workspace : Workspace
        What the browser's tabs share: uploads, pins and jobs.
    tab : Tab
        What outlives a reload of this one: settings, the history for undo, and results.
    """

    settings: Settings = param.Parameter()  # type: ignore[assignment]
    """Each of its fields is a parameter too, so that a view can depend on only those it uses."""
    page: str
    dataset: Dataset = param.Parameter()  # type: ignore[assignment]
    request: FitRequest = param.Parameter()  # type: ignore[assignment]
    """The data, the model and W of the sidebar."""
    pins: tuple[Pin, ...] = param.Parameter()  # type: ignore[assignment]
    """The pinned fits of the current data."""
    leaving_data = param.Event()
    """Triggered just before the settings switch to other data."""
    is_loading: bool = param.Boolean()  # type: ignore[assignment]
    """Whether other data are being opened in the background."""
    dragging: bool = param.Boolean()  # type: ignore[assignment]
    rejected: str = param.String()  # type: ignore[assignment]
    """Why the last thing tried, such as an edit, changed nothing."""
    notice: str = param.String()  # type: ignore[assignment]
    """What a link or a study held that could not be used. It stays until it is dismissed."""

    is_covered: bool = param.Boolean()  # type: ignore[assignment]
    """Whether an upload's preview is on show, in place of the page."""
    work_changed = param.Event()
    """Triggered when something that a study holds has changed, other than settings and pins."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.tab = workspace, workspace.latest
        super().__init__(**self._parameters_of(workspace.settings))  # type: ignore[no-untyped-call]
        self.scheduler = Scheduler()
        self.tasks: dict[str, Task[Any, Any]] = {}
        """The tasks of the pages that have been built, by name."""
        self.loader = DataLoader(self)
        self._before_drag = self.settings
        # No parameter: param would then skip the other events of a view of "state.fit.result".
        self.fit = refit_task(self)
        self.tab.pages += 1
        workspace.states.add(self)

    @property
    def parsed_recipe(self) -> Recipe:
        """The sidebar's W, as a tree."""
        return parse_recipe(self.settings.recipe)

    def labelled(self, regions: ww.Regions, settings: Settings | None = None) -> ww.Regions:
        """Give regions with the labels of the settings on show, or of others, for an export."""
        regions = copy(regions)
        regions.labels = Labels((settings or self.settings).labels)
        return regions

    @property
    def exact_fit(self) -> ww.Fit | None:
        """The fit of the current settings, if Explore has finished it."""
        fit = self.fit.result
        return (
            fit if fit and not fit.is_preview and self.fit.result_request == self.request else None
        )

    def change(self, *, dragging: bool = False, **changes: Any) -> None:
        """Change some settings, and tell the views in one batch. There is no other way."""
        settings, self.workspace.latest = replace(self.settings, **changes), self.tab
        self.tab.move_to(settings)
        if not dragging:
            self.tab.history.record(self._before_drag, settings)
            self._before_drag = settings
        values = self._parameters_of(settings) | {"dragging": dragging, "rejected": ""}
        with self.scheduler.hold():
            if settings.data != self.settings.data:
                self.leaving_data = True
            # Param would take any object that is set as changed.
            self.param.update({k: v for k, v in values.items() if v != getattr(self, k)})

    def adopt(self, recipe: str, tuning: Tuning | None = None, **changes: Any) -> None:
        """Make a W that a page has found the current one."""
        if tuning is not None:
            self.workspace.tunings[recipe] = tuning
        self.change(recipe=recipe, **changes)

    def use(self, data: str, **changes: Any) -> None:
        """Switch to data that are ready, as they were left. `loader` readies them."""
        left = self.settings if data == self.settings.data else self.tab.remembered.get(data)
        if left is None:
            self.start_afresh(data, **changes)
        else:
            kept = {name: getattr(self.settings, name) for name in _KEPT_WITH_NEW_DATA}
            self.change(**asdict(left) | kept | changes)

    def start_afresh(self, data: str, **changes: Any) -> None:
        """Switch to data that are ready, with their starting settings."""
        names: tuple[str, ...] = _KEPT_WITH_NEW_DATA
        if MODELS[self.settings.model].is_plain:  # other models name columns, or need a panel
            names += _ESTIMATOR
        kept = {name: getattr(self.settings, name) for name in names}
        if "options" in kept:
            kept["options"] = _for_any_data(self.settings)
        self.change(
            **asdict(Settings.starting(data, self.workspace.dataset(data))) | kept | changes
        )

    def step(self, is_back: bool) -> None:
        """Undo the last change to the data, the model or W, or redo it. A drag is one step."""
        is_free = not (self.dragging or self.is_covered)
        if is_free and (changes := self.tab.history.step(self.settings, is_back)):
            self._before_drag = replace(self.settings, **changes)  # so that this is no new step
            self.change(**changes)

    def show_pins(self) -> None:
        """Take up the workspace's pins, which another tab may have changed."""
        self.pins = self.workspace.pins_on(self.settings.data)

    def hide_when_presenting(self, *controls: Any) -> None:
        """Hide these controls for as long as the presentation mode is on."""

        def show(*_: object) -> None:
            for control in controls:
                if control.visible == self.settings.is_presenting:
                    control.visible = not control.visible

        self.param.watch(show, "is_presenting")
        show()

    def close(self) -> None:
        """Stop drawing and refitting, as the tab has gone."""
        self.scheduler.close()
        self.tab.pages -= 1
        self.workspace.states.discard(self)

    def _parameters_of(self, settings: Settings) -> dict[str, Any]:
        request, pins = self.workspace.request(settings), self.workspace.pins_on(settings.data)
        values = {field.name: getattr(settings, field.name) for field in fields(settings)}
        return values | {
            "settings": settings,
            "request": request,
            "dataset": request.dataset,
            "pins": pins,
        }


for _field in fields(Settings):
    State.param.add_parameter(_field.name, param.Parameter())
