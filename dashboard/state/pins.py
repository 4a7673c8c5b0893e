"""Pinned fits, which stay in view for the current one to be compared with."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import whichw as ww
from whichw.fitting import FitSummary, Interval, summary_of

from .settings import Settings

if TYPE_CHECKING:
    from .store import State

PIN_LETTERS = "ABCD"


@dataclass(frozen=True, eq=False)
class Pin:
    """A fit's settings and a few of its numbers. The fit is let go, as its W may be large."""

    letter: str
    settings: Settings
    intervals: dict[tuple[str, str], Interval]
    spatial: tuple[str, Interval] | None
    outcome: str
    sample_hash: int
    aic: float | None
    summary: FitSummary

    @classmethod
    def of(cls, letter: str, settings: Settings, fit: ww.Fit) -> "Pin":
        """Pin the fit that these settings give."""
        numbers = fit.intervals, fit.spatial, fit.outcome, fit.sample_hash, fit.aic
        return cls(letter, settings, *numbers, summary_of(fit))

    @property
    def estimates(self) -> dict[str, float]:
        """The coefficients by name, as a study records them."""
        rows = self.intervals.items()
        return {name: row.estimate for (kind, name), row in rows if kind == "coefficient"}


def can_pin(state: "State") -> bool:
    """Say whether the fit on show is exact, current and not pinned yet, and a letter is free."""
    pinned = [state.workspace.request(pin.settings) for pin in state.pins]
    is_free = len(pinned) < len(PIN_LETTERS) and state.request not in pinned
    return is_free and state.exact_fit is not None


def add_pin(state: "State") -> None:
    """Pin the fit on show under the first free letter, if it can be pinned."""
    if (fit := state.exact_fit) and can_pin(state):
        letter = min(set(PIN_LETTERS) - {pin.letter for pin in state.pins})
        _keep(state, (*state.workspace.pins, Pin.of(letter, state.settings, fit)))


def remove_pin(state: "State", pin: Pin) -> None:
    """Unpin a fit, which frees its letter."""
    _keep(state, tuple(other for other in state.workspace.pins if other is not pin))


def _keep(state: "State", pins: tuple[Pin, ...]) -> None:
    state.workspace.pins = pins
    state.show_pins()
    for other in list(state.workspace.states):
        if other is not state:
            other.scheduler.schedule(other.show_pins)
