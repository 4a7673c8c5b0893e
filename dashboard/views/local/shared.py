"""Controls that both parts of the Local page have."""

from collections.abc import Callable, Sequence

import panel as pn

import whichw as ww
from whichw._live.catalogue import Value

from ...controls.slider import Slider
from ...controls.widgets import Typed, fill
from ...state import State


class SliderSlot:
    """A slider whose ticks come with a result."""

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


def finder(state: State) -> Typed:
    def find(text: str) -> None:
        found = state.dataset.find(text.strip()) if text.strip() else ""
        if found is None:
            raise ww.InputError("No such name or id.")
        state.change(place=found)

    return Typed(
        "Find a region", "Type its name or id, and press Enter; or click it on a map.", find
    )
