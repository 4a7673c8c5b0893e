"""What the dashboard's slow pieces of work share."""

from typing import Any, Protocol

from ..caching import LRUCache
from ..parallel.progress import Progress
from ..weighting.tuning import Tuning

__all__ = ["Memory", "Tuning", "Work"]

Memory = LRUCache[Any]


class Work(Protocol):
    """It keeps what it has found when it is stopped, and goes on from there when run again."""

    def run(self, progress: Progress) -> None: ...
