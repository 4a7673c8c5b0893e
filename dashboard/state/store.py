"""One tab's state. Controls call `change`; views watch the parameters and draw."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any, TypeVar

import param

import whichw as ww
from whichw.fitting import MODELS
from whichw.weighting import Recipe, Tuning, parse_recipe

from .. import throttle
from ..errors import message_of
from ..jobs import Job, lightened
from ..pages.explore.snapshot import Snapshot
from ..tasks import Task, run_once
from .dataset import Dataset
from .loader import DataLoader
from .request import FitRequest
from .scheduler import Scheduler
from .settings import Settings
from .workspace import Pin, Workspace

T = TypeVar("T")

PIN_LETTERS = "ABCD"
_PROGRESS_EVERY = 0.3  # seconds
_KEPT_WITH_NEW_DATA = ("page", "lesson", "is_presenting")
_ESTIMATOR = ("model", "method", "options")


class State(param.Parameterized):
    settings: Settings = param.Parameter()  # type: ignore[assignment]
    """Each of its fields is a parameter too, so that a view can depend on only those it uses."""
    page: str
    dataset: Dataset = param.Parameter()  # type: ignore[assignment]
    request: FitRequest = param.Parameter()  # type: ignore[assignment]
    """The data, the model and W of the sidebar."""
    leaving_data = param.Event()
    """Triggered just before the settings switch to other data."""
    is_loading: bool = param.Boolean()  # type: ignore[assignment]
    """Whether other data are being opened in the background."""
    dragging: bool = param.Boolean()  # type: ignore[assignment]
    snapshot: Snapshot | None = param.Parameter()  # type: ignore[assignment]
    """The last good result on the current data. It may lag behind the settings."""
    problem: str = param.String()  # type: ignore[assignment]
    """Why the settings give no result."""
    error_ids: tuple[str, ...] = param.Parameter(())  # type: ignore[assignment]
    """The regions that the problem is about."""
    rejected: str = param.String()  # type: ignore[assignment]
    """Why the last thing tried, such as an edit, changed nothing."""
    activity: str = param.String()  # type: ignore[assignment]
    """Slow work that is under way, in words."""
    notice: str = param.String()  # type: ignore[assignment]
    """What a link or a study held that could not be used. It stays until it is dismissed."""
    pins: tuple[Pin, ...] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        super().__init__(pins=workspace.pins, **self._parameters_of(workspace.settings))  # type: ignore[no-untyped-call]
        self.scheduler = Scheduler()
        self.tasks: dict[str, Task[Any, Any]] = {}
        """The tasks of the pages that have been built, by name."""
        self.loader = DataLoader(self)
        self.works: dict[str, Any] = {}
        """The slow work on show, by its kind."""
        self._settled = self.settings  # as they were before any drag
        self._page_in_making = ""
        if workspace.snapshot and workspace.snapshot.dataset is self.dataset:
            self.snapshot = workspace.snapshot
        self._latest = self.snapshot  # ahead of `snapshot` until the next tick
        self._is_following = False
        self._exact = Job()
        workspace.tabs += 1
        self.refit()

    @property
    def parsed_recipe(self) -> Recipe:
        return parse_recipe(self.settings.recipe)

    @property
    def is_current(self) -> bool:
        return self.snapshot is not None and self.snapshot.question == self.request

    def watch(self, callback: Callable[[], None], *names: str) -> None:
        """Call ``callback`` now, and whenever one of the named parameters changes.

        One that belongs to a page rests while another page is on show, and then catches up.
        """
        page = self._page_in_making

        def call(*_: object) -> None:
            if page in ("", self.page):
                callback()

        self.param.watch(call, [*names, *["page"] * bool(page)])
        callback()

    def make_page(self, build: Callable[["State"], T]) -> T:
        """Build the page on show. What it watches then belongs to it."""
        self._page_in_making = self.page
        try:
            return build(self)
        finally:
            self._page_in_making = ""

    def adopt(self, recipe: str, tuning: Tuning | None = None, **changes: Any) -> None:
        """Make a W that a page has found the current one."""
        if tuning is not None:
            self.workspace.tunings[recipe] = tuning
        self.change(recipe=recipe, **changes)
        self.refit()  # the recipe may be the same, and only its record new

    def change(self, *, dragging: bool = False, **changes: Any) -> None:
        """The one way in which settings change."""
        asked = self.request, self.dragging, self.page
        settings = self.workspace.settings = replace(self.settings, **changes)
        if not dragging:
            self.workspace.history.record(self._settled, settings)
            self._settled = settings
        updates: dict[str, Any] = {"dragging": dragging, "rejected": ""}
        updates |= self._parameters_of(settings)
        if settings.data != self.settings.data:
            self.leaving_data = True
            updates |= {"snapshot": None, "problem": "", "error_ids": ()}
        self._update(updates)
        if asked != (self.request, dragging, self.page):
            self.refit()

    def step(self, is_back: bool) -> None:
        """Undo, or redo. A whole drag is one step."""
        if not self.dragging and (changes := self.workspace.history.step(self.settings, is_back)):
            self._settled = replace(self.settings, **changes)  # so that this is no new step
            self.workspace.earlier_edits.clear()
            self.change(**changes)

    def hide_when_presenting(self, *controls: Any) -> None:
        """Hide these controls for as long as the presentation mode is on."""

        def show() -> None:
            for control in controls:
                if control.visible == self.settings.is_presenting:
                    control.visible = not control.visible

        self.watch(show, "is_presenting")

    def refit(self) -> None:
        """The snapshot is Explore's, so it rests while another page is on show."""
        self._exact.stop()
        if self.page == "explore":
            self.spawn(self._follow())

    def stop(self) -> None:
        """Give up the exact fit, or the map being opened, and keep what is shown."""
        self._exact.stop()
        self._update({"activity": ""})

    def close(self) -> None:
        self.scheduler.close()
        self._exact.stop()
        self.workspace.tabs -= 1

    def follow(self, job: Job, redraw: Callable[[], None], is_wanted: Callable[[], bool]) -> None:
        """Redraw as a job goes on and once it has ended, for as long as it is wanted."""

        def step() -> None:
            if is_wanted():
                redraw()

        async def run() -> None:
            pause, has_ended = _PROGRESS_EVERY / 4, False  # at first, as much of the work is quick
            while is_wanted() and not (has_ended or self.scheduler.is_closed):
                await asyncio.sleep(pause + throttle.rest_after(pause))
                pause, has_ended = min(2 * pause, _PROGRESS_EVERY), job.has_ended
                self.scheduler.schedule(step)

        self.spawn(run())

    def use(self, data: str, **changes: Any) -> None:
        start = Settings.starting(data, self.workspace.dataset(data))
        # Other models name columns, or need a panel.
        names = _KEPT_WITH_NEW_DATA + _ESTIMATOR * MODELS[self.settings.model].is_plain
        kept = {name: getattr(self.settings, name) for name in names}
        self.workspace.earlier_edits.clear()
        self.change(**asdict(start) | kept | changes)

    def pin(self) -> None:
        if self.snapshot is None or not self.can_pin:
            return
        taken = [pin.letter for pin in self.pins_here]
        letter = next(letter for letter in PIN_LETTERS if letter not in taken)
        self._set_pins((*self.workspace.pins, Pin(letter, self.settings, self.snapshot.figures)))

    def unpin(self, pin: Pin) -> None:
        self._set_pins(tuple(other for other in self.workspace.pins if other is not pin))

    def _set_pins(self, pins: tuple[Pin, ...]) -> None:
        self.workspace.pins = pins
        self._update({"pins": pins})

    @property
    def pins_here(self) -> list[Pin]:
        return [pin for pin in self.workspace.pins if pin.settings.data == self.settings.data]

    @property
    def can_pin(self) -> bool:
        pinned = [self.workspace.request(pin.settings) for pin in self.pins_here]
        is_exact = self.is_current and not (self.snapshot and self.snapshot.figures.is_preview)
        return is_exact and len(pinned) < len(PIN_LETTERS) and self.request not in pinned

    def _update(self, updates: dict[str, Any]) -> None:
        """Set the parameters that differ, in one batch. Param takes any object as changed."""
        with self.scheduler.hold():
            self.param.update({k: v for k, v in updates.items() if v != getattr(self, k)})

    def _parameters_of(self, settings: Settings) -> dict[str, Any]:
        request = self.workspace.request(settings)
        values = {field.name: getattr(settings, field.name) for field in fields(settings)}
        return values | {"settings": settings, "request": request, "dataset": request.dataset}

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        threading.Thread(target=asyncio.run, args=(work,), daemon=True).start()

    def in_background(
        self, work: Callable[[], T], then: Callable[[T | BaseException], None]
    ) -> None:
        run_once(self, work, then, lambda message: then(ww.InputError(message)))

    def _show(self, question: FitRequest, result: Snapshot | Exception) -> None:
        def show() -> None:
            if question.dataset is not self.dataset:
                return
            if isinstance(result, Snapshot):
                self.workspace.snapshot = result
                self._update({"snapshot": result, "problem": "", "error_ids": ()})
            elif question == self.request:
                self._update(
                    {"problem": message_of(result), "error_ids": getattr(result, "ids", ())}
                )

        if isinstance(result, Snapshot):
            self._latest = result
        self.scheduler.schedule(show)

    def _answer(self, question: FitRequest, exact: Job | None = None) -> Snapshot | Exception:
        latest = self._latest
        if latest is None or latest.question != question:
            latest = None
        elif not (exact and latest.figures.is_preview):
            return latest
        try:
            with self.workspace.jobs.giving_way():
                # A preview that has begun is shown even if the slider has moved on, unless it has
                # had to fall back on the slow exact fit, whose reports lie between 0 and 1.
                def wanted(share: float) -> bool:
                    return not 0 < share < 1 or question == self.request

                progress = exact.report if exact else wanted
                fit = question.fit(not exact, progress, latest.weights if latest else None)
                return Snapshot(question, fit)
        except Exception as error:  # shown on the page: the loop must go on to the newest value
            return lightened(error)

    async def _follow(self) -> None:
        """Preview the newest settings, skipping those that come in meanwhile; then fit exactly."""
        if self._is_following:
            return
        self._is_following = True
        try:
            while True:
                question = self.request
                result = await asyncio.to_thread(self._answer, question)
                if not isinstance(result, ww.Cancelled):
                    self._show(question, result)
                    if question == self.request:
                        break
        finally:
            self._is_following = False
        if isinstance(result, Snapshot) and result.figures.is_preview and not self.dragging:
            await self._fit_exactly(question)

    async def _fit_exactly(self, question: FitRequest) -> None:
        job = self._exact = Job()
        work = asyncio.ensure_future(asyncio.to_thread(self._answer, question, job))

        def say(activity: str) -> None:
            if self._exact is job:
                self.activity = "" if job.is_stopped else activity

        while not work.done():
            self.scheduler.schedule(partial(say, f"Exact fit: {job.share:.0%}"))
            await asyncio.wait([work], timeout=_PROGRESS_EVERY)
        if not job.is_stopped:
            self._show(question, work.result())
        self.scheduler.schedule(partial(say, ""))


for _field in fields(Settings):
    State.param.add_parameter(_field.name, param.Parameter())
