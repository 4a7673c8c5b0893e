"""Checking and repairing a map's shapes."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..phrases import Note, counted, listing


def _areas_only(collection: Any) -> Any:
    """Clipping leaves stray lines and points beside a region's polygons."""
    parts = shapely.get_parts(shapely.get_parts(collection))
    return shapely.multipolygons(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def sound_shapes(given: gpd.GeoSeries, name: str, notes: list[str]) -> gpd.GeoSeries:
    """The valid polygons or points, by id. Rows that have none are left out."""
    ids, shapes = given.index, shapely.force_2d(given.to_numpy())
    located = np.abs(shapely.bounds(shapes)).max(axis=1, initial=0) < 1e100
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
    centres = pd.DataFrame(shapely.get_coordinates(shapely.centroid(shapes[located])))
    if (shared := ids[located][centres.duplicated(keep=False).to_numpy()]).size:
        text = f"{len(shared):,} regions share a location with another: {listing(shared)}."
        notes.append(Note(text, shared))
    return gpd.GeoSeries(shapes[located], ids[located], crs=given.crs, name=given.name)
