"""A slider over a list of values, which tells a drag from a release."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.models import CustomJSTickFormatter
from param.parameterized import edit_constant

from whichw.options import Value

from .. import throttle
from ..state.store import State
from .widgets import fill

_NOT_RELEASED = -1
_LONGEST_WAIT = 3  # seconds


def value_text(value: Value, unit: str) -> str:
    """Write a slider's value with its unit."""
    return "none" if value is None else f"{value:g} {unit}".strip().replace(" °", "°")


class Slider:
    """A slider over ``ticks``. ``on_move`` gets the value, and whether the handle is held."""

    def __init__(
        self,
        label: str,
        help: str,
        unit: str,
        ticks: Sequence[Value],
        value: Value,
        on_move: Callable[[Value, bool], None],
    ) -> None:
        self.ticks, self._label, self._on_move = ticks, label, on_move
        # A typed value may lie between the ticks, or past their ends.
        self.values = sorted(
            {*ticks, value}, key=lambda v: v if isinstance(v, int | float) else math.inf
        )
        self._place = self.values.index(value)
        self._reported: float | None = None
        self._held_at: int | None = None
        self._is_showing = False
        texts = [value_text(value, unit) for value in self.values]
        self.widget = pmui.IntSlider(
            label=label,
            description=help,
            start=0,
            end=max(len(self.values) - 1, 1),
            value=self._place,
            format=CustomJSTickFormatter(args={"texts": texts}, code="return texts[tick] ?? ''"),
            tooltips=False,
            size="small",
            margin=(2, 6, 5, 6),
            sizing_mode="stretch_width",
            sx={"&.MuiSlider-root": {"padding": "9px 0"}},
            # The widget writes its value only once the browser is idle, long after a slow load.
            stylesheets=[f'label strong:empty::after {{ content: "{texts[self._place]}"; }}'],
        )
        self._await_release()
        self.widget.param.watch(self._moved, ["value", "value_throttled"])

    def _await_release(self) -> None:
        # A release is seen as a change in value_throttled. Without this reset there would be
        # none when the handle comes back to where it started.
        with edit_constant(self.widget):
            self.widget.value_throttled = _NOT_RELEASED

    def _moved(self, *events: Any) -> None:
        if self._is_showing:  # Panel reports a slider that is set from Python as released
            return
        new = {event.name: event.new for event in events}
        is_released = new.get("value_throttled", _NOT_RELEASED) != _NOT_RELEASED
        place = new["value_throttled"] if is_released else new.get("value", self._place)
        if is_released:
            throttle.note_move(pn.state.curdoc, is_held=False)
            self._held_at = None
            self._report(place, is_held=False)
            self._reported = None
            self._await_release()
        elif self._held_at is not None:  # a step is due, and the newest place wins
            self._held_at = place
        elif place != self._place:
            throttle.note_move(pn.state.curdoc, is_held=True)
            now = time.monotonic()
            wait = (self._reported or now) + throttle.between_steps() - now
            if wait > 0 and pn.state.curdoc:
                self._held_at = place
                pn.state.curdoc.add_timeout_callback(
                    self._catch_up, int(1000 * min(wait, _LONGEST_WAIT))
                )
            else:
                self._report(place, is_held=True)

    def _catch_up(self) -> None:
        place, self._held_at = self._held_at, None
        if place is not None:
            self._report(place, is_held=True)

    def _report(self, place: int, is_held: bool) -> None:
        self._place, self._reported = min(place, len(self.values) - 1), time.monotonic()
        self._on_move(self.values[self._place], is_held)

    def show(self, value: Value, why_idle: str) -> None:
        """Move the handle without reporting it. With ``why_idle``, grey the slider out."""
        if self.values[self._place] != value:
            self._place = self.values.index(value)
            self._is_showing = True
            try:
                self.widget.value = self._place
                self._await_release()
            finally:
                self._is_showing = False
        label = f"{self._label} ({why_idle})" if why_idle else self._label
        if self.widget.label != label:
            self.widget.param.update(label=label, disabled=bool(why_idle))


class SliderSlot:
    """Holds one slider, and replaces it when its ticks change."""

    def __init__(
        self, state: State, label: str, help: str, on_move: Callable[[Value, bool], None]
    ) -> None:
        self._state, self._label, self._help, self._on_move = state, label, help, on_move
        self._slider: Slider | None = None
        self._unit = ""
        self.view = pn.Column(sizing_mode="stretch_width")

    def show(self, ticks: Sequence[Value], value: Value, unit: str) -> None:
        """Show the value, on a new slider if the ticks have changed. With no ticks, show none."""
        old = self._slider
        if old is None or (old.ticks, self._unit) != (ticks, unit) or value not in old.values:
            if self._state.dragging:  # one that is replaced drops out of the user's hand
                return
            texts = self._label, self._help, unit
            self._slider = Slider(*texts, ticks, value, self._on_move) if ticks else None
            self._unit = unit
            fill(self.view, [self._slider.widget] if self._slider else [])
        if self._slider:
            self._slider.show(value, "")
