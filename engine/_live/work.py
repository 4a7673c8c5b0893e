"""What the dashboard's slow pieces of work share."""

from typing import Any, Protocol

from ..caching import Recent
from ..jobs.progress import Progress
from ..weighting.tuning import Tuning

__all__ = ["Memory", "Tuning", "Work"]

Memory = Recent[Any]


class Work(Protocol):
    """It keeps what it has found when it is stopped, and goes on from there when run again."""

    def run(self, progress: Progress) -> None: ...
