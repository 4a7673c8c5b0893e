"""The queue of a shared server's long jobs. Users take turns, and equal requests share one run."""

import hashlib
import logging
import pickle
import threading
from collections import Counter, OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing import Pipe
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import whichw as ww
from whichw.parallel import Core

from ..jobs import Job
from ..state.dataset import Dataset
from .process import News, Order, run_order, warm_up
from .transfer import identity_of, packed, store_matrices, unpacked

_LOG = logging.getLogger("whichw")
_POLL = 0.02  # seconds
_MOST_WATCHING = 3  # users who get a run's partial results, as each has to draw them
_MOST_KEPT, _MOST_BYTES = 500, 200_000_000


class _Follower(NamedTuple):
    job: Job
    dataset: Dataset


@dataclass(eq=False)
class _Run:
    """One computation, and the jobs that wait for it."""

    order: Order
    key: bytes | None
    """None if no other user may have the result."""
    user: object
    followers: list[_Follower] = field(default_factory=list)


def _deliver(news: News, follower: _Follower, with_result: bool = True) -> None:
    job = follower.job
    job.activity = news.activity
    if news.result and with_result:
        result, matrices = unpacked(news.result, follower.dataset)
        store_matrices(follower.dataset, matrices)
        if news.ending:
            job.result = result
        else:
            job.publish(result)
    if news.ending:
        job.share = news.share
        job.end(news.ending == "finished", news.error)
    else:
        job.report(news.share)


class WorkQueue:
    """Runs jobs in worker processes, one in each. Results on examples are kept for other users."""

    def __init__(self, workers: int) -> None:
        self._changed = threading.Condition()
        self._waiting: list[_Run] = []
        self._running: list[_Run] = []
        self._turns: WeakKeyDictionary[Any, int] = WeakKeyDictionary()
        """When each user's latest run began, by the count of runs."""
        self._kept: OrderedDict[bytes, News] = OrderedDict()
        self._count, self._is_closed = 0, False
        self._cores = [Core(idle_timeout=None) for _ in range(workers)]
        for core in self._cores:
            threading.Thread(target=self._serve, args=(core,), daemon=True).start()

    def start(
        self, compute: Callable[..., Any], request: Any, job: Job, dataset: Dataset, user: object
    ) -> None:
        """Have ``compute(request, job)`` done in a worker, unless it is done or under way."""
        follower, space = _Follower(job, dataset), dataset.space
        asked, has_files = identity_of(compute, request, dataset)
        names = [name for name in space.stored if name.encode() in asked]
        is_own = not dataset.example or bool(names) or has_files
        key = None if is_own else hashlib.sha256(dataset.example.encode() + asked).digest()
        order = Order(
            dataset.example,
            None if dataset.example else (dataset.token, pickle.dumps(dataset.whole)),
            {name: (space.stored[name], space.tunings.get(name)) for name in names},
            packed((compute, request, job.result), dataset),
        )
        with self._changed:
            if key is not None and (kept := self._kept.get(key)):
                self._kept.move_to_end(key)
            else:
                kept = None
                same = (r for r in (*self._running, *self._waiting) if key and r.key == key)
                if (run := next(same, None)) is None:
                    self._waiting.append(run := _Run(order, key, user))
                run.followers.append(follower)
                self._tell_places()
                self._changed.notify()
        if kept:
            _deliver(kept, follower)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for core in self._cores:
            core.close()

    def _in_turn(self) -> list[_Run]:
        """Order the waiting runs: everyone's first, from the user who was served longest ago."""
        for run in self._waiting:
            self._drop_stopped(run)
        self._waiting = [run for run in self._waiting if run.followers]
        counts, ranks = Counter(run.user for run in self._running), {}
        for run in self._waiting:
            ranks[run] = counts[run.user], self._turns.get(run.user, 0)
            counts[run.user] += 1
        return sorted(self._waiting, key=ranks.__getitem__)

    def _tell_places(self) -> None:
        free = len(self._cores) - len(self._running)
        for place, run in enumerate(self._in_turn()[free:], 1):
            for job, _ in run.followers:
                if job.activity != (words := f"Number {place} in the queue"):
                    job.activity = words
                    job.report(0)

    @staticmethod
    def _drop_stopped(run: _Run) -> None:
        for follower in [each for each in run.followers if each.job.is_stopped]:
            run.followers.remove(follower)
            follower.job.end(False)

    def _next(self) -> _Run | None:
        with self._changed:
            while not (self._is_closed or (runs := self._in_turn())):
                self._changed.wait()
            if self._is_closed:
                return None
            self._waiting.remove(run := runs[0])
            self._running.append(run)
            self._turns[run.user] = self._count = self._count + 1
            self._tell_places()
            for follower in run.followers:
                _deliver(News(0, ""), follower)
            return run

    def _serve(self, core: Core) -> None:
        core.submit(warm_up).exception()
        while run := self._next():
            try:
                news = self._watch(run, core)
            except Exception:  # such as a process that the system ended for its memory
                if self._is_closed:
                    return
                _LOG.exception("A worker process failed")
                error = ww.InputError(
                    "The server's worker stopped, perhaps for lack of memory. Try again."
                )
                news = News(0, "", ending="failed", error=error)
            self._finish(run, news)
            del run, news  # an upload must not outlast its workspace

    def _watch(self, run: _Run, core: Core) -> News:
        """Pass on a run's news until it ends, and stop it once nobody waits for it."""
        near, far = Pipe()
        with near, far:
            future, is_stopping = core.submit(run_order, run.order, far), False
            while not future.done():
                news = near.recv() if near.poll(_POLL) else None
                with self._changed:
                    self._drop_stopped(run)
                    if not (followers := list(run.followers)):
                        run.key = None  # so that nobody joins a run that is about to stop
                if not (followers or is_stopping):
                    is_stopping = True
                    near.send("stop")
                if news:
                    for follower in followers:
                        _deliver(news, follower, len(followers) <= _MOST_WATCHING)
            return future.result()

    def _finish(self, run: _Run, news: News) -> None:
        with self._changed:
            self._running.remove(run)
            if run.key and news.ending == "finished":
                self._kept[run.key] = news
            while len(self._kept) > _MOST_KEPT or (
                sum(len(each.result or b"") for each in self._kept.values()) > _MOST_BYTES
            ):
                self._kept.popitem(last=False)
        for follower in run.followers:
            try:
                _deliver(news, follower)
            except Exception as error:  # the other users and later runs must not suffer for it
                _LOG.exception("A worker's result could not be read")
                follower.job.end(False, error)
