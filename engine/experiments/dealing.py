"""Cutting the replications into tasks. How they are cut changes the speed, and no result."""

import time
from collections.abc import Sequence

from .replicating import Task

_QUICK, _SLOW = 0.4, 1.5  # seconds for a task
_FOREIGN = 8  # how far behind another lane's point must be before a lane builds its W again


class Dealer:
    """It goes round the points of the sweep, so that a whole curve shows early, and tightens."""

    def __init__(self, waiting: Sequence[Sequence[int]], first: int, most: Sequence[int]) -> None:
        """For each point: the replications still to do, and the ``most`` that fit in one task."""
        self._waiting, self._most = waiting, most
        self._dealt = [0] * len(waiting)
        self._sizes = [min(first, each) for each in most]
        self._lanes: list[set[int]] = [set() for _ in waiting]
        self._began: dict[Task, float] = {}

    def next_task(self, lane: int) -> Task | None:
        def priority(cell: int) -> int:
            is_foreign = self._lanes[cell] and lane not in self._lanes[cell]
            return (self._dealt[cell] + 1) * (_FOREIGN if is_foreign else 1)

        left = [cell for cell, reps in enumerate(self._waiting) if self._dealt[cell] < len(reps)]
        if not left:
            return None
        cell = min(left, key=priority)
        start = self._dealt[cell]
        task = Task(cell, tuple(self._waiting[cell][start : start + self._sizes[cell]]))
        self._dealt[cell] += len(task.reps)
        self._lanes[cell].add(lane)
        self._began[task] = time.monotonic()
        return task

    def ended(self, task: Task) -> None:
        """Tasks grow until they are slow, as much of a task's time does not depend on its size."""
        seconds = max(time.monotonic() - self._began.pop(task), 1e-6)
        growth = min(max(_QUICK / seconds, 1.5 * (seconds < _SLOW)), 8)
        size = int(len(task.reps) * growth)
        self._sizes[task.cell] = min(max(size, self._sizes[task.cell]), self._most[task.cell])
