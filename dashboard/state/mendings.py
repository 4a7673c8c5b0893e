"""What the Diagnose page has changed in W or the model, kept to be shown and undone."""

from typing import NamedTuple

import whichw as ww

from .settings import Settings

_MOST_KEPT = 6


class Mending(NamedTuple):
    """One change, with the settings from before it."""

    settings: Settings
    before: "ww.Fit"
    after: "ww.Fit"
    refinement: "ww.Refinement | None" = None


class Mendings:
    """The latest changes, each found by the settings that it led to."""

    def __init__(self) -> None:
        self._all: list[Mending] = []

    def add(self, mending: Mending, is_large: bool) -> None:
        """Keep a change. On a large map it replaces the others, as their fits take much memory."""
        self._all = [mending] if is_large else [*self._all, mending][-_MOST_KEPT:]

    def to(self, now: Settings) -> Mending | None:
        """Find the change that led to these data, this model and this W."""
        for each in reversed(self._all):
            then = each.settings
            data = then.data, then.period, then.left_out, then.formula
            found = *data, each.after.model, each.after.weights.recipe
            if found == (now.data, now.period, now.left_out, now.formula, now.model, now.recipe):
                return each
        return None
