"""Progress callbacks, through which a caller can also cancel."""

from collections.abc import Callable
from functools import partial

from ..errors import Cancelled, InputError

Progress = Callable[[float], bool | None]
"""A callback that gets the share of the work done, from 0 to 1. Returning ``False`` cancels."""
Reporter = Callable[[float], None]
"""A callback that gets the share done, and raises `Cancelled` when the work should stop."""


def _report(progress: Progress | None, share: float) -> None:
    if progress is not None and progress(share) is False:
        raise Cancelled


def reporter(progress: Progress | None) -> Reporter:
    """Wrap a caller's callback in one that raises ``Cancelled`` when asked to stop."""
    if not (progress is None or callable(progress)):
        raise InputError(
            f"progress must be a function of the share done, such as print, not {progress!r:.40}."
        )
    return partial(_report, progress)


def stage(report: Reporter, start: float, end: float) -> Reporter:
    """Make a reporter for the part of the work from ``start`` to ``end`` of the whole."""
    return lambda share: report(start + share * (end - start))
