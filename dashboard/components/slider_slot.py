"""A place for a slider whose ticks come with a result."""

from collections.abc import Callable, Sequence

import panel as pn

from whichw.options import Value

from ..state.store import State
from .slider import Slider
from .widgets import fill


class SliderSlot:
    """Holds one slider, and replaces it when its ticks change."""

    def __init__(
        self, state: State, label: str, help: str, on_move: Callable[[Value, bool], None]
    ) -> None:
        self._state, self._label, self._help, self._on_move = state, label, help, on_move
        self._slider: Slider | None = None
        self._unit, self._is_showing = "", False
        self.view = pn.Column(sizing_mode="stretch_width")

    def show(self, ticks: Sequence[Value], value: Value, unit: str) -> None:
        """Show the value, on a new slider if the ticks have changed. With no ticks, show none."""
        old = self._slider
        if old is None or (old.ticks, self._unit) != (ticks, unit) or value not in old.values:
            if self._state.dragging:  # one that is replaced drops out of the user's hand
                return
            texts = self._label, self._help, unit
            self._slider = Slider(*texts, ticks, value, self._moved) if ticks else None
            self._unit = unit
            fill(self.view, [self._slider.widget] if self._slider else [])
        if self._slider:
            self._is_showing = True
            self._slider.show(value, "")
            self._is_showing = False

    def _moved(self, value: Value, is_held: bool) -> None:
        if not self._is_showing:  # Panel reports a slider that is set from Python as released
            self._on_move(value, is_held)
