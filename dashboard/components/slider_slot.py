"""A place for a slider whose ticks come with a result."""

from collections.abc import Callable, Sequence

import panel as pn

from whichw.options import Value

from ..state.store import State
from .slider import Slider
from .widgets import fill


class SliderSlot:
    def __init__(
        self, state: State, label: str, help: str, on_move: Callable[[Value, bool], None]
    ) -> None:
        self._state, self._label, self._help, self._on_move = state, label, help, on_move
        self._slider: Slider | None = None
        self._unit = ""
        self.view = pn.Column(sizing_mode="stretch_width")

    def show(self, ticks: Sequence[Value], value: Value, unit: str) -> None:
        """With no ticks, it is hidden."""
        slider = self._slider
        is_unfit = (
            slider is None
            or (slider.ticks, self._unit) != (ticks, unit)
            or value not in slider.values
        )
        if is_unfit and self._state.dragging:  # one that is replaced drops out of the user's hand
            return
        if is_unfit:
            slider = (
                Slider(self._label, self._help, unit, ticks, value, self._on_move)
                if ticks
                else None
            )
        self._slider, self._unit = slider, unit
        fill(self.view, [slider.widget] if slider else [])
        if slider:
            slider.show(value, "")
