"""`load`: from a file or a GeoDataFrame to checked regions."""

import os
import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .. import limits
from ..errors import InputError
from ..phrases import choices, counted, listing
from .reading import read_map
from .regions import Regions

ID_LIKE = re.compile(r"(^|_|poly|geo)id$|^id_|fips|code$|key$", re.IGNORECASE)


def load(
    source: str | os.PathLike[str] | gpd.GeoDataFrame,
    *,
    id: str | None = None,
    layer: str | None = None,
) -> Regions:
    """Read a map of polygons or points, with its data.

    Parameters
    ----------
    source : path or GeoDataFrame
        A GeoPackage, shapefile (zipped or not), GeoJSON, GeoParquet or FlatGeobuf file.
    id : str, optional
        The column that names each region. By default, a frame's own index, or else a column that
        looks like an id, or else the row number; a note says which.
    layer : str, optional
        Which map to read, in a file that holds several.
    """
    if isinstance(source, gpd.GeoDataFrame):
        frame, name = source, "the map"
    elif isinstance(source, str | os.PathLike):
        frame, name = read_map(Path(source).expanduser(), layer), Path(source).name
    else:
        raise InputError(f"Give a path or a GeoDataFrame, not a {type(source).__name__}.")
    return checked_regions(frame, id, name)


def checked_regions(
    frame: gpd.GeoDataFrame, id: str | None, name: str, credit: str = "", formula: str = ""
) -> Regions:
    if frame.active_geometry_name not in frame.columns:
        raise InputError(f"There is no geometry in {name}. Set one with set_geometry().")
    limits.REGIONS.check(len(frame), "The map has")
    limits.COLUMNS.check(len(frame.columns), "The map has")
    notes: list[str] = []
    frame = _with_text_headers(frame)
    frame, id = _indexed_by_id(frame, id, notes)
    frame = _with_sound_geometry(frame, name, notes)
    frame = _with_sound_crs(frame, notes)
    _note_coincident(frame, notes)
    return Regions(frame, notes, name=name, id_column=id, credit=credit, formula=formula)


def _with_text_headers(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    # A backtick quotes a name in a formula, so it cannot be part of one.
    frame = frame.rename(columns=lambda column: str(column).replace("`", "'")).copy()
    if frame.columns.has_duplicates:
        repeated = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"Several columns are named {repeated}. Give each its own name.")
    return frame


def id_text(value: Any) -> str:
    """An id as text: 7, 7.0 and " 7" are all "7", and "07" stays "07"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value).strip()


def _guess_id(frame: gpd.GeoDataFrame) -> str | None:
    columns = frame.columns.drop(frame.geometry.name)
    text = [column for column in columns if pd.api.types.is_string_dtype(frame[column])]
    named = sorted(filter(ID_LIKE.search, columns), key=lambda column: column.lower() != "id")
    for column in [*named, *text]:
        ids = frame[column].map(id_text)
        if ids.is_unique and (ids != "").all():
            return str(column)
    return None


def _indexed_by_id(
    frame: gpd.GeoDataFrame, id: str | None, notes: list[str]
) -> tuple[gpd.GeoDataFrame, str | None]:
    index = frame.index
    if id is not None and id not in frame.columns and id != index.name:
        columns = frame.columns.drop(frame.geometry.name)
        raise InputError(f"There is no column {id} to take ids from. {choices(id, columns)}")
    own_index = index.name is not None or not pd.api.types.is_integer_dtype(index)
    if id is None and not own_index:
        id = _guess_id(frame)
        notes.append(
            f"No id was named, so regions go by {f'the column {id}' if id else 'row number'}."
        )
        index = pd.RangeIndex(1, len(frame) + 1)
    column = id if id in frame.columns else None
    ids = pd.Index([id_text(value) for value in (frame[column] if column else index)], dtype=object)
    where = f"The id column {id}" if id else "The index"
    if (ids == "").any():
        rows = listing(np.flatnonzero(ids == "") + 1)
        raise InputError(f"{where} is blank in rows {rows}. Fill it in, or use another column.")
    if ids.has_duplicates:
        raise InputError(
            f"{where} repeats {listing(ids[ids.duplicated()].unique())}. "
            "Each region needs an id of its own: merge those rows, or use another column."
        )
    frame.index = ids
    if column:
        frame[column] = ids.to_numpy()
    return frame, column


def _with_sound_geometry(frame: gpd.GeoDataFrame, name: str, notes: list[str]) -> gpd.GeoDataFrame:
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    located = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    dimensions = shapely.get_dimensions(shapes)
    if (dimensions[located] == 1).any() or len(set(dimensions[located])) > 1:
        odd = dimensions == 1 if (dimensions == 1).any() else dimensions == 0
        raise InputError(
            f"A map must be all polygons or all points, and in {name} these are not: "
            f"{listing(frame.index[located & odd])}. Remove them, or use centroids throughout."
        )
    invalid = located & ~shapely.is_valid(shapes)
    if invalid.any():
        shapes[invalid] = shapely.make_valid(
            shapes[invalid], method="structure", keep_collapsed=False
        )
        located &= ~shapely.is_empty(shapes)
    if (repaired := frame.index[invalid & located]).size:
        notes.append(f"Repaired {counted(len(repaired), 'invalid shape')}: {listing(repaired)}.")
    if (lost := frame.index[~located]).size:
        notes.append(f"Dropped {counted(len(lost), 'row')} with no geometry: {listing(lost)}.")
    if located.sum() < 2:
        raise InputError(
            f"There are too few regions in {name}: {located.sum()} with a geometry. "
            "Neighbours need at least 2."
        )
    frame[frame.geometry.name] = gpd.GeoSeries(shapes, index=frame.index, crs=frame.crs)
    return frame[located]


def _with_sound_crs(frame: gpd.GeoDataFrame, notes: list[str]) -> gpd.GeoDataFrame:
    crs = frame.crs
    west, south, east, north = frame.total_bounds
    if crs is not None and crs.is_geographic:
        if max(-west, east) <= 361 and max(-south, north) <= 90.001:
            return frame
        notes.append(
            "The file says that its coordinates are longitude and latitude, but they are too "
            "large for that. They are taken as flat, and distances are in their own units."
        )
    elif crs is not None and crs.is_projected:
        if "mercator" in crs.name.lower() and "transverse" not in crs.name.lower():
            notes.append(
                f"The map is in {crs.name}, which stretches distances away from the equator. "
                "For true kilometres, convert it to EPSG:4326."
            )
        return frame
    else:
        notes.append("The map has no CRS, so distances are in its own units, not kilometres.")
    return frame.set_crs(None, allow_override=True)


def _note_coincident(frame: gpd.GeoDataFrame, notes: list[str]) -> None:
    centres = pd.DataFrame(shapely.get_coordinates(shapely.centroid(frame.geometry.to_numpy())))
    if (shared := frame.index[centres.duplicated(keep=False).to_numpy()]).size:
        notes.append(f"{len(shared):,} regions share a location with another: {listing(shared)}.")
