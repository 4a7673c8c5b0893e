"""`Task`: how the dashboard does anything slow. It assumes no thread and no event loop."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import param

from . import throttle
from .errors import problem_of
from .jobs import Job

if TYPE_CHECKING:
    from .state.store import State

R = TypeVar("R")
T = TypeVar("T")

TaskStatus = Literal["idle", "waiting", "running", "stopped", "done", "failed"]

_REFRESH_EVERY = 0.3  # seconds
_MOST_KEPT, _REGIONS_KEPT = 12, 100_000  # jobs of one task; their regions in all


class Task(param.Parameterized, Generic[R, T]):
    """Computes a result for the newest request in the background, for views to depend on.

    Its parameters change in one batch and under the document's lock, never in the middle of a draw.

    Parameters
    ----------
    state : State
    compute : callable
        ``compute(request, job)`` gives the result. It passes ``job.report`` to the engine as
        ``progress``, and may pass ``job.publish`` as ``partial``. It runs on another thread, so it
        must not read the state. ``job.result`` holds the preview or an earlier partial result.
    preview : callable, optional
        Like ``compute`` but quick, and it may give None. It runs before ``compute``, and alone
        during a drag, when requests that arrive meanwhile are skipped.
    name : str, optional
        Lists the task in ``state.tasks``, and keeps its latest results in the workspace, so that
        an earlier request or a reload costs nothing. Requests must then be hashable.
    page : str, optional
        The task rests while another page is on show, and forgets its result with its data.
    waits_for_release : bool
        Whether a new request is computed only once the slider is let go.
    asks_first : bool
        Whether on a large map the task waits until the user has started it once.
    is_urgent : bool
        Whether it starts at once and pauses the user's other jobs, instead of queueing.
    is_long : bool
        Whether a shared server runs it in a worker process. ``compute``, its request and its
        result must then be fit to be pickled.
    """

    result: T | None = param.Parameter()  # type: ignore[assignment]
    """The last good result. It may be partial, a preview, or that of an earlier request."""
    is_current: bool = param.Boolean()  # type: ignore[assignment]
    """Whether the result belongs to the newest request."""
    status: TaskStatus = param.String("idle")  # type: ignore[assignment]
    progress: float = param.Number(0.0)  # type: ignore[assignment]
    activity: str = param.String()  # type: ignore[assignment]
    error: str = param.String()  # type: ignore[assignment]
    """Why the newest request has no result, in words for the user."""
    error_ids: tuple[str, ...] = param.Parameter(())  # type: ignore[assignment]
    """The regions that the error is about."""

    def __init__(
        self,
        state: "State",
        compute: Callable[[R, Job], T],
        *,
        preview: Callable[[R, Job], T | None] | None = None,
        name: str = "",
        page: str = "",
        waits_for_release: bool = False,
        asks_first: bool = False,
        is_urgent: bool = False,
        is_long: bool = False,
    ) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.request: R | None = None
        """The newest request."""
        self.result_request: R | None = None
        """The request that the result belongs to."""
        self._state, self._compute, self._preview, self._page = state, compute, preview, page
        self._waits_for_release = waits_for_release or preview is not None
        self._asks_first, self._is_urgent, self._is_named = asks_first, is_urgent, bool(name)
        self._is_long, self._allowed_data = is_long, ""
        self._kept = state.tab.kept_jobs.setdefault(name, {}) if name else {}
        self._job: Job | None = None
        """The job of the newest request, once it has one."""
        self._previewing: tuple[R, Job] | None = None
        self._previewed: tuple[R, Job] | None = None
        self._is_refresh_due = self._is_refresh_scheduled = False
        if name:
            state.tasks[name] = self
        if page or self._waits_for_release:
            # After the views, which may have a new request for the same change.
            state.param.watch(self._advance, ["page", "dragging"], precedence=1)
        if page:
            state.param.watch(self._forget, "leaving_data")

    @property
    def is_on_show(self) -> bool:
        """Whether its page, if it has one, is the one on show."""
        return self._page in ("", self._state.page)

    def submit(self, request: R) -> None:
        """Ask for this result, and give up any other. Asking again changes nothing."""
        with self._state.scheduler.hold():
            if request != self.request:
                self._leave_job()
                self.request = request
                self._advance()

    def stop(self) -> None:
        """Stop computing, and keep the partial result."""
        with self._state.scheduler.hold():
            if self.status == "running":
                if self._job is None:
                    self._follow(Job())
                assert self._job is not None
                self._job.stop()
                self._refresh()

    def resume(self) -> None:
        """Go on after a stop, try again after a failure, or start on a large map."""
        with self._state.scheduler.hold():
            self._allowed_data = self._state.settings.data
            if self.status in ("stopped", "failed"):
                self._start(self._job)
            self._advance()

    def stop_or_resume(self, action: str) -> None:
        """Answer the buttons "stop" and "resume"."""
        if action == "stop":
            self.stop()
        else:
            self.resume()

    def cancel(self) -> None:
        """Stop computing, and drop the request and the result."""
        with self._state.scheduler.hold():
            self._leave_job()
            self.request = self.result_request = self._previewed = None
            self._refresh()

    def restore(self) -> None:
        """Take up the latest job that the workspace keeps, as it stands, without starting it."""
        with self._state.scheduler.hold():
            if self._kept:
                request: Any = next(reversed(self._kept))
                self.request = request
                self._follow(self._kept[request])
                self._refresh()

    def _forget(self, *_: object) -> None:
        if self._previewing:
            self._previewing[1].stop()
        self.cancel()

    def _leave_job(self) -> None:
        if self._job is not None:
            self._job.stop()
            self._job.listeners.discard(self._wake)
            self._job = None

    def _follow(self, job: Job) -> None:
        self._job = job
        if not job.has_ended:
            job.listeners.add(self._wake)
        if self._is_named:
            self._kept.pop(self.request, None)
            self._kept[self.request] = job
            room = min(_MOST_KEPT, _REGIONS_KEPT // len(self._state.dataset.ids) + 1)
            for request in list(self._kept)[:-room]:
                del self._kept[request]

    @property
    def _must_ask(self) -> bool:
        state = self._state
        is_allowed = self._allowed_data == state.settings.data
        return self._asks_first and state.dataset.is_large and not is_allowed

    def _advance(self, *_: object) -> None:
        """Start whatever the newest request needs next, if anything, and show how it stands."""
        if not self.is_on_show:
            self._leave_job()
            return
        if self.request is not None and self._job is None:
            kept = self._kept.get(self.request) if self._is_named else None
            if kept and (kept.has_finished or kept.error or kept.is_running):
                self._follow(kept)
            elif kept or not self._must_ask:
                self._preview_or_start(self.request, kept)
        self._refresh()

    def _preview_or_start(self, request: R, stopped: Job | None) -> None:
        is_held = self._waits_for_release and self._state.dragging
        if self._previewed and self._previewed[0] == request:
            if not is_held:
                self._start(stopped or self._previewed[1])
        elif self._preview is None or (stopped and not is_held):
            if not is_held:
                self._start(stopped)
        elif self._previewing is None:
            job = Job()
            self._previewing = request, job
            job.listeners.add(self._wake)
            self._state.workspace.jobs.start(partial(self._preview, request), job, is_urgent=True)

    def _start(self, earlier: Job | None) -> None:
        """Compute for the newest request, from where an earlier job or a preview left off."""
        assert self.request is not None
        job = Job(earlier.result, earlier.checkpoint) if earlier else Job()
        self._leave_job()
        self._follow(job)
        self._launch(self.request, job)

    def _launch(self, request: R, job: Job) -> None:
        jobs = self._state.workspace.jobs
        if self._is_long:
            jobs.start_long(self._compute, request, job, self._state.dataset)
        else:
            jobs.start(partial(self._compute, request), job, self._is_urgent)

    def _wake(self, is_urgent: bool) -> None:
        """Schedule one refresh, from a job's thread. Progress is shown a few times a second."""
        if is_urgent:
            if not self._is_refresh_scheduled:
                self._is_refresh_scheduled = True
                scheduler = self._state.scheduler
                schedule = scheduler.schedule_in_turn if self._is_long else scheduler.schedule
                schedule(self._take_news)
        elif not self._is_refresh_due:
            self._is_refresh_due = True
            pause = _REFRESH_EVERY + throttle.rest_after(_REFRESH_EVERY)
            timer = threading.Timer(pause, self._wake, [True])
            timer.daemon = True
            timer.start()

    def _take_news(self) -> None:
        self._is_refresh_due = self._is_refresh_scheduled = False
        if self._previewing:
            request, job = self._previewing
            if job.has_ended:
                self._previewing = None
                if not job.is_stopped:
                    self._previewed = request, job
            elif request != self.request and 0 < job.share < 1:
                job.stop()  # a quick preview is shown even if it is late, but this one is slow
        self._advance()

    def _refresh(self) -> None:
        """Copy how the work stands to the parameters."""
        job, result = self._job, self.result if self.request is not None else None
        if self._previewed:
            request, preview = self._previewed
            if preview.result is not None and (job is None or job.result is None):
                result, self.result_request = preview.result, request
            if job is None and request == self.request and preview.error:
                job = preview
            if self._job is not None:
                self._previewed = None
        # The status is read before the result, so that "done" never comes with a partial one.
        status = self._status_of(job)
        if job is not None and job.result is not None:
            result, self.result_request = job.result, self.request
        values = {
            "status": status,
            "is_current": result is not None and self.result_request == self.request,
            "progress": job.share if job else 0.0,
            "activity": job.activity if job else "",
            "error": problem_of(job) if job and status == "failed" else "",
            "error_ids": getattr(job.error, "ids", ()) if job and status == "failed" else (),
        }
        changes = {name: value for name, value in values.items() if value != getattr(self, name)}
        if result is not self.result:
            changes["result"] = result
        if changes:
            self.param.update(changes)

    def _status_of(self, job: Job | None) -> TaskStatus:
        if self.request is None:
            return "idle"
        if job is None:
            return "waiting" if self._must_ask else "running"
        if job.has_finished:
            return "done"
        if job.error:
            return "failed"
        return "stopped" if job.is_stopped else "running"


def run_once(
    state: "State",
    compute: Callable[[], T],
    on_result: Callable[[T], None],
    on_error: Callable[[str], None],
) -> None:
    """Compute something that no later request replaces, such as a file to download.

    ``on_error`` gets the message for the user.
    """
    task: Task[bool, Any] = Task(state, lambda *_: compute(), is_urgent=True)

    def finish(*_: object) -> None:
        if task.status == "done":
            result: Any = task.result
            on_result(result)
        elif task.status == "failed":
            on_error(task.error)

    task.param.watch(finish, "status")
    task.submit(True)
