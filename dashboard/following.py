"""A picture that follows a slider: previews during a drag, and the whole work on release.

On a vast map a preview would outlast the drag, so there is none.
"""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from .errors import message_of
from .jobs import lightened
from .runner import Runner, Work
from .state.store import State

P = TypeVar("P")


class Pictured(Work, Protocol):
    asked: Any
    picture: Any


W = TypeVar("W", bound=Pictured)


class Following(Generic[W, P]):
    def __init__(
        self,
        state: State,
        kind: str,
        make: Callable[[Any], W],
        preview: Callable[[W], P | None],
        redraw: Callable[[], None],
    ) -> None:
        self._state, self._make, self._preview, self._redraw = state, make, preview, redraw
        self.runner: Runner[W] = Runner(state, kind, redraw)
        self._asked: object = None
        self._picture: Any = None
        self._failed: tuple[object, str] = None, ""
        self._is_previewing = False

    def ask(self, question: object) -> None:
        is_new, self._asked = question != self._asked, question
        if not (self._state.dragging and self.runner.work):
            self.runner.want(question, partial(self._make, question))
        elif is_new and not (self._is_previewing or self._state.dataset.is_large):
            self._is_previewing = True
            self._state.spawn(self._follow())

    @property
    def work(self) -> W | None:
        """That of the present settings, once it has begun."""
        work = self.runner.work
        return work if work and work.asked == self._asked else None

    @property
    def picture(self) -> P | None:
        """The last good one of these data. It may lag behind the settings."""
        if self.work and self.work.picture:
            self._picture = self.work.picture
        if self._picture and self._picture.dataset is not self._state.dataset:
            self._picture = None
        picture: P | None = self._picture
        return picture

    @property
    def problem(self) -> str:
        question, message = self._failed
        return self.runner.problem if self.work else message * (question == self._asked)

    @property
    def is_stale(self) -> bool:
        lags = self.picture is not None and self._picture.asked != self._asked
        return lags and bool(self.problem or not self._state.dragging)

    def _answer(self, question: object) -> P | Exception | None:
        try:
            with self._state.workspace.jobs.giving_way():
                return self._preview(self._make(question))
        except Exception as error:  # shown on the page: the loop must go on to the newest value
            return lightened(error)

    def _show(self, question: object, found: P | Exception | None) -> None:
        if isinstance(found, Exception):
            self._failed = question, message_of(found)
        self._picture = self._picture if found is None or isinstance(found, Exception) else found
        self._redraw()

    async def _follow(self) -> None:
        """The newest value wins, and those in between are skipped."""
        answered = None
        try:
            while self._state.dragging and answered != self._asked:
                answered = self._asked
                found = await asyncio.to_thread(self._answer, answered)
                self._state.scheduler.schedule(partial(self._show, answered, found))
        finally:
            self._is_previewing = False
