"""One tab's upload, from its arrival until it is accepted or discarded."""

from functools import partial
from typing import Any

import param

import whichw as ww
from whichw._live.catalogue import Value
from whichw._live.trial import Trial, attempt

from .inbox import Inbox
from .state import State, message_of


class Importing(param.Parameterized):
    trial: Trial | None = param.Parameter()  # type: ignore[assignment]
    """What the files gave when they were last read."""
    is_reading: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._state, self.inbox = state, Inbox()
        self.options: dict[str, Value] = {}
        self._role = ""
        self._request: object = None

    def files_changed(self) -> None:
        """Choices among the earlier files' columns may make no sense for these."""
        self.options = {name: value for name, value in self.options.items() if name == "crs"}
        self._role = ""
        self._read()

    def set_option(self, name: str, value: Value) -> None:
        if name in ("layer", "sheet"):  # another one has other columns
            self.options = {k: v for k, v in self.options.items() if k in ("layer", "sheet")}
        self.options[name] = value or None
        self._read()

    def set_role(self, role: str) -> None:
        self.options, self._role = {}, role
        self._read()

    def remove(self, name: str) -> None:
        self.inbox.remove(name)
        (self.files_changed if self.inbox.paths else self.discard)()

    def discard(self) -> None:
        self.inbox.clear()
        self.options, self._role, self._request = {}, "", None
        self.param.update(trial=None, is_reading=False)

    def refuse(self, message: str) -> None:
        """A file could not be taken in."""
        self.inbox.abandon()
        self._request = None
        self.param.update(trial=Trial.failed(ww.InputError(message)), is_reading=False)

    def accept(self) -> None:
        trial, workspace = self.trial, self._state.workspace
        if trial is None or trial.error or self.is_reading:
            return
        changes: dict[str, Any] = {}
        if trial.weights and trial.weights_file:
            name = workspace.keep_file(trial.weights_file.name, trial.weights_file.read_bytes())
            changes["recipe"] = str(trial.weights._recipe.changed(path=name))
        self.discard()
        if trial.dataset:
            self._state.use(workspace.keep(trial.dataset), **changes)
        else:
            self._state.change(**changes)

    def _read(self) -> None:
        request = self._request = object()
        work = partial(
            attempt, self.inbox.paths, dict(self.options), self._role, self._state.dataset
        )

        def finish(found: Trial | BaseException) -> None:
            if self._request is not request:
                return
            if not isinstance(found, Trial):
                found = Trial.failed(ww.InputError(message_of(found)))
            self.param.update(trial=found, is_reading=False)

        self.is_reading = True
        self._state.in_background(work, finish)
