"""The buttons that save a W as a file."""

from collections.abc import Callable
from functools import partial

from whichw._live.catalogue import FILE_FORMATS
from whichw._live.figures import Question

from ..markup import Live, action, tag
from ..state import State, message_of


class Saving:
    def __init__(self, state: State, question: Callable[[], Question | None]) -> None:
        self._state, self._question = state, question
        self.view = Live(self._save)
        self._draw("")

    def _save(self, format: str) -> None:
        def finish(found: str | BaseException) -> None:
            if isinstance(found, str):
                self.view.download(f"weights{FILE_FORMATS[format].suffix}", found)
            self._draw("" if isinstance(found, str) else message_of(found))

        if question := self._question():
            self._state.in_background(partial(question.weights_text, format), finish)

    def _draw(self, problem: str) -> None:
        buttons = (action(form.label, name, form.help) for name, form in FILE_FORMATS.items())
        self.view.draw(
            tag("div", "Save this W as", *buttons, class_="saving"),
            tag("p", problem, class_="warning", role="alert") if problem else "",
        )
