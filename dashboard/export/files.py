"""The files that a card's `Export` can be saved as."""

from collections.abc import Sequence

import whichw as ww
from whichw.plotting import figure_bytes
from whichw.study import map_bytes, table_bytes

from ..components.view import Export

_TABLES = {"csv": "CSV", "xlsx": "Excel", "tex": "LaTeX"}
_FIGURES = {"pdf": "PDF", "svg": "SVG", "png": "PNG"}


def by_title(exports: Sequence[Export]) -> dict[str, Export]:
    """Key exports by their titles, numbering any title that is repeated."""
    found: dict[str, Export] = {}
    for place, export in enumerate(exports, 1):
        found[f"{export.title} ({place})" if export.title in found else export.title] = export
    return found


def table_formats(export: Export) -> dict[str, str]:
    """Give the labels of the formats of an export's numbers, by file suffix."""
    if export.frame is None:
        return {}
    return _TABLES | {"gpkg": "GeoPackage"} if export.is_by_region else _TABLES


def figure_formats(export: Export) -> dict[str, str]:
    """Give the labels of the formats of an export's figure, by file suffix."""
    return _FIGURES if export.figure else {}


def export_bytes(export: Export, format: str, regions: ww.Regions) -> bytes:
    """Write an export as a file. A GeoPackage takes its shapes from ``regions``."""
    if export.figure and format in figure_formats(export):
        return figure_bytes(export.figure(), format)
    if export.frame and format in table_formats(export):
        frame = export.frame()
        return map_bytes(regions, frame) if format == "gpkg" else table_bytes(frame, format)
    raise ww.InputError(f"{export.title} cannot be saved in that format.")
