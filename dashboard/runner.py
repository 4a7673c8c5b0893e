"""One view's slow work: started when it is wanted, redrawn as it goes, and stopped out of sight."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from .errors import problem_of
from .jobs import Job
from .state.store import State


class Work(Protocol):
    def run(self, progress: Callable[[float], bool]) -> None: ...


W = TypeVar("W", bound=Work)

_MOST_KEPT, _REGIONS_KEPT = 12, 100_000  # pieces of work; their regions in all


class Runner(Generic[W]):
    def __init__(
        self, state: State, kind: str, redraw: Callable[[], None], asks_first: bool = True
    ) -> None:
        """With ``asks_first``, work on a vast map waits until the user has started it once."""
        self._asks_first, self._allowed = asks_first, ""
        self._state, self._redraw, self._page = state, redraw, state.page
        self._kept = state.workspace.works.setdefault(kind, {})
        self._kind = kind
        self._key: object = None
        self.work: W | None = None
        self.job = Job()
        state.param.watch(lambda _: None if state.page == self._page else self.rest(), "page")

    @property
    def is_running(self) -> bool:
        return self.work is not None and self.job.is_running

    @property
    def _is_allowed(self) -> bool:
        return not self._state.dataset.is_large or self._allowed == self._state.settings.data

    @property
    def pending(self) -> str:
        """What a card says in place of a result that it lacks."""
        return "Working…" if self.is_running else "Not worked out yet."

    @property
    def problem(self) -> str:
        return problem_of(self.job)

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
            if job is None or job.is_waiting:
                job = Job.waiting() if self._asks_first and not self._is_allowed else None
            self._run(work, job)

    def act(self, name: str) -> None:
        """For the buttons "stop" and "resume"."""
        if name == "stop":
            self.job.stop()
        elif self.work:
            self._allowed = self._state.settings.data
            self._run(self.work, None if self.job.is_waiting else self.job)
        self._redraw()

    def _run(self, work: W, job: Job | None) -> None:
        if job is None or (job.is_stopped and not job.has_finished):
            job = self._state.workspace.jobs.start(lambda job: work.run(job.report))
        self.work, self.job = self._kept[self._key] = work, job
        self._state.works[self._kind] = work
        room = min(_MOST_KEPT, _REGIONS_KEPT // len(self._state.dataset.ids) + 1)
        for key in list(self._kept)[:-room]:
            del self._kept[key]
        if not job.has_ended:
            self._state.follow(job, self._redraw, lambda: self.job is job)
