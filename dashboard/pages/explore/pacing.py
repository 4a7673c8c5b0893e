"""How often Explore's rows are drawn during a drag, so that the browser keeps up with it."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from ...components.layout import row
from ...state.store import State
from ...theme import asset

_EVERY = 400  # ms between two draws of a row that is in view, below the first such row


class InView(JSComponent):
    """Covers its parent unseen, and knows whether enough of that is on the screen to be read."""

    value = param.Boolean(True)

    _esm = asset("js/in_view.js")

    def __init__(self) -> None:
        styles = {"position": "absolute", "inset": "0", "pointer-events": "none"}
        super().__init__(styles=styles, margin=0, sizing_mode="stretch_both")  # type: ignore[no-untyped-call]


class PacedRow:
    """A row of cards. The top one in view follows each step, and those out of view the release."""

    def __init__(self, state: State, above: "list[PacedRow]", *cards: Any) -> None:
        self._state, self._above, self._in_view = state, list(above), InView()
        self._pending: dict[object, Callable[[], None]] = {}
        self._is_scheduled = False
        self.layout = row(*cards, self._in_view)
        self._in_view.param.watch(self._catch_up, "value")
        state.param.watch(self._catch_up, "dragging", precedence=1)
        for card in cards:
            card.pace = self._pace

    @property
    def is_in_view(self) -> bool:
        return bool(self._in_view.value)

    def _pace(self, key: object, draw: Callable[[], None]) -> None:
        self._pending[key] = draw
        is_first = self.is_in_view and not any(each.is_in_view for each in self._above)
        if is_first or not (self._state.dragging and pn.state.curdoc):
            self._pending.pop(key)()
        elif self.is_in_view and not self._is_scheduled:
            self._is_scheduled, scheduler = True, self._state.scheduler
            pn.state.curdoc.add_timeout_callback(lambda: scheduler.run(self._catch_up), _EVERY)

    def _catch_up(self, *_: object) -> None:
        self._is_scheduled = False
        while self._pending and (self.is_in_view or not self._state.dragging):
            self._pending.pop(next(iter(self._pending)))()
