"""Running replications in chunks. How they are cut changes the speed, and no result."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..caching import LRUCache
from ..errors import InputError
from ..models.estimate import FAILURES
from ..numerics.arrays import Floats
from ..options import resolve
from .batch import Batch, BatchEstimates, reason_of
from .design import Design
from .dgp import DataGeneratingProcess, truth_key
from .geography import Geography, geography_key, truths_of
from .quantities import given_by
from .registry import split_estimator

_CACHED_GEOGRAPHIES = 16
_WithTruths = tuple[Geography, LRUCache[DataGeneratingProcess]]
_NOT_A_NUMBER = "An estimate came out as no number"
_QUICK, _SLOW = 0.4, 1.5  # seconds for a chunk
_LAG_TO_REBUILD = 8  # how far behind a point must be before another worker builds its W too


class Chunk(NamedTuple):
    """Some replications at one point of the sweep: what a worker takes at a time."""

    point: int
    reps: tuple[int, ...]


class ChunkResult(NamedTuple):
    """The estimates, true values and failures of a chunk."""

    values: Floats
    """By estimator, quantity, then estimate, lower and upper end, then replication."""
    truths: Floats
    """By quantity and replication."""
    failures: list[list[str]]
    """By estimator and replication: the reason, or nothing."""


class Replicator:
    """Runs chunks. Each worker gets a copy, which caches the maps, the Ws and their factors."""

    def __init__(self, design: Design, seed: int, files: Mapping[str, bytes]) -> None:
        self.points, self._seed, self._files = design.points(), seed, dict(files)
        self._geographies: LRUCache[_WithTruths] = LRUCache(_CACHED_GEOGRAPHIES)
        self.quantities: list[str] = []

    def _with_truths(self, design: Design, draw: int) -> _WithTruths:
        """Cache a geography beside its truths. Inside it, they would form a reference cycle."""

        def make() -> _WithTruths:
            geography = Geography(design, self._seed, draw, self._files)
            return geography, LRUCache(geography.cache_size)

        return self._geographies.get(geography_key(design, draw), make)

    def geography(self, design: Design, draw: int = 0) -> Geography:
        return self._with_truths(design, draw)[0]

    def truth(self, design: Design, draw: int = 0, truth_index: int = 0) -> DataGeneratingProcess:
        geography, truths = self._with_truths(design, draw)
        return truths.get(
            truth_key(design, truth_index),
            lambda: DataGeneratingProcess(design, geography, truth_index),
        )

    def __call__(self, chunk: Chunk) -> ChunkResult:
        design, count = self.points[chunk.point], len(chunk.reps)
        done = ChunkResult(
            np.full((len(design.estimators), len(self.quantities), 3, count), np.nan),
            np.full((len(self.quantities), count), np.nan),
            [[""] * count for _ in design.estimators],
        )
        alike = defaultdict(list)  # replications that share a map, a true W and X
        for column, rep in enumerate(chunk.reps):
            draw = rep // design.redraw_every if design.redraw_every else 0
            alike[draw, rep % len(truths_of(design)), rep if design.redraw_x else 0].append(column)
        for (draw, truth_index, _), columns in alike.items():
            geography, truth = self.geography(design, draw), self.truth(design, draw, truth_index)
            reps = [chunk.reps[column] for column in columns]
            x = geography.x_of(reps[0]) if design.redraw_x else geography.x
            self._fill(done, columns, Batch(design, geography, truth, x, truth.outcomes(x, reps)))
        return done

    def _fill(self, done: ChunkResult, columns: list[int], batch: Batch) -> None:
        for place, quantity in enumerate(self.quantities):
            done.truths[place, columns] = batch.truth.values.get(quantity, np.nan)
        for number, estimator in enumerate(batch.design.estimators):
            estimates, is_whole = _estimates_of(estimator, batch), np.ones(batch.count, bool)
            for name in given_by(batch.design, estimator, batch.geography.estimated):
                values = estimates.values.get(name, np.full((3, batch.count), np.nan))
                values[:, ~np.isfinite(values[0])] = np.nan
                done.values[number, self.quantities.index(name)][:, columns] = values
                is_whole &= ~np.isnan(values[0])
            for column, reason, is_fine in zip(columns, estimates.failures, is_whole, strict=True):
                done.failures[number][column] = reason or ("" if is_fine else _NOT_A_NUMBER)


def _estimates_of(estimator: str, batch: Batch) -> BatchEstimates:
    entry, recipe = split_estimator(estimator)
    try:
        estimates: BatchEstimates = resolve(entry.function)(batch, recipe, entry.variant)
    except FAILURES as error:  # about W or the options, and so about every replication
        estimates = BatchEstimates(batch.count)
        estimates.failures = [str(error) if isinstance(error, InputError) else reason_of(error)]
        estimates.failures *= batch.count
    return estimates


@dataclass
class _Queue:
    """The replications that are left at one point of the sweep, and how long they take."""

    waiting: Sequence[int]
    size: int
    most: int
    assigned: int = 0
    workers: set[int] = field(default_factory=set)
    """The workers that have built the point's W."""
    first_seconds: float = 0
    """The time of the first chunk, which includes building W."""
    seconds_each: float = float("inf")
    """The shortest time that a replication has taken."""

    @property
    def left(self) -> int:
        return len(self.waiting) - self.assigned

    def needs_building_on(self, worker: int) -> bool:
        return bool(self.workers) and worker not in self.workers

    def is_open_to(self, worker: int) -> bool:
        """Tell whether a worker may take a chunk. The last few are left to one that has W."""
        is_worth_building = self.left * self.seconds_each > 2 * self.first_seconds
        return self.left > 0 and (is_worth_building or not self.needs_building_on(worker))


class ChunkScheduler:
    """Hands out chunks from each point in turn, so that a whole curve shows early."""

    def __init__(self, waiting: Sequence[Sequence[int]], first: int, most: Sequence[int]) -> None:
        """Take, for each point, the replications to do and the ``most`` that fit in a chunk."""
        self._queues = [
            _Queue(reps, min(first, room), room) for reps, room in zip(waiting, most, strict=True)
        ]
        self._running: dict[Chunk, tuple[int, float]] = {}
        self._last_ends: dict[int, float] = {}

    def next_chunk(self, worker: int) -> Chunk | None:
        priorities = [
            (
                (queue.assigned + 1) * (_LAG_TO_REBUILD if queue.needs_building_on(worker) else 1),
                point,
            )
            for point, queue in enumerate(self._queues)
            if queue.is_open_to(worker)
        ]
        if not priorities:
            return None
        queue = self._queues[point := min(priorities)[1]]
        chunk = Chunk(point, tuple(queue.waiting[queue.assigned : queue.assigned + queue.size]))
        queue.assigned += len(chunk.reps)
        queue.workers.add(worker)
        self._running[chunk] = worker, time.monotonic()
        return chunk

    def ended(self, chunk: Chunk) -> None:
        """Time a finished chunk. Chunks grow until they are slow, as each has a fixed cost."""
        (worker, assigned), now = self._running.pop(chunk), time.monotonic()
        began = max(
            assigned, self._last_ends.get(worker, assigned)
        )  # it may have waited behind another
        seconds, self._last_ends[worker] = max(now - began, 1e-6), now
        queue, count = self._queues[chunk.point], len(chunk.reps)
        queue.first_seconds = queue.first_seconds or seconds
        queue.seconds_each = min(queue.seconds_each, seconds / count)
        growth = min(max(_QUICK / seconds, 1.5 * (seconds < _SLOW)), 8)
        queue.size = min(max(int(count * growth), queue.size), queue.most)
