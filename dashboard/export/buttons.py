"""Buttons inside a card that download a result as a file."""

from collections.abc import Callable, Mapping
from functools import partial

from whichw.weighting import FILE_FORMATS

from ..components.html import Live, action, tag
from ..state.request import FitRequest
from ..state.store import State
from ..tasks import run_once

File = tuple[str, Callable[[], str | bytes]]
"""A file's name, and the function that writes its content."""


class DownloadButtons:
    """A row with one button for each format, whose label and hint are in ``formats``.

    ``file`` gets the format, and gives None if there is nothing to save.
    """

    def __init__(
        self,
        state: State,
        lead: str,
        formats: Mapping[str, tuple[str, str]],
        file: Callable[[str], File | None],
    ) -> None:
        self._state, self._formats, self._file = state, formats, file
        buttons = (action(label, name, hint) for name, (label, hint) in formats.items())
        self._buttons = tag("div", lead, *buttons, class_="saving")
        self.view = Live(self._save).draw(self._buttons)

    def _save(self, format: str) -> None:
        if file := format in self._formats and self._file(format):
            name, write = file
            self.view.draw(self._buttons)
            run_once(self._state, write, partial(self.view.download, name), self._show_problem)

    def _show_problem(self, problem: str) -> None:
        self.view.draw(self._buttons, tag("p", problem, class_="warning", role="alert"))


def weights_buttons(state: State, get_request: Callable[[], FitRequest | None]) -> DownloadButtons:
    """Make the buttons that save the W of a request in each of the formats for weights."""

    def file(format: str) -> File | None:
        name, request = f"weights{FILE_FORMATS[format].suffix}", get_request()
        return (name, partial(request.weights_text, format)) if request else None

    formats = {name: (form.label, form.help) for name, form in FILE_FORMATS.items()}
    return DownloadButtons(state, "Save this W as", formats, file)
