"""An upload, from its arrival until it is accepted or discarded."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import param

import whichw as ww
import whichw.study
from whichw.options import Value
from whichw.weighting import FileInspector, Inspection

from ..state.corrections import open_upload
from ..state.store import State
from ..state.studies import Opened
from ..tasks import Task


class UploadController(param.Parameterized):
    """Reads the staged files in the background. Nothing changes until `accept` is called."""

    inspection: Inspection | None = param.Parameter()  # type: ignore[assignment]
    """What the files gave when they were last read."""
    is_reading: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._state, self.staging = state, state.tab.staging
        self.options: dict[str, Value] = {}
        self._role, self._inspector = "", FileInspector(())
        self._task: Task[Callable[[], Any], Inspection | Opened] = Task(
            state, lambda read, _: read(), is_urgent=True
        )
        self._task.param.watch(self._take_result, "status")

    @property
    def _study(self) -> Path | None:
        return next((path for path in self.staging.paths if whichw.study.is_study(path)), None)

    def resume(self) -> None:
        """Take up an upload that a reload interrupted."""
        if self.staging.paths and not self.staging.is_receiving:
            self.files_changed()

    def start(self, name: str, size: int) -> None:
        """Begin to receive a file, if there is room for it."""
        self._state.workspace.require_room()
        self.staging.start(name, size)

    def files_changed(self) -> None:
        """Read the staged files afresh. A study opens at once, since it replaces nothing."""
        if not self.staging.paths:
            self.discard()
        elif study := self._study:
            self._submit(lambda: Opened.of(ww.open_study(study)))
        else:
            self._role, self._inspector = "", FileInspector(self.staging.paths)
            # Choices among the earlier files' columns may make no sense for these.
            self._inspect({name: value for name, value in self.options.items() if name == "crs"})

    def set_option(self, name: str, value: Value) -> None:
        """Read the files again with one option changed."""
        kept = self.options
        if name in ("layer", "sheet"):  # another one has other columns
            kept = {k: v for k, v in kept.items() if k in ("layer", "sheet")}
        if name in ("boundaries", "country", "table_id"):  # it has other places
            kept = {k: v for k, v in kept.items() if k not in ("table_id", "matches")}
        self._inspect({**kept, name: value})

    def take_offer(self, place: str) -> None:
        """Read the files again with the options of the offer that has this number."""
        offers = self.inspection.context.offers if self.inspection and not self.is_reading else []
        if place.isdecimal() and int(place) < len(offers):
            options = offers[int(place)].options
            if "role" in options:
                self.set_role(str(options["role"]))
            else:
                self._inspect({**self.options, **options})

    def set_role(self, role: str) -> None:
        """Read a lone table again: as points, as data for a map or for none, or as a W."""
        self._role = role
        self._inspect({})

    def remove(self, name: str) -> None:
        """Take one file out of the upload."""
        self.staging.remove(name)
        self.files_changed()

    def discard(self) -> None:
        """Drop all the files, and close the preview."""
        self.staging.clear()
        self.options, self._role, self._inspector = {}, "", FileInspector(())
        self._finish(None)

    def refuse(self, message: str) -> None:
        """Give up the file that is arriving, and show why."""
        self.staging.abandon()
        self._finish(Inspection(error=ww.InputError(message)))

    def accept(self) -> None:
        """Switch to the data and the W that the files hold."""
        found, workspace = self.inspection, self._state.workspace
        if found is None or found.error or self.is_reading:
            return
        changes: dict[str, Any] = {}
        if found.weights and found.weights_file:
            name = workspace.keep_file(found.weights_file.name, found.weights_file.read_bytes())
            changes["recipe"] = str(found.weights.parsed_recipe.changed(path=name))
        self.discard()
        if found.regions:
            if changes and not found.regions.space.has_map:
                found.regions.recipe = changes.pop("recipe")
            open_upload(self._state, found.regions, **changes)
        else:
            self._state.change(**changes)

    def _inspect(self, options: dict[str, Value]) -> None:
        self.options = {name: value or None for name, value in options.items()}
        current = self._state.dataset.whole, self._state.settings.period
        self._submit(partial(self._inspector.inspect, *current, self.options, self._role))

    def _submit(self, read: Callable[[], Any]) -> None:
        self.is_reading = True
        self._task.submit(read)

    def _finish(self, found: Inspection | None) -> None:
        self._task.cancel()  # so that the next result changes its status, however quick it is
        self.param.update(inspection=found, is_reading=False)

    def _take_result(self, *_: object) -> None:
        found, error = self._task.result, self._task.error
        if self._task.status not in ("done", "failed"):
            return
        if isinstance(found, Inspection) and not error:
            self._finish(found)
            return
        if study := self._study:
            self.staging.remove(study.name)
        if not isinstance(found, Opened):
            self.refuse(error)
            return
        self._task.cancel()
        settings, self._state.notice = found.enter(self._state.workspace, self._state.tab)
        self._state.change(**asdict(settings))
        self.files_changed()
