"""Cutting the replications into tasks. How they are cut changes the speed, and no result."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from .replications import Assignment

_QUICK, _SLOW = 0.4, 1.5  # seconds for a task
_FOREIGN = 8  # how far behind another lane's point must be before a lane builds its W again


@dataclass
class _Point:
    waiting: Sequence[int]
    size: int
    most: int
    dealt: int = 0
    lanes: set[int] = field(default_factory=set)
    """Those that have built its W."""
    first_seconds: float = 0
    """Of its first task, which includes that building."""
    seconds_each: float = float("inf")
    """For a replication, at best."""

    @property
    def left(self) -> int:
        return len(self.waiting) - self.dealt

    def is_foreign_to(self, lane: int) -> bool:
        return bool(self.lanes) and lane not in self.lanes

    def is_open_to(self, lane: int) -> bool:
        """The last few replications are left to a lane that has the W."""
        is_worth_building = self.left * self.seconds_each > 2 * self.first_seconds
        return self.left > 0 and (is_worth_building or not self.is_foreign_to(lane))


class Scheduler:
    """It goes round the points of the sweep, so that a whole curve shows early, and tightens."""

    def __init__(self, waiting: Sequence[Sequence[int]], first: int, most: Sequence[int]) -> None:
        """For each point: the replications still to do, and the ``most`` that fit in one task."""
        self._points = [
            _Point(reps, min(first, room), room) for reps, room in zip(waiting, most, strict=True)
        ]
        self._dealt_to: dict[Assignment, tuple[int, float]] = {}
        self._last_ends: dict[int, float] = {}

    def next_task(self, lane: int) -> Assignment | None:
        turns = [
            ((point.dealt + 1) * (_FOREIGN if point.is_foreign_to(lane) else 1), cell)
            for cell, point in enumerate(self._points)
            if point.is_open_to(lane)
        ]
        if not turns:
            return None
        point = self._points[cell := min(turns)[1]]
        task = Assignment(cell, tuple(point.waiting[point.dealt : point.dealt + point.size]))
        point.dealt += len(task.reps)
        point.lanes.add(lane)
        self._dealt_to[task] = lane, time.monotonic()
        return task

    def ended(self, task: Assignment) -> None:
        """Tasks grow until they are slow, as much of a task's time does not depend on its size."""
        (lane, dealt), now = self._dealt_to.pop(task), time.monotonic()
        began = max(dealt, self._last_ends.get(lane, dealt))  # it may have waited behind another
        seconds, self._last_ends[lane] = max(now - began, 1e-6), now
        point, count = self._points[task.cell], len(task.reps)
        point.first_seconds = point.first_seconds or seconds
        point.seconds_each = min(point.seconds_each, seconds / count)
        growth = min(max(_QUICK / seconds, 1.5 * (seconds < _SLOW)), 8)
        point.size = min(max(int(count * growth), point.size), point.most)
