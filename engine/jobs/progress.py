"""Progress callbacks, through which a caller can also cancel."""

from collections.abc import Callable
from functools import partial

from ..errors import Cancelled

Progress = Callable[[float], bool | None]
"""Called with the share of the work done, from 0 to 1. Returning ``False`` cancels."""


def _report(progress: Progress | None, share: float) -> None:
    if progress is not None and progress(share) is False:
        raise Cancelled


def reporter(progress: Progress | None) -> Callable[[float], None]:
    """Wrap a caller's callback in one that raises ``Cancelled`` when asked to stop."""
    return partial(_report, progress)
