"""A second thread, which scores the Ws that a search is about to ask for."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from ...parallel.processes import core_count
from .objective import Objective
from .search_space import Point

_WORTH_A_THREAD = 500  # regions; on a smaller map most of a score's time is spent in Python


class Lookahead:
    """The thread only fills the objectives' caches, so no result depends on how far it gets."""

    def __init__(self, pool: ThreadPoolExecutor | None = None) -> None:
        self._pool = pool
        self._begun: dict[tuple[Objective, Point, bool, bool], Future[object]] = {}

    def begin(
        self,
        objective: Objective,
        points: Iterable[Point],
        exact: bool = False,
        drawn: bool = False,
    ) -> None:
        """Set the thread to work on some points."""
        if self._pool is None:
            return
        copy = objective.snapshot()
        for point in points:
            if (key := (objective, point, exact, drawn)) not in self._begun:
                self._begun[key] = self._pool.submit(copy.score, point, exact=exact, drawn=drawn)

    def score(
        self, objective: Objective, points: list[Point], exact: bool = False, drawn: bool = False
    ) -> Iterator[None]:
        """Score some points, sharing them with the thread, and yield after each."""
        self.begin(objective, points, exact, drawn)
        under_way = []
        for point in points:
            future = self._begun.pop((objective, point, exact, drawn), None)
            if future and not (future.cancel() or future.done()):
                under_way.append((point, future))
                continue
            objective.score(point, exact=exact, drawn=drawn)
            yield
        for point, future in under_way:
            future.result()
            objective.score(point, exact=exact, drawn=drawn)
            yield


@contextmanager
def looking_ahead(regions: int) -> Iterator[Lookahead]:
    """Give a `Lookahead`, with a thread if the map is large and there is a core for it."""
    if regions < _WORTH_A_THREAD or core_count() < 2:
        yield Lookahead()
        return
    pool = ThreadPoolExecutor(1, "whichw-search")
    try:
        yield Lookahead(pool)
    finally:
        pool.shutdown(cancel_futures=True)
