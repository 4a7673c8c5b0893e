"""Undo and redo, for changes to the data, the model and W."""

from collections import deque
from dataclasses import asdict
from typing import Any

from .settings import Settings

FITTED = ("period", "left_out", "formula", "recipe", "model", "method", "options")
"""The settings that a fit depends on, beside the data."""
_STEPS = 200


def _fitted(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in ("data", *FITTED)}


class History:
    """The settings before each change, and those that an undo has left."""

    def __init__(self) -> None:
        self.past: deque[Settings] = deque(maxlen=_STEPS)
        self.future: deque[Settings] = deque(maxlen=_STEPS)

    def record(self, before: Settings, after: Settings) -> None:
        """Add a step, if the data, the model or W have changed."""
        if _fitted(before) != _fitted(after):
            self.past.append(before)
            self.future.clear()

    def step(self, now: Settings, is_back: bool) -> dict[str, Any]:
        """Go one step back or forth, and return the changes to make; none if there is no step."""
        source, sink = (self.past, self.future) if is_back else (self.future, self.past)
        if not source:
            return {}
        sink.append(now)
        target = source.pop()
        if target.data == now.data:
            return _fitted(target)
        # The other settings name regions and columns, so they go with their data.
        return asdict(target) | {"page": now.page, "is_presenting": now.is_presenting}
