"""One tab's state. Controls call `change`; views watch the parameters and draw."""

import asyncio
from collections.abc import Callable, Coroutine
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeVar

import panel as pn
import param

import whichw as ww
from whichw._live.catalogue import MODELS, Recipe, parse_recipe
from whichw._live.dataset import Dataset
from whichw._live.figures import Question
from whichw._live.snapshot import Snapshot
from whichw._live.work import Tuning

from . import pacing
from .history import FITTED
from .jobs import Job, lightened
from .problems import message_of
from .settings import Settings
from .workspace import Pin, Workspace

T = TypeVar("T")

PIN_LETTERS = "ABCD"
_PROGRESS_EVERY = 0.3  # seconds
_KEPT_WITH_NEW_DATA = ("page", "lesson", "is_presenting")
_ESTIMATOR = ("model", "method", "options")


class State(param.Parameterized):
    settings: Settings = param.Parameter()  # type: ignore[assignment]
    page: str = param.String()  # type: ignore[assignment]
    """That of the settings, apart so that it can be watched alone."""
    dragging: bool = param.Boolean()  # type: ignore[assignment]
    snapshot: Snapshot | None = param.Parameter()  # type: ignore[assignment]
    """The last good result on the current data. It may lag behind the settings."""
    problem: str = param.String()  # type: ignore[assignment]
    """Why the settings give no result."""
    at_fault: tuple[str, ...] = param.Parameter(())  # type: ignore[assignment]
    """The regions that the problem is about."""
    refusal: str = param.String()  # type: ignore[assignment]
    """Why the last thing tried, such as an edit, changed nothing."""
    activity: str = param.String()  # type: ignore[assignment]
    """Slow work that is under way, in words."""
    notice: str = param.String()  # type: ignore[assignment]
    """What a link or a study held that could not be used. It stays until it is dismissed."""
    pins: tuple[Pin, ...] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(settings=workspace.settings, pins=workspace.pins)  # type: ignore[no-untyped-call]
        self.workspace, self.page = workspace, workspace.settings.page
        self.works: dict[str, Any] = {}
        """The slow work on show, by its kind."""
        self._settled = self.settings  # as they were before any drag
        self._page_in_making = ""
        if workspace.snapshot and workspace.snapshot.dataset is self.dataset:
            self.snapshot = workspace.snapshot
        self.is_closed = False
        self._document = pn.state.curdoc
        self._tasks: set[asyncio.Task[None]] = set()
        self._latest = self.snapshot  # ahead of `snapshot` until the next tick
        self._is_following = False
        self._exact = Job()
        self._opening: object = None
        self._held: list[Callable[[], None]] | None = []
        pn.state.onload(self._release)
        workspace.tabs += 1
        self.refit()

    @property
    def dataset(self) -> Dataset:
        return self.workspace.dataset(self.settings.data).at(self.settings.period)

    @property
    def question(self) -> Question:
        return self.workspace.question(self.settings)

    @property
    def recipe(self) -> Recipe:
        return parse_recipe(self.settings.recipe)

    @property
    def is_opening(self) -> bool:
        return self._opening is not None

    @property
    def is_current(self) -> bool:
        return self.snapshot is not None and self.snapshot.question == self.question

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
        asked = self.question, self.dragging, self.page
        settings = self.workspace.settings = replace(self.settings, **changes)
        if not dragging:
            self.workspace.history.record(self._settled, settings)
            self._settled = settings
        updates: dict[str, Any] = {"settings": settings, "dragging": dragging, "refusal": ""}
        updates["page"] = settings.page
        if settings.data != self.settings.data:
            updates |= {"snapshot": None, "problem": "", "at_fault": ()}
        self._update(updates)
        if asked != (self.question, dragging, self.page):
            self.refit()

    def step(self, is_back: bool) -> None:
        """Undo, or redo. A whole drag is one step."""
        if not self.dragging and (changes := self.workspace.history.step(self.settings, is_back)):
            self._settled = replace(self.settings, **changes)  # so that this is no new step
            self.workspace.earlier_edits.clear()
            self.change(**changes)

    def expert(self, *controls: Any) -> None:
        """Hide these in the presentation mode."""

        def show() -> None:
            for control in controls:
                if control.visible == self.settings.is_presenting:
                    control.visible = not control.visible

        self.watch(show, "settings")

    def refit(self) -> None:
        """The snapshot is Explore's, so it rests while another page is on show."""
        self._exact.stop()
        if self.page == "explore":
            self.spawn(self._follow())

    def stop(self) -> None:
        """Give up the exact fit, or the map being opened, and keep what is shown."""
        self._exact.stop()
        self._opening = None
        self._update({"activity": ""})

    def close(self) -> None:
        self.is_closed = True
        self._exact.stop()
        self.workspace.tabs -= 1

    def in_background(
        self, work: Callable[[], T], then: Callable[[T | BaseException], None]
    ) -> None:
        async def run() -> None:
            (found,) = await asyncio.gather(asyncio.to_thread(work), return_exceptions=True)
            self.soon(partial(then, found))

        self.spawn(run())

    def follow(self, job: Job, redraw: Callable[[], None], is_wanted: Callable[[], bool]) -> None:
        """Redraw as a job goes on and once it has ended, for as long as it is wanted."""

        def step() -> None:
            if is_wanted():
                redraw()

        async def run() -> None:
            pause, has_ended = _PROGRESS_EVERY / 4, False  # at first, as much of the work is quick
            while is_wanted() and not (has_ended or self.is_closed):
                await asyncio.sleep(pause + pacing.rest_after(pause))
                pause, has_ended = min(2 * pause, _PROGRESS_EVERY), job.has_ended
                self.soon(step)

        self.spawn(run())

    def open(self, data: str) -> None:
        """Switch to other data, once they are ready. If that fails, nothing changes."""
        self._open(partial(self.workspace.dataset, data), lambda _: self.use(data))

    def _open(self, prepare: Callable[[], Dataset], then: Callable[[Dataset], None]) -> None:
        request = self._opening = object()

        def finish(found: Dataset | BaseException) -> None:
            if self._opening is request:
                self._opening, self.activity = None, ""
                if isinstance(found, Dataset):
                    then(found)
                else:
                    self.refusal = message_of(found)

        self.activity = "Opening the map"
        self.in_background(prepare, finish)

    def open_new(self, prepare: Callable[[], Dataset], **changes: Any) -> None:
        """Likewise, for data that the workspace is to keep."""
        self._open(prepare, lambda dataset: self.use(self.workspace.keep(dataset), **changes))

    def open_part(self) -> None:
        """Switch to the regions around the chosen one, with the same model and W."""
        s, workspace = self.settings, self.workspace

        def cut() -> Dataset:
            workspace.require_room()
            return workspace.dataset(s.data).part(s.focus or s.place)

        self.open_new(cut, **{name: getattr(s, name) for name in FITTED})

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
        pinned = [self.workspace.question(pin.settings) for pin in self.pins_here]
        is_exact = self.is_current and not (self.snapshot and self.snapshot.figures.is_preview)
        return is_exact and len(pinned) < len(PIN_LETTERS) and self.question not in pinned

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.get_running_loop().create_task(work)
        self._tasks.add(task)  # the loop holds tasks only weakly
        task.add_done_callback(self._tasks.discard)

    def soon(self, callback: Callable[[], None]) -> None:
        """Run with the document's lock, without which Bokeh drops changes made by a task."""
        if self._document is None:
            callback()
        elif not self.is_closed:
            self._document.add_next_tick_callback(partial(self._run_or_hold, callback))

    def _run_or_hold(self, callback: Callable[[], None]) -> None:
        """Panel loses changes that are made after a browser has the page and before it is drawn."""
        context: Any = self._document and self._document.session_context
        if self._held is not None and context.session.connection_count:
            self._held.append(callback)
            return
        # Held changes go as one message, through Panel's queue. Others would pass that queue, and
        # could name a model that the browser has yet to get.
        with pn.io.hold(self._document):
            callback()

    def _release(self) -> None:
        held, self._held = self._held or [], None
        for callback in held:
            self.soon(callback)

    def _update(self, updates: dict[str, Any]) -> None:
        with pn.io.hold(self._document):
            self.param.update(updates)

    def _show(self, question: Question, result: Snapshot | Exception) -> None:
        def show() -> None:
            if question.dataset is not self.dataset:
                return
            if isinstance(result, Snapshot):
                self.workspace.snapshot = result
                self._update({"snapshot": result, "problem": "", "at_fault": ()})
            elif question == self.question:
                self._update(
                    {"problem": message_of(result), "at_fault": getattr(result, "ids", ())}
                )

        if isinstance(result, Snapshot):
            self._latest = result
        self.soon(show)

    def _answer(self, question: Question, exact: Job | None = None) -> Snapshot | Exception:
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
                    return not 0 < share < 1 or question == self.question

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
                question = self.question
                result = await asyncio.to_thread(self._answer, question)
                if not isinstance(result, ww.Cancelled):
                    self._show(question, result)
                    if question == self.question:
                        break
        finally:
            self._is_following = False
        if isinstance(result, Snapshot) and result.figures.is_preview and not self.dragging:
            await self._fit_exactly(question)

    async def _fit_exactly(self, question: Question) -> None:
        job = self._exact = Job()
        work = asyncio.ensure_future(asyncio.to_thread(self._answer, question, job))

        def say(activity: str) -> None:
            if self._exact is job and self._opening is None:
                self.activity = "" if job.is_stopped else activity

        while not work.done():
            self.soon(partial(say, f"Exact fit: {job.share:.0%}"))
            await asyncio.wait([work], timeout=_PROGRESS_EVERY)
        if not job.is_stopped:
            self._show(question, work.result())
        self.soon(partial(say, ""))
