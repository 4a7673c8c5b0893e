"""Telling dropped files apart by their content: a map, a table or a W."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from whichw.errors import InputError
from whichw.regions.ids import match_ids
from whichw.regions.io.context import Reading
from whichw.weighting.io.matrix import Labelled
from whichw.weighting.io.reader import read_weights

_SIDECARS = (".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")


def without_sidecars(paths: Sequence[Path]) -> list[Path]:
    """A .dbf is a table of its own, unless a shapefile's other parts come with it."""
    stems = {p.stem.casefold() for p in paths if p.suffix.lower() in (".shp", ".shx", ".prj")}
    parts = [path for path in paths if path.suffix.lower() == ".dbf"]
    sidecars = [path for path in parts if path.stem.casefold() in stems]
    sidecars += [path for path in paths if path.name.lower().endswith(_SIDECARS)]
    tables = {path.stem.casefold() for path in parts if path not in sidecars}
    orphans = [path for path in sidecars if path.stem.casefold() not in tables]
    if orphans and not any(path.suffix.lower() == ".shp" for path in paths):
        raise InputError(f"{orphans[0].name} is one part of a shapefile. Add its .shp file.")
    return [path for path in paths if path not in sidecars]


def read_as_w(path: Path) -> Labelled | None:
    try:
        return read_weights(path.read_bytes(), path.name, Reading({}))
    except InputError:
        return None


def is_plainly_w(found: Labelled | None) -> bool:
    """Whether a table's rows and columns are the same regions, as those of data are not."""
    if found is None or not found.matrix.nnz:
        return False
    if found.lists_islands:  # a square table, which data seldom are
        return len(found.ids) > 5 or not found.matrix.diagonal().any()
    starts = np.diff(found.matrix.indptr) > 0
    ends = np.bincount(found.matrix.indices, minlength=len(starts)) > 0
    is_crossing = found.matrix.nnz >= starts.sum() * ends.sum()  # as of regions and periods
    return bool(
        (starts & ends).mean() > 0.5 and found.matrix.nnz > starts.sum() and not is_crossing
    )


def is_w_of(found: Labelled | None, ids: Sequence[str]) -> bool:
    """Read as a list of links, a table of data would have its values among the ids."""
    return found is not None and bool((match_ids(ids, found.ids, "").places >= 0).mean() > 0.9)
