"""Showing the engine's partial results no more often than a page can draw them."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import whichw as ww

_EVERY = 1.5  # seconds


@contextmanager
def throttled(publish: Callable[[Any], None]) -> Iterator[Callable[[Any], None]]:
    """Give a ``partial`` callback that skips most results, but not the last before a stop."""
    due, latest = time.monotonic() + _EVERY / 2, None

    def offer(result: Any) -> None:
        nonlocal due, latest
        latest = result
        if time.monotonic() > due:
            publish(result)
            due = time.monotonic() + _EVERY

    try:
        yield offer
    except ww.Cancelled:
        if latest is not None:
            publish(latest)
        raise
