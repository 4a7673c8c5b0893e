"""An upload, from its arrival until it is accepted or discarded."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import param

import whichw as ww
from whichw.options import Value
from whichw.study import is_study

from ..errors import message_of
from ..state.dataset import Dataset
from ..state.store import State
from ..state.studies import Opened
from .read_cache import ReadCache
from .reader import UploadPreview, attempt


class UploadController(param.Parameterized):
    trial: UploadPreview | None = param.Parameter()  # type: ignore[assignment]
    """What the files gave when they were last read."""
    is_reading: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._state, self.staging = state, state.workspace.staging
        self.options: dict[str, Value] = {}
        self._role, self._shelf = "", ReadCache()
        self._request: object = None

    def resume(self) -> None:
        """Take up an upload that a reload interrupted."""
        if self.staging.paths and not self.staging.is_receiving:
            self.files_changed()

    def files_changed(self) -> None:
        if study := next(filter(is_study, self.staging.paths), None):
            self._open_study(study)
            return
        # Choices among the earlier files' columns may make no sense for these.
        self.options = {name: value for name, value in self.options.items() if name == "crs"}
        self._role, self._shelf = "", ReadCache()
        self._read()

    def start(self, name: str, size: int) -> None:
        self._state.workspace.require_room()
        self.staging.start(name, size)

    def set_option(self, name: str, value: Value) -> None:
        if name in ("layer", "sheet"):  # another one has other columns
            self.options = {k: v for k, v in self.options.items() if k in ("layer", "sheet")}
        self.options[name] = value or None
        self._read()

    def take_offer(self, place: str) -> None:
        """Answer as one of the last reading's offers does."""
        offers = self.trial.reading.offers if self.trial and not self.is_reading else []
        if place.isdecimal() and int(place) < len(offers):
            self.options |= {k: v or None for k, v in offers[int(place)].options.items()}
            self._read()

    def set_role(self, role: str) -> None:
        self.options, self._role = {}, role
        self._read()

    def remove(self, name: str) -> None:
        self.staging.remove(name)
        (self.files_changed if self.staging.paths else self.discard)()

    def discard(self) -> None:
        self.staging.clear()
        self.options, self._role, self._request = {}, "", None
        self._shelf = ReadCache()
        self.param.update(trial=None, is_reading=False)

    def refuse(self, message: str) -> None:
        """A file could not be taken in."""
        self.staging.abandon()
        self._request = None
        self.param.update(trial=UploadPreview.failed(ww.InputError(message)), is_reading=False)

    def accept(self) -> None:
        trial, workspace = self.trial, self._state.workspace
        if trial is None or trial.error or self.is_reading:
            return
        changes: dict[str, Any] = {}
        if trial.weights and trial.weights_file:
            name = workspace.keep_file(trial.weights_file.name, trial.weights_file.read_bytes())
            changes["recipe"] = str(trial.weights.parsed_recipe.changed(path=name))
        self.discard()
        if trial.regions:
            self._state.loader.open_new(partial(Dataset, trial.regions), **changes)
        else:
            self._state.change(**changes)

    def _open_study(self, path: Path) -> None:
        """It needs no preview, since it replaces nothing."""
        request = self._request = object()

        def finish(found: Opened | BaseException) -> None:
            if self._request is not request:
                return
            self.staging.remove(path.name)
            if not isinstance(found, Opened):
                self.refuse(message_of(found))
                return
            settings, self._state.notice = found.enter(self._state.workspace)
            self._state.workspace.earlier_edits.clear()
            self._state.change(**asdict(settings))
            (self.files_changed if self.staging.paths else self.discard)()

        self.is_reading = True
        self._state.in_background(lambda: Opened.of(ww.open_study(path)), finish)

    def _read(self) -> None:
        request = self._request = object()
        work = partial(
            attempt,
            self.staging.paths,
            dict(self.options),
            self._role,
            self._state.dataset,
            self._shelf,
        )

        def finish(found: UploadPreview | BaseException) -> None:
            if self._request is not request:
                return
            if not isinstance(found, UploadPreview):
                found = UploadPreview.failed(ww.InputError(message_of(found)))
            self.param.update(trial=found, is_reading=False)

        self.is_reading = True
        self._state.in_background(work, finish)
