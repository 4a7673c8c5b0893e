"""The queue of a shared server's long jobs. Users take turns, and equal requests share one run."""

import hashlib
import logging
import pickle
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing import Pipe
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import whichw as ww
from whichw.parallel import Core

from ..jobs import IN_THE_QUEUE, Job
from ..state.dataset import Dataset
from .process import News, Order, UploadMissing, run_order, warm_up
from .transfer import identity_of, packed, store_matrices, unpacked

_LOG = logging.getLogger("whichw")
_POLL = 0.02  # seconds
_MOST_WATCHING = 3  # users who get all of a run's news; more get less, as each has to draw it
_REPORT_EVERY, _PUBLISH_EVERY = 0.05, 1.5  # seconds, for each user of a run that has more
_SIMULATION_TURN = 20.0  # seconds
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
    regions: ww.Regions
    followers: list[_Follower] = field(default_factory=list)
    share: float = 0.0
    withheld: bytes | None = None
    """The latest partial result, if the followers were too many to be given it."""
    latest: bytes | None = None
    """The latest partial result of all, for a user who joins."""
    reported: float = field(default_factory=time.monotonic)
    published: float = field(default_factory=time.monotonic)

    def pass_on(self, news: News, followers: list[_Follower]) -> None:
        """Tell these followers how the run stands, as often as their number allows."""
        now, crowd = time.monotonic(), len(followers) if len(followers) > _MOST_WATCHING else 0
        self.share, self.withheld = news.share, news.result or self.withheld
        self.latest = news.result or self.latest
        if now - self.reported < crowd * _REPORT_EVERY:
            return
        self.reported, result = now, None
        if self.withheld and now - self.published >= crowd * _PUBLISH_EVERY:
            self.published, result, self.withheld = now, self.withheld, None
        for follower in followers:
            _deliver(news._replace(result=result), follower)


def _deliver(news: News, follower: _Follower) -> None:
    job = follower.job
    job.activity = news.activity
    if news.result:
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
    """Runs jobs in worker processes, one in each. Results on examples are kept for other users.

    With a ``turn``, a run that has had so many seconds lets another user's go first, and later
    goes on from its partial result.
    """

    def __init__(self, workers: int, turn: float | None = None) -> None:
        self._turn = turn
        self._simulations: WorkQueue | None = None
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

    def for_simulations(self) -> "WorkQueue":
        """Give the queue of simulations, whose process starts when it is first asked for.

        One runs at a time, as it uses all the cores. It may last hours, so no page's job waits
        behind it.
        """
        with self._changed:
            self._simulations = self._simulations or WorkQueue(1, _SIMULATION_TURN)
            return self._simulations

    def start(
        self,
        compute: Callable[..., Any],
        request: Any,
        job: Job,
        dataset: Dataset,
        user: object,
        is_private: bool = False,
    ) -> None:
        """Have ``compute(request, job)`` done in a worker, unless it is done or under way.

        ``is_private`` says that it rests on an upload which the request does not show.
        """
        follower, space = _Follower(job, dataset), dataset.space
        asked, has_files = identity_of(compute, request, dataset)
        names = [name for name in space.stored if name.encode() in asked]
        is_private = is_private or not dataset.example or bool(names) or has_files
        key = None if is_private else hashlib.sha256(dataset.example.encode() + asked).digest()
        if not self._join(key, follower):
            matrices = {name: (space.stored[name], space.tunings.get(name)) for name in names}
            call = packed((compute, request, job.result), dataset)
            order = Order(dataset.example, dataset.token, matrices, call)
            self._join(key, follower, _Run(order, key, user, dataset.whole))

    def _join(self, key: bytes | None, follower: _Follower, new: _Run | None = None) -> bool:
        """Give a job the kept result, or a place in an equal run or else in ``new``, if any."""
        with self._changed:
            if key is not None and key in self._kept:
                self._kept.move_to_end(key)
                kept = self._kept[key]
            else:
                same = (r for r in (*self._running, *self._waiting) if key and r.key == key)
                if (run := next(same, new)) is None:
                    return False
                if run is new:
                    self._waiting.append(run)
                elif run.latest:  # under the lock, so that it cannot overtake the final result
                    _deliver(News(run.share, "", run.latest), follower)
                run.followers.append(follower)
                self._tell_places()
                self._changed.notify()
                return True
        _deliver(kept, follower)
        return True

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for core in self._cores:
            core.close()
        if self._simulations:
            self._simulations.close()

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
                if job.activity != (words := f"Number {place} {IN_THE_QUEUE}"):
                    job.activity = words
                    job.report(run.share)

    @staticmethod
    def _drop_stopped(run: _Run) -> None:
        for follower in [each for each in run.followers if each.job.is_stopped]:
            run.followers.remove(follower)
            _deliver(News(run.share, "", run.withheld, "stopped"), follower)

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
                _deliver(News(run.share, ""), follower)
            return run

    def _serve(self, core: Core) -> None:
        core.submit(warm_up).exception()
        while run := self._next():
            try:
                news = self._run_on(core, run)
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

    def _run_on(self, core: Core, run: _Run) -> News:
        try:
            return self._watch(run, run.order, core)
        except UploadMissing:
            return self._watch(run, run.order._replace(upload=pickle.dumps(run.regions)), core)

    def _watch(self, run: _Run, order: Order, core: Core) -> News:
        """Pass on a run's news until it ends. Stop it once nobody waits, or its turn is over."""
        near, far = Pipe()
        with near, far:
            future, is_stopping = core.submit(run_order, order, far), False
            began, first_share = time.monotonic(), None
            while not future.done():
                if news := near.recv() if near.poll(_POLL) else None:
                    first_share = news.share if first_share is None else first_share
                # A turn that has achieved nothing goes on, or a slow run would never end.
                has_advanced = first_share is not None and run.share > first_share
                is_late = self._turn is not None and time.monotonic() - began > self._turn
                with self._changed:
                    self._drop_stopped(run)
                    self._tell_places()  # a user who waits may have stopped
                    if not (followers := list(run.followers)):
                        run.key = None  # so that nobody joins a run that is about to stop
                    gives_way = is_late and has_advanced and self._is_another_waiting(run.user)
                if (gives_way or not followers) and not is_stopping:
                    is_stopping = True
                    near.send("stop")
                if news:
                    run.pass_on(news, followers)
            return future.result()

    def _is_another_waiting(self, user: object) -> bool:
        return any(run.user is not user for run in self._in_turn())

    def _finish(self, run: _Run, news: News) -> None:
        with self._changed:
            self._running.remove(run)
            if self._turn is not None and news.ending == "stopped" and run.followers:
                run.order = run.order._replace(so_far=news.result)
                run.share, run.withheld = news.share, news.result
                self._waiting.append(run)
                return
            is_small = len(news.result or b"") <= _MOST_BYTES / 4  # or it would push out the rest
            if run.key and news.ending == "finished" and is_small:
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
