"""The buttons that save a result as a file."""

from collections.abc import Callable, Mapping
from functools import partial

from whichw.weighting import FILE_FORMATS

from ..components.html import Live, action, tag
from ..errors import message_of
from ..state.request import FitRequest
from ..state.store import State

File = tuple[str, Callable[[], str | bytes]]
"""Its name, and what writes its content."""


class Saving:
    def __init__(
        self,
        state: State,
        lead: str,
        formats: Mapping[str, tuple[str, str]],
        file: Callable[[str], File | None],
    ) -> None:
        """Each format has a label and a hint. ``file`` gives None if there is nothing to save."""
        self._state, self._formats, self._file = state, formats, file
        buttons = (action(label, name, hint) for name, (label, hint) in formats.items())
        self._buttons = tag("div", lead, *buttons, class_="saving")
        self.view = Live(self._save).draw(self._buttons)

    def _save(self, format: str) -> None:
        if file := format in self._formats and self._file(format):
            self._state.in_background(file[1], partial(self._deliver, file[0]))

    def _deliver(self, name: str, found: str | bytes | BaseException) -> None:
        problem: object = ""
        if isinstance(found, BaseException):
            problem = tag("p", message_of(found), class_="warning", role="alert")
        else:
            self.view.download(name, found)
        self.view.draw(self._buttons, problem)


def saving_weights(state: State, question: Callable[[], FitRequest | None]) -> Saving:
    def file(format: str) -> File | None:
        name, asked = f"weights{FILE_FORMATS[format].suffix}", question()
        return (name, partial(asked.weights_text, format)) if asked else None

    formats = {name: (form.label, form.help) for name, form in FILE_FORMATS.items()}
    return Saving(state, "Save this W as", formats, file)
