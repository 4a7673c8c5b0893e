"""The buttons that save a simulation."""

from functools import partial

from whichw._live.simulating import FILES, Overview, file_of

from ...markup import Live, action, tag
from ...state import State, message_of


class Files:
    def __init__(self, state: State) -> None:
        self._state = state
        self.overview: Overview | None = None
        self.view = Live(self._save)
        self._draw("")

    def _save(self, name: str) -> None:
        def finish(found: bytes | BaseException) -> None:
            if isinstance(found, bytes):
                self.view.download(name, found)
            self._draw("" if isinstance(found, bytes) else message_of(found))

        if self.overview and name in FILES:
            self._state.in_background(partial(file_of, self.overview, name), finish)

    def _draw(self, problem: str) -> None:
        buttons = (action(label, name) for name, label in FILES.items())
        self.view.draw(
            tag("div", "Save", *buttons, class_="saving"),
            tag("p", problem, class_="warning", role="alert") if problem else "",
        )
