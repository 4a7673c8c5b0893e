"""Checking and repairing a map's shapes."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..formatting import Note, counted, listing
from ..numerics.arrays import Floats, Ints, Mask
from .antimeridian import short_way

_LARGEST = 1e100


def are_points(shapes: Any) -> bool:
    """Say whether checked shapes, which are all of one kind, are points."""
    return bool(shapely.get_dimensions(shapes[0]) == 0)


def centroids(shapes: Any) -> Floats:
    if len(shapes) and are_points(shapes):
        west, south, east, north = shapely.bounds(shapes).T  # far quicker than their coordinates
        if (west == east).all() and (south == north).all():  # none is a group of points
            return np.array([west, south]).T
    return shapely.get_coordinates(shapely.centroid(shapes))


def could_be_degrees(coordinates: Floats) -> bool:
    x, y = coordinates.T
    return bool(max(-x.min(), x.max()) <= 361 and max(-y.min(), y.max()) <= 90.001)


def spanning_note(ids: pd.Index) -> Note:
    text = (
        f"{counted(len(ids), 'shape')} with a side longer than 180° of longitude "
        f"{'is' if len(ids) == 1 else 'are'} taken the short way round the globe: {listing(ids)}."
    )
    return Note(text, ids)


def _areas_only(collection: Any) -> Any:
    """Drop the stray lines and points that clipping leaves beside a region's polygons."""
    parts = shapely.get_parts(shapely.get_parts(collection))
    return shapely.multipolygons(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def _plain_points(shapes: Any) -> Floats | None:
    """Return the coordinates, if all the shapes are single points that need no mending."""
    if len(shapes) < 2 or (shapely.get_type_id(shapes) != shapely.GeometryType.POINT).any():
        return None
    bounds = shapely.bounds(shapes)
    is_located = bounds.min() > -_LARGEST and bounds.max() < _LARGEST  # and so not NaN
    return bounds[:, :2] if is_located and not shapely.has_z(shapes).any() else None


def _note_shared(ids: pd.Index, centres: Floats, notes: list[str]) -> None:
    # One number for each place sorts much faster than two, and seldom repeats by chance.
    if np.diff(np.sort(centres[:, 0] + np.pi * centres[:, 1])).all():
        return
    if (shared := ids[pd.DataFrame(centres).duplicated(keep=False).to_numpy()]).size:
        text = f"{len(shared):,} regions share a location with another: {listing(shared)}."
        notes.append(Note(text, shared))


def _torn(shapes: Any, invalid: Mask, crs: Any) -> tuple[Ints, Any]:
    """Redraw the shapes that cross themselves by spanning 180°, which a repair would ruin."""
    places = np.flatnonzero(invalid)
    west, _, east, _ = shapely.bounds(shapes[places]).T
    # The CRS may be yet to be given. Then only a shape from one edge to the other is taken.
    places = places[east - west > (300 if crs is None else 180 if crs.is_geographic else np.inf)]
    if not len(places) or not could_be_degrees(shapely.get_coordinates(shapes[places])):
        return places[:0], shapes[:0]
    found, redrawn = short_way(shapes[places])
    return places[found], redrawn


def sound_shapes(given: gpd.GeoSeries, name: str, notes: list[str]) -> gpd.GeoSeries:
    """Check and repair the polygons or points, by id. Rows that have none are left out."""
    ids, shapes = given.index, np.asarray(given.array)
    if (points := _plain_points(shapes)) is not None:
        _note_shared(ids, points, notes)
        return given
    shapes = shapely.force_2d(shapes)
    located = np.abs(shapely.bounds(shapes)).max(axis=1, initial=0) < _LARGEST
    coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
    located[owners[np.isnan(coordinates).any(axis=1)]] = False
    dimensions = shapely.get_dimensions(shapes)
    if (dimensions[located] == 1).any() or len(set(dimensions[located])) > 1:
        odd = ids[located & (dimensions == 1 if (dimensions == 1).any() else dimensions == 0)]
        raise InputError(
            f"A map must be all polygons or all points, and in {name} these are not: "
            f"{listing(odd)}. Remove them, or use centroids throughout.",
            odd,
        )
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for place in np.flatnonzero(is_collection & located & (dimensions == 2)):
        shapes[place] = _areas_only(shapes[place])
    invalid = located.copy()
    invalid[located] = ~shapely.is_valid(shapes[located])
    if invalid.any():
        torn, redrawn = _torn(shapes, invalid, given.crs)
        if len(torn):
            shapes[torn], invalid[torn] = redrawn, False
            notes.append(spanning_note(ids[torn]))
        shapes[invalid] = shapely.make_valid(
            shapes[invalid], method="structure", keep_collapsed=False
        )
        located &= ~shapely.is_empty(shapes)
    if (mended := ids[invalid & located]).size:
        text = f"Repaired {counted(len(mended), 'invalid shape')}: {listing(mended)}."
        notes.append(Note(text, mended))
    if (lost := ids[~located]).size:
        notes.append(f"Dropped {counted(len(lost), 'row')} with no geometry: {listing(lost)}.")
    if located.sum() < 2:
        raise InputError(
            f"There are too few regions in {name}: {located.sum()} with a geometry. "
            "Neighbours need at least 2."
        )
    _note_shared(ids[located], centroids(shapes[located]), notes)
    return gpd.GeoSeries(shapes[located], ids[located], crs=given.crs, name=given.name)
