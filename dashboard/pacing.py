"""Sharing the server among users who drag at once, so that a release is still answered quickly."""

import time

_STEP = 0.15  # seconds between two steps, for each user who is dragging
_STILL_DRAGGING = 0.5  # seconds after a slider last moved
_moved: dict[int, float] = {}


def pause_for(slider: object) -> float:
    """Note that a slider moved. Gives the least time between its steps: none for a lone user."""
    now = _moved[id(slider)] = time.monotonic()
    for other, then in list(_moved.items()):
        if now - then > _STILL_DRAGGING:
            _moved.pop(other, None)
    return _STEP * len(_moved) if len(_moved) > 1 else 0.0


def released(slider: object) -> None:
    _moved.pop(id(slider), None)
