"""The files that a card's `Export` can be saved as."""

from collections.abc import Sequence
from typing import NamedTuple

import whichw as ww
from whichw import plotting, tables
from whichw.saving import file_stem
from whichw.study import map_bytes

from ..components.view import Export

_FIGURES = {"pdf": "PDF", "svg": "SVG", "png": "PNG"}


class Finish(NamedTuple):
    """The export panel's choices."""

    has_stars: bool = False
    width: str = "two_columns"


def by_title(exports: Sequence[Export]) -> dict[str, Export]:
    """Key exports by their titles, numbering any title that is repeated."""
    found: dict[str, Export] = {}
    for place, export in enumerate(exports, 1):
        found[f"{export.title} ({place})" if export.title in found else export.title] = export
    return found


def file_stems(titles: Sequence[str]) -> dict[str, str]:
    """Name each title's file. Titles that differ only in their signs, or late, are numbered."""
    found: dict[str, str] = {}
    for place, title in enumerate(titles, 1):
        stem = file_stem(title)
        found[title] = f"{stem}_{place}" if stem in found.values() else stem
    return found


def table_formats(export: Export) -> dict[str, str]:
    """Give the labels of the formats of an export's numbers, by file suffix."""
    if not (export.frame or export.fits):
        return {}
    return (
        tables.TABLE_FORMATS | {"gpkg": "GeoPackage"}
        if export.is_by_region
        else tables.TABLE_FORMATS
    )


def figure_formats(export: Export) -> dict[str, str]:
    """Give the labels of the formats of an export's figure, by file suffix."""
    return _FIGURES if export.figure else {}


def export_bytes(
    export: Export, format: str, regions: ww.Regions, finish: Finish | None = None
) -> bytes:
    """Write an export as a file. ``regions`` give the labels, and a GeoPackage's shapes."""
    finish = finish or Finish()
    if export.figure and format in figure_formats(export):
        return plotting.figure_bytes(export.figure(), format, finish.width)
    if export.fits and format in table_formats(export):
        table = ww.regression_table(export.fits(), stars=finish.has_stars)
        return tables.table_bytes(table, format, export.title, regions.labels)
    if export.frame and format == "gpkg" and export.is_by_region:
        return map_bytes(regions, export.frame())
    if export.frame and format in table_formats(export):
        shorter = export.shorter() if export.shorter else None
        return tables.table_bytes(export.frame(), format, export.title, regions.labels, shorter)
    raise ww.InputError(f"{export.title} cannot be saved in that format.")
