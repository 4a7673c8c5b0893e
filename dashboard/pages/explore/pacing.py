"""How often Explore's rows are drawn during a drag, so that the browser keeps up with it."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from ...components.layout import row
from ...state.store import State
from ...theme import asset

_TICK, _PAUSE = 0.22, 0.18  # seconds. With no new fit for the second, the drag has paused.
_EVERY = 0.35  # seconds between two draws of a row that is in view, below the first such row


class InView(JSComponent):
    """Covers its parent unseen, and knows whether enough of that is on the screen to be read."""

    value = param.Boolean(True)

    _esm = asset("js/in_view.js")

    def __init__(self) -> None:
        styles = {"position": "absolute", "inset": "0", "height": "100%", "pointer-events": "none"}
        super().__init__(styles=styles, margin=0, sizing_mode="stretch_width")  # type: ignore[no-untyped-call]


class Pacer:
    """The top row in view follows each step, and others in view some. All catch up in a pause."""

    def __init__(self, state: State) -> None:
        self._state, self._rows = state, list[InView]()
        self._pending: dict[object, tuple[InView, Callable[[], None]]] = {}
        self._last_step = self._last_draw = 0.0
        self._is_ticking = False
        state.param.watch(self._after_release, "dragging", precedence=1)

    def row(self, *cards: Any) -> pn.Row:
        """Put cards side by side, under the rows so far."""
        self._rows.append(in_view := InView())
        for card in cards:
            card.pace = partial(self._pace, in_view)
        return row(*cards, in_view)

    def _pace(self, own: InView, key: object, draw: Callable[[], None]) -> None:
        self._pending[key], self._last_step = (own, draw), time.monotonic()
        is_first = own is next((each for each in self._rows if each.value), None)
        if is_first or not (self._state.dragging and pn.state.curdoc):
            self._pending.pop(key)[1]()
        elif not self._is_ticking:
            self._tick_later()

    def _tick_later(self) -> None:
        self._is_ticking, tick = True, partial(self._state.scheduler.run, self._tick)
        document: Any = pn.state.curdoc
        document.add_timeout_callback(tick, int(1000 * _TICK))

    def _tick(self) -> None:
        self._is_ticking, now = False, time.monotonic()
        if now - self._last_step >= _PAUSE:
            self._catch_up(list(self._pending))
        elif now - self._last_draw >= _EVERY:
            self._last_draw = now
            self._catch_up([key for key, (own, _) in self._pending.items() if own.value])
        if self._pending:
            self._tick_later()

    def _after_release(self, *_: object) -> None:
        if not self._state.dragging:
            self._catch_up(list(self._pending))

    def _catch_up(self, keys: list[object]) -> None:
        for key in keys:
            self._pending.pop(key)[1]()
