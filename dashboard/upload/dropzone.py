"""The upload button. Files can also be dropped anywhere on the page."""

from typing import Any, ClassVar

import param
from panel.custom import JSComponent

import whichw as ww

from ..theme import asset, stylesheet
from .controller import UploadController


class Upload(JSComponent):
    """Receives files in pieces. Panel's input checks sizes only in the browser."""

    help = param.String(
        "Upload a map, a table, a W or a study, or drop them anywhere on the page. "
        "A shapefile can come zipped, or as all its parts."
    )

    _esm = asset("js/upload.js")
    _stylesheets: ClassVar[list[str]] = [stylesheet()]

    def __init__(self, uploads: UploadController) -> None:
        super().__init__(width=76, margin=(7, 4))  # type: ignore[no-untyped-call]
        self._uploads = uploads

    def _handle_msg(self, data: Any) -> None:
        try:
            self._take(data)
        except (ww.InputError, OSError) as error:
            self._uploads.refuse(str(error))
            self._send_msg({"accepted": False})
        else:
            self._send_msg({"accepted": True})

    def _take(self, message: dict[str, Any]) -> None:
        staging = self._uploads.staging
        match message["step"]:
            case "start":
                self._uploads.start(str(message["name"]), int(message["size"]))
            case "piece":
                staging.append(bytes(message["data"]))
            case "end":
                staging.finish()
                self._uploads.files_changed()
            case _:
                raise ww.InputError("The browser could not read that. If it is a folder, zip it.")
