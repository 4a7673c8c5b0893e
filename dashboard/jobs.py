"""The threads behind `Task`: one run of a computation, and one user's pool of them.

A job belongs to the workspace and not to a tab, so it outlives a reload.
"""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import whichw as ww

from . import throttle
from .server.memory import return_freed_memory

if TYPE_CHECKING:
    from .state.dataset import Dataset
    from .workers.queue import WorkQueue

IN_THE_QUEUE = "in the queue"
"""How the activity of a job ends, while it waits for a worker."""
_AT_ONCE, _URGENT_AT_ONCE = 2, 32
_WORK_BETWEEN_RESTS = 0.02  # seconds


def lightened(error: Exception) -> Exception:
    """Drop the traceback of a user's mistake, whose frames would keep large arrays alive."""
    if isinstance(error, ww.InputError | ww.Cancelled):
        error.__traceback__ = error.__context__ = error.__cause__ = None
    return error


class Job:
    """One run of a computation, which reports its progress and partial results through this."""

    def __init__(self, result: Any = None, checkpoint: Any = None) -> None:
        self.result = result
        """The latest result: a preview, a partial one, or the last."""
        self.checkpoint = checkpoint
        """Whatever the computation stores here, it finds again when it is resumed."""
        self.share = 0.0
        self.activity = ""
        """What the computation is doing, in a few words, for the page's badge."""
        self.is_stopped = False
        self.has_ended = False
        self.has_finished = False
        self.error: Exception | None = None
        self.listeners: set[Callable[[bool], None]] = set()
        """Each is called on the job's thread, with whether the news should be shown at once."""
        self.rest: Callable[[], None] = lambda: None

    @property
    def is_running(self) -> bool:
        return not (self.has_ended or self.is_stopped)

    def report(self, share: float) -> bool:
        """Take the share of the work done, and say whether to go on: the engine's ``progress``."""
        self.rest()
        self.share = share
        self._notify(False)
        return not self.is_stopped

    def publish(self, result: Any) -> None:
        """Show a partial result."""
        is_first, self.result = self.result is None, result
        self._notify(is_first)

    def stop(self) -> None:
        """Ask the computation to stop at its next report."""
        self.is_stopped = True

    def run(self, compute: Callable[["Job"], Any]) -> None:
        """Compute on this thread, and keep the result or the error."""
        has_finished, problem = False, None
        try:
            if not self.is_stopped:
                self.result = compute(self)
                has_finished = True
        except ww.Cancelled:
            pass
        except Exception as error:
            if not isinstance(error, ww.InputError):
                logging.getLogger("whichw").exception("A background job failed")
            problem = lightened(error)
        finally:
            self.end(has_finished, problem)

    def end(self, has_finished: bool, error: Exception | None = None) -> None:
        """Record that the computation is over. If it neither finished nor failed, it stopped."""
        self.has_finished, self.error = has_finished, error
        self.is_stopped |= not (has_finished or error)
        self.has_ended = True
        self._notify(True)
        self.listeners.clear()  # a kept job must not keep a closed tab alive

    def _notify(self, is_urgent: bool) -> None:
        for listener in self.listeners.copy():
            listener(is_urgent)


class JobPool:
    """One user's jobs. Two run at once and the rest queue, but an urgent one never waits."""

    def __init__(self) -> None:
        self.queue: WorkQueue | None = None
        """That of a shared server, which takes the long jobs."""
        self._pool = ThreadPoolExecutor(_AT_ONCE, thread_name_prefix="whichw-job")
        self._urgent_pool = ThreadPoolExecutor(_URGENT_AT_ONCE, thread_name_prefix="whichw-urgent")
        self._jobs: set[Job] = set()
        self._urgent: set[object] = set()

    def start(
        self, compute: Callable[[Job], Any], job: Job | None = None, is_urgent: bool = False
    ) -> Job:
        """Run ``compute(job)`` in the background. While an urgent job runs, the others pause."""
        job = job or Job()
        self._jobs.add(job)
        if is_urgent:
            self._urgent_pool.submit(self._run_urgent, job, compute)
        else:
            self._pool.submit(self._run_queued, job, compute)
        return job

    def start_long(
        self, compute: Callable[..., Any], request: Any, job: Job, data: "Dataset"
    ) -> None:
        """Run ``compute(request, job)`` in a shared server's worker process, or else as any job."""
        if queue := self.queue_for(data):
            self.enqueue(queue, compute, request, job, data)
        else:
            self.start(partial(compute, request), job)

    def queue_for(self, data: "Dataset") -> "WorkQueue | None":
        """Give a shared server's queue, unless a worker's copy of so large a map costs too much."""
        return None if data.is_large else self.queue

    def enqueue(
        self,
        queue: "WorkQueue",
        compute: Callable[..., Any],
        request: Any,
        job: Job,
        data: "Dataset",
        is_private: bool = False,
    ) -> None:
        """Hand a job to `WorkQueue.start`, as one of this user's."""
        # In place, as other threads add to this set.
        self._jobs.difference_update([each for each in self._jobs.copy() if each.has_ended])
        self._jobs.add(job)

        def send() -> None:
            try:
                queue.start(compute, request, job, data, self, is_private)
            except Exception as error:
                logging.getLogger("whichw").exception("A job could not be queued")
                job.end(False, error)

        self._urgent_pool.submit(send)  # packing takes a moment, which the page need not wait for

    def _run_urgent(self, job: Job, compute: Callable[[Job], Any]) -> None:
        with self.giving_way():
            job.run(compute)
        self._jobs.discard(job)

    def _run_queued(self, job: Job, compute: Callable[[Job], Any]) -> None:
        resumed = time.monotonic()

        def rest() -> None:
            nonlocal resumed
            now = until = time.monotonic()
            is_due = now - resumed > _WORK_BETWEEN_RESTS
            if is_due:
                until += throttle.rest_after(now - resumed)
            while (self._urgent or time.monotonic() < until) and not job.is_stopped:
                time.sleep(0.01)
            if is_due:
                resumed = time.monotonic()

        job.rest = rest
        job.run(compute)
        job.rest = lambda: None  # or the two would keep each other alive
        self._jobs.discard(job)
        return_freed_memory()

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Hold queued jobs at their next report, to have the interpreter to oneself."""
        token = object()
        self._urgent.add(token)
        try:
            yield
        finally:
            self._urgent.discard(token)

    def stop_all(self) -> None:
        for job in list(self._jobs):
            job.stop()

    def close(self) -> None:
        self.stop_all()
        self._pool.shutdown(wait=False)
        self._urgent_pool.shutdown(wait=False)
