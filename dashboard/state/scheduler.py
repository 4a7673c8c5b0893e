"""Running a callback from any thread under the lock of a browser tab's document."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import panel as pn

from ..turns import TURNS


class Scheduler:
    """The only way in which a worker thread may change what a tab shows."""

    def __init__(self) -> None:
        self.is_closed = False
        self._document = pn.state.curdoc
        self._lock = threading.RLock()  # stands in for the document's, where there is no server
        self._until_loaded: list[Callable[[], None]] | None = []
        pn.state.onload(self._run_deferred)

    def schedule(self, callback: Callable[[], None]) -> None:
        """Run ``callback`` soon, holding the document's lock. Safe to call from any thread."""
        if self.is_closed:
            return
        if self._document is None:
            with self._lock:
                callback()
        else:
            # Bokeh empties a document just before `close`, and a stopped server has no event loop.
            with suppress(AttributeError, RuntimeError):
                self._document.add_next_tick_callback(partial(self._run_or_defer, callback))

    def schedule_in_turn(self, callback: Callable[[], None]) -> None:
        """As `schedule`, for a slow draw. On a crowded server it waits for its turn."""
        if not TURNS.defer(
            callback, partial(self._run_or_defer, callback), document=self._document
        ):
            self.schedule(callback)

    def run(self, callback: Callable[[], None]) -> None:
        """Run ``callback`` now, from one of the document's own, with its changes as one message."""
        if not self.is_closed:
            with self.hold():
                callback()

    def after_load(self, callback: Callable[[], None]) -> None:
        """Run ``callback`` once the browser has drawn the page, which may be now."""
        if self._document is None or self._until_loaded is None:
            callback()
        else:
            self._until_loaded.append(partial(self.schedule_in_turn, callback))

    @contextmanager
    def hold(self) -> Iterator[None]:
        """Send all the changes made inside to the browser as one message."""
        # On a worker thread pn.io.hold outlasts the document's lock, and can then drop a change
        # from the browser, such as a slider's release. But it alone holds a page that is loading.
        held = pn.io.unlocked() if pn.state.loaded else pn.io.hold(self._document)
        with self._lock, nullcontext() if self.is_closed else held:
            yield

    def close(self) -> None:
        """Drop all later callbacks, as the tab has gone."""
        self.is_closed = True

    def _run_or_defer(self, callback: Callable[[], None]) -> None:
        # Panel loses changes that are made after a browser has the page and before it is drawn.
        if self.is_closed:
            return
        context: Any = self._document and self._document.session_context
        if self._until_loaded is not None and context and context.session.connection_count:
            self._until_loaded.append(callback)
            return
        with self.hold():
            callback()

    def _run_deferred(self) -> None:
        deferred, self._until_loaded = self._until_loaded or [], None
        for callback in deferred:
            self.schedule(callback)
