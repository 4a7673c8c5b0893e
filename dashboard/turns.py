"""On a crowded server, slow draws take turns, and give way to anyone who is moving a slider.

They all share one interpreter. Thirty at once would each take thirty times as long, and so would
every slider.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from typing import Any, Literal, NamedTuple, get_args

import panel as pn

from . import throttle

_CROWD = 4  # open tabs
_LONGEST_TURN, _LONGEST_WAY_GIVEN = 3.0, 1.5  # seconds

DrawKind = Literal["numbers", "main figure", "lower rows", "figure"]
"""From the most urgent."""


class _Draw(NamedTuple):
    rank: int
    kind: DrawKind
    document: Any
    run: Callable[[], None]


class Turns:
    """The draws that wait. Everyone gets the most urgent kind first, and figures one by one."""

    def __init__(self) -> None:
        self.count_tabs: Callable[[], int] = lambda: 0
        """A shared server replaces this."""
        self._changed = threading.Condition()
        self._waiting: dict[object, _Draw] = {}
        self._thread: threading.Thread | None = None

    def defer(
        self,
        key: object,
        draw: Callable[[], None],
        kind: DrawKind = "numbers",
        document: Any = None,
    ) -> bool:
        """Queue a draw in place of any with the same key. False means that it need not wait."""
        document = document or pn.state.curdoc
        with self._changed:
            if document is None or (self.count_tabs() < _CROWD and key not in self._waiting):
                return False
            rank = get_args(DrawKind).index(kind)
            if kind == "figure":
                earlier = takewhile(lambda item: item[0] != key, self._waiting.items())
                rank += sum(each.kind == kind and each.document is document for _, each in earlier)
            self._waiting[key] = _Draw(rank, kind, document, draw)
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, daemon=True)
                self._thread.start()
            self._changed.notify()
        return True

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
            until = time.monotonic() + _LONGEST_WAY_GIVEN
            while throttle.is_anyone_waiting() and time.monotonic() < until:
                time.sleep(0.02)
            self._take_turn()

    def _take_turn(self) -> None:
        with self._changed:
            key = min(self._waiting, key=lambda key: self._waiting[key].rank)
            _, _, document, draw = self._waiting.pop(key)
        done = threading.Event()

        def run() -> None:
            try:
                draw()
            finally:
                done.set()

        with suppress(AttributeError, RuntimeError):  # its tab may have closed
            if document.session_context:
                document.add_next_tick_callback(run)
                done.wait(_LONGEST_TURN)


TURNS = Turns()
