"""`open_study`. The file may come from a stranger: all of it is checked, and none is evaluated."""

import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from .. import limits
from ..errors import InputError
from ..experiments.netcdf import results_in
from ..formatting import Note
from ..labels import checked_labels
from ..regions.boundary_files import BOUNDARIES
from ..regions.io import tabular
from ..regions.io.archives import checked_members
from ..regions.io.context import ReadContext
from ..regions.io.formats import first_bytes
from ..regions.regions import Regions
from ..regions.shapes import are_points, sound_shapes
from ..regions.space import Space
from ..saving import FilePath
from ..weighting.io.matrix import labelled, on_map
from ..weighting.links import Links
from .contents import FORMAT, SUFFIX, VERSION, Contents, DataSpec, NoteSpec, named_in, recipes_of
from .study import OWN_FILES, Study
from .validation import as_kind

_MOST_JSON = 20_000_000  # bytes


def is_study(path: Path) -> bool:
    """Recognise a study by its name, or by its content if something has renamed it."""
    if path.suffix.lower() == SUFFIX:
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return "study.json" in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def open_study(path: FilePath) -> Study:
    """Open a file that `save_study` or the dashboard wrote.

    Parameters
    ----------
    path : path
        The file is checked, and nothing in it is run, so it may come from a stranger.

    Returns
    -------
    Study

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC", "queen")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_study(f"{folder}/crime.whichw", regions, fit)
    ...     ww.open_study(f"{folder}/crime.whichw").fit.formula
    'CRIME ~ INC'
    """
    source = Path(path).expanduser()
    first_bytes(source, source.name)
    try:
        checked_members(source, source.name)
        with zipfile.ZipFile(source) as archive:
            return _study_in(archive, source.name)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        reason = (str(error).splitlines() or [type(error).__name__])[0].strip("\"'. ")
        raise InputError(
            f"{source.name} is damaged, or is not a study: {reason:.120}. "
            "Save it again, or copy it afresh."
        ) from None


def _contents_of(archive: zipfile.ZipFile, name: str) -> Contents:
    if archive.getinfo("study.json").file_size > _MOST_JSON:
        raise ValueError("study.json is too large")
    document = json.loads(archive.read("study.json"))
    if document.get("format") != FORMAT or type(document.get("version")) is not int:
        raise ValueError("study.json names no format and version")
    if document["version"] > VERSION:
        raise InputError(
            f"{name} was saved by a newer whichw ({document.get('written_by')!s:.20}), in format "
            f"{document['version']}. This one reads up to format {VERSION}. Upgrade whichw."
        )
    contents: Contents = as_kind(document, Contents)
    return contents


def _study_in(archive: zipfile.ZipFile, name: str) -> Study:
    contents = _contents_of(archive, name)
    regions = _regions(_table(archive, "regions.parquet", name, gpd), contents.data, name)
    space, n = regions.space, len(regions)
    for place, spec in enumerate(contents.matrices):
        links = _table(archive, f"matrices/{place}.parquet", name, pd)
        entries = links.weight.to_numpy(float), (links.focal.to_numpy(), links.neighbor.to_numpy())
        matrix = on_map(labelled(sparse.coo_array(entries, (n, n)), regions.ids), space).matrix
        space.stored[spec.name] = Links(matrix, _notes(spec.notes, regions.ids))
        if spec.tuning:
            space.tunings[spec.name] = spec.tuning
    files = {each: archive.read(f"files/{place}") for place, each in enumerate(contents.files)}
    regions.saved_files = tuple(files.values())
    # One that is named and absent stands empty, so that saving again reads no file of this machine.
    named = named_in(recipes_of((contents.fit, *contents.pins), contents.comparisons), "file")
    OWN_FILES[space] = dict.fromkeys(named, b"") | files
    try:
        places = range(contents.simulations)
        runs = [results_in(archive.read(f"simulations/{place}.nc")) for place in places]
    except InputError as error:
        raise InputError(f"A simulation in {name} cannot be read. {error}") from None
    parts = contents.fit, contents.pins, contents.comparisons
    return Study(regions, *parts, runs, files, contents.view)


def _table(archive: zipfile.ZipFile, member: str, name: str, library: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "part.parquet")
        path.write_bytes(archive.read(member))
        tabular.read_parquet(path, name, ReadContext({}))  # for its limits on size, and on the CRS
        return library.read_parquet(path)


def _notes(specs: tuple[NoteSpec, ...], ids: tuple[str, ...]) -> tuple[str, ...]:
    known = set(ids)
    return tuple(Note(spec.text, (id for id in spec.ids if id in known)) for spec in specs)


def _regions(frame: gpd.GeoDataFrame, spec: DataSpec, name: str) -> Regions:
    """Check the saved data, which were cleaned before they were saved, and make them regions."""
    frame.index = frame.index.astype(object)
    ids, periods = frame.index.unique(), frame[spec.time].unique() if spec.time else [""]
    limits.REGIONS.check(len(ids), "The map has")
    if not all(isinstance(each, str) for each in (*ids, *periods, *frame.columns)):
        raise ValueError("its ids, periods and column names are not all text")
    is_regular = list(frame.index) == list(ids) * len(periods) and frame.columns.is_unique
    if not is_regular or (spec.time and any(frame[spec.time] != np.repeat(periods, len(ids)))):
        raise ValueError("its rows are not one for each region and period")
    given = frame.geometry.iloc[: len(ids)]
    shapes = sound_shapes(given, name, [])
    if len(shapes) < len(ids) or not shapely.equals_exact(shapes.array, given.array, 0).all():
        raise ValueError("some of its shapes are invalid")
    notes = _notes(spec.notes, tuple(ids))
    if spec.boundaries not in ("", *BOUNDARIES) or not (spec.has_map or are_points(shapes.array)):
        raise ValueError("its shapes are not of the kind that it says")
    space = Space(given.to_numpy(), frame.crs, tuple(ids), spec.boundaries, spec.has_map)
    regions = Regions(
        frame, notes, name=spec.name, id_column=spec.id_column, time=spec.time, space=space
    )
    regions.credit, regions.formula, regions.recipe = spec.credit, spec.formula, spec.recipe
    regions.labels = checked_labels(spec.labels)
    return regions
