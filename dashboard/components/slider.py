"""A slider over a list of values, which tells a drag from a release."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from whichw.options import Value

from .. import throttle
from ..state.store import State
from ..theme import asset
from .widgets import fill


def value_text(value: Value, unit: str) -> str:
    """Write a slider's value with its unit."""
    return "none" if value is None else f"{value:g} {unit}".strip().replace(" °", "°")


class RangeInput(JSComponent):
    """The browser's own slider. ``on_move`` gets a place among ``texts``, and whether it is held.

    Panel's sliders report every 50 ms, whether the server is idle or behind. This one reports
    when its last move has been answered.
    """

    label, help = param.String(), param.String()
    texts = param.List(item_type=str)
    value = param.Integer()
    disabled = param.Boolean()
    answered = param.Integer(doc="The number of the last move that the server has taken up.")
    pause = param.Number(doc="Seconds for which the next step of a drag must then wait.")

    _esm = asset("js/slider.js")
    _stylesheets: ClassVar[list[str]] = [asset("templates/slider.css")]

    def __init__(self, on_move: Callable[[int, bool], None], **params: Any) -> None:
        super().__init__(margin=(2, 6, 5, 6), sizing_mode="stretch_width", **params)  # type: ignore[no-untyped-call]
        self._on_move = on_move

    def _handle_msg(self, data: Any) -> None:
        place, is_held = min(max(int(data["place"]), 0), len(self.texts) - 1), bool(data["is_held"])
        throttle.note_move(pn.state.curdoc, is_held)
        self.param.update(value=place, pause=throttle.between_steps(), answered=int(data["number"]))
        self._on_move(place, is_held)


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
        self.ticks, self._label = ticks, label
        # A typed value may lie between the ticks, or past their ends.
        self.values = sorted(
            {*ticks, value}, key=lambda v: v if isinstance(v, int | float) else math.inf
        )
        self.widget = RangeInput(
            lambda place, is_held: on_move(self.values[place], is_held),
            label=label,
            help=help,
            texts=[value_text(value, unit) for value in self.values],
            value=self.values.index(value),
        )

    def show(self, value: Value, why_idle: str) -> None:
        """Move the handle without reporting it. With ``why_idle``, grey the slider out."""
        label = f"{self._label} ({why_idle})" if why_idle else self._label
        self.widget.param.update(
            value=self.values.index(value), label=label, disabled=bool(why_idle)
        )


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
