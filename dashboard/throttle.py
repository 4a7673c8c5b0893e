"""Holding back partial results, and the steps and jobs of users who drag at the same time.

The server then still answers a release quickly. A lone user's drag is never held back.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import whichw as ww

_STEP = 0.35  # seconds between two steps of a drag, for each user who is dragging
_LONGEST_STEP = 3.0
_ANSWER = 0.3  # seconds
_RECENT = 5.0  # seconds for which a move counts
_JOBS_REST, _LONGEST_REST = 4, 2.0  # times as long as they worked; seconds
_moves: dict[int, tuple[float, bool]] = {}
"""By tab: when a slider last moved there, and whether it is still held."""
_PARTIALS_EVERY = 1.5  # seconds


def note_move(tab: object, is_held: bool) -> None:
    """Record that a slider has moved in a browser tab."""
    _moves[id(tab)] = time.monotonic(), is_held


def _recent() -> list[bool]:
    now = time.monotonic()
    for tab, (then, _) in _moves.copy().items():
        if now - then > _RECENT:
            _moves.pop(tab, None)
    return [is_held for _, is_held in _moves.copy().values()]


def is_anyone_waiting() -> bool:
    """Say whether a slider has just moved in any tab, so that its fit may still be on its way."""
    return any(time.monotonic() - then < _ANSWER for then, _ in _moves.copy().values())


def between_steps() -> float:
    """Give the least seconds from one step of a drag to the next."""
    held = _recent()
    return min(_STEP * sum(held), _LONGEST_STEP) if len(held) > 1 else 0.0


def rest_after(worked: float) -> float:
    """Give the seconds for which a background job should pause, after so many of work."""
    return min(_JOBS_REST * worked, _LONGEST_REST) if len(_recent()) > 1 else 0.0


@contextmanager
def throttled(publish: Callable[[Any], None]) -> Iterator[Callable[[Any], None]]:
    """Give a ``partial`` callback that skips most results, but not the last before a stop."""
    due, latest = time.monotonic() + _PARTIALS_EVERY / 2, None

    def offer(result: Any) -> None:
        nonlocal due, latest
        latest = result
        if time.monotonic() > due:
            publish(result)
            due = time.monotonic() + _PARTIALS_EVERY

    try:
        yield offer
    except ww.Cancelled:
        if latest is not None:
            publish(latest)
        raise
