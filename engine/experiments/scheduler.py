"""Cutting the replications into chunks. How they are cut changes the speed, and no result."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from .replications import Chunk

_QUICK, _SLOW = 0.4, 1.5  # seconds for a chunk
_LAG_TO_REBUILD = (
    8  # how far behind another worker's point must be before a worker builds its W again
)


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
