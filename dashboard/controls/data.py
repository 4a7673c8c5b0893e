"""Choosing an example, or uploading a map."""

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from whichw._live.catalogue import UPLOAD_BYTES

from ..state import State
from ..workspace import read_upload
from .widgets import menu, select


class DataControls:
    def __init__(self, state: State) -> None:
        self._state = state
        self._data = select("Data", "An example, or a map that you uploaded.", state.open)
        self._upload = pmui.FileInput(
            label="Upload",
            description="Upload a GeoPackage, GeoJSON, GeoParquet or FlatGeobuf file, or a "
            "shapefile: zipped, or all its parts at once.",
            multiple=True,
            max_total_file_size=UPLOAD_BYTES.value,
            variant="outlined",
            size="small",
            width=92,
            margin=(6, 4),
            align="center",
        )
        if "uploaded_label" in self._upload.param:
            self._upload.uploaded_label = "Upload"
        self._upload.param.watch(self._uploaded, "value")
        state.watch(self._show, "settings", "activity")

    def _uploaded(self, event: Any) -> None:
        if event.new:
            files = list(zip(self._upload.filename, event.new, strict=True))
            self._state.open(partial(read_upload, files))
            self._state.soon(self._upload.clear)  # frees the bytes, and lets the file come again

    def _show(self) -> None:
        if not self._state.is_opening:
            self._data.show(self._state.settings.data, options=menu(self._state.workspace.titles))

    @property
    def view(self) -> pn.Row:
        return pn.Row(self._data.widget, self._upload, sizing_mode="stretch_width")
