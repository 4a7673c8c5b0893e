"""Background jobs. They have threads of their own, so a slider's refit never queues behind one."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import whichw as ww

from . import pacing
from .hosting.memory import return_freed_memory

Work = Callable[[Callable[[float], bool]], object]
"""Takes a progress callback, which returns False once the job should stop."""

_AT_ONCE = 2
_SPELL = 0.02  # seconds of work before a job asks whether to rest


def lightened(error: Exception) -> Exception:
    """For an error that is kept. Its frames hold the work's arrays, and only the log needs them."""
    if isinstance(error, ww.InputError | ww.Cancelled):
        error.__traceback__ = error.__context__ = error.__cause__ = None
    return error


class Job:
    def __init__(self) -> None:
        self.share = 0.0
        self.is_stopped = False
        self.has_ended = False
        self.has_finished = False
        self.is_waiting = False
        self.error: Exception | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    @classmethod
    def waiting(cls) -> "Job":
        """In the place of one that the user must start."""
        job = cls()
        job.is_waiting = job.has_ended = True
        return job

    @property
    def is_running(self) -> bool:
        return not (self.has_ended or self.is_stopped)

    def stop(self) -> None:
        self.is_stopped = True

    def report(self, share: float) -> bool:
        self.share = share
        return not self.is_stopped

    def end(self, has_finished: bool, error: Exception | None) -> None:
        """Between two draws, or a page could read earlier results and then call them final."""

        def mark() -> None:
            self.has_finished, self.error, self.has_ended = has_finished, error, True

        if self._loop is not None:
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(mark)
                return
        mark()


class Jobs:
    """One user's jobs: two run at once and the rest queue."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_AT_ONCE, thread_name_prefix="whichw-job")
        self._jobs: set[Job] = set()
        self._refits: set[object] = set()

    def start(self, work: Work) -> Job:
        job = Job()
        self._jobs.add(job)
        self._pool.submit(self._run, job, work)
        return job

    def _run(self, job: Job, work: Work) -> None:
        resumed = time.monotonic()

        def report(share: float) -> bool:
            nonlocal resumed
            now = time.monotonic()
            is_due = now - resumed > _SPELL
            until = now + pacing.rest_after(now - resumed) * is_due
            while (self._refits or time.monotonic() < until) and not job.is_stopped:
                time.sleep(0.01)
            resumed = time.monotonic() if is_due else resumed
            return job.report(share)

        has_finished, failure = False, None
        try:
            if not job.is_stopped:
                work(report)
                has_finished = True
        except ww.Cancelled:
            pass
        except Exception as error:
            failure = lightened(error)
            if not isinstance(error, ww.InputError):
                logging.getLogger("whichw").exception("A background job failed")
        finally:
            job.end(has_finished, failure)
            self._jobs.discard(job)
            return_freed_memory()

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Hold jobs at their next report, so that a refit has the interpreter to itself."""
        refit = object()
        self._refits.add(refit)
        try:
            yield
        finally:
            self._refits.discard(refit)

    def stop_all(self) -> None:
        for job in list(self._jobs):
            job.stop()

    def close(self) -> None:
        self.stop_all()
        self._pool.shutdown(wait=False)
