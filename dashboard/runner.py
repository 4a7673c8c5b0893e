"""One view's slow work: started when it is wanted, redrawn as it goes, and stopped out of sight."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

import panel as pn

from whichw._live.work import Work

from .jobs import Job
from .state import State, message_of

W = TypeVar("W", bound=Work)

_REDRAW_EVERY = 0.3  # seconds
_KEPT = 12


class Runner(Generic[W]):
    def __init__(self, state: State, kind: str, redraw: Callable[[], None]) -> None:
        self._state, self._redraw, self._page = state, redraw, state.page
        self._kept = state.workspace.works.setdefault(kind, {})
        self._kind = kind
        self._key: object = None
        self.work: W | None = None
        self.job = Job()
        state.param.watch(lambda _: None if state.page == self._page else self.rest(), "page")

    @property
    def is_running(self) -> bool:
        return self.work is not None and not (self.job.has_ended or self.job.is_stopped)

    @property
    def problem(self) -> str:
        return message_of(self.job.error, is_logged=True) if self.job.error else ""

    def rest(self) -> None:
        self.job.stop()
        self._key, self.work, self.job = None, None, Job()
        self._state.works.pop(self._kind, None)

    def want(self, key: object, make: Callable[[], W]) -> None:
        """Go on with the work of this key, if the workspace still has it, or else begin it."""
        if key != self._key:
            self.job.stop()
            work, job = self._kept.pop(key, None) or (make(), None)
            self._key = key
            self._run(work, job)

    def act(self, name: str) -> None:
        """For the buttons "stop" and "resume"."""
        if name == "stop":
            self.job.stop()
        elif self.work:
            self._run(self.work, self.job)
        self._redraw()

    def _run(self, work: W, job: Job | None) -> None:
        if job is None or (job.is_stopped and not job.has_finished):
            job = self._state.workspace.jobs.start(work.run)
        self.work, self.job = self._kept[self._key] = work, job
        self._state.works[self._kind] = work
        for key in list(self._kept)[:-_KEPT]:
            del self._kept[key]
        if not job.has_ended:
            self._state.spawn(self._redraw_until_done(job))

    async def _redraw_until_done(self, job: Job) -> None:
        def redraw() -> None:
            if self.job is job:
                with pn.io.hold():  # one message for all that changes
                    self._redraw()

        pause = _REDRAW_EVERY / 4  # at first, as much of the work is quick
        while self.job is job and not self._state.is_closed:
            await asyncio.sleep(pause)
            pause = min(2 * pause, _REDRAW_EVERY)
            has_ended = job.has_ended
            self._state.soon(redraw)
            if has_ended:
                return
