"""Regions in longitude and latitude that have parts overseas."""

from typing import Any

import numpy as np
import shapely

from ..numerics.arrays import Floats, Ints, Mask
from .antimeridian import side_by_side

_NEAR = 3  # degrees, which keeps Corsica with France, and parts Alaska from the other states
_REMOTE = 1.15  # times the farthest that any mainland lies from the middle of the map


def _parts(shapes: Any) -> tuple[Any, Ints, Mask]:
    """Split the shapes, and mark the parts that are near the largest of their shape."""
    parts, owners = shapely.get_parts(side_by_side(shapes), return_index=True)
    latitudes = shapely.bounds(parts)[:, 1::2].mean(axis=1)
    by_size = np.lexsort((-shapely.area(parts) * np.cos(np.radians(latitudes)), owners))
    largest = by_size[np.searchsorted(owners, owners)]
    is_near = largest == np.arange(len(parts))
    is_near[~is_near] = shapely.dwithin(parts[largest[~is_near]], parts[~is_near], _NEAR)
    return parts, owners, is_near


def mainland_centroids(shapes: Any) -> Floats:
    """Find the centroid of each shape's largest part, with the parts near it."""
    parts, owners, is_near = _parts(shapes)
    mainlands = shapely.multipolygons(parts[is_near], indices=owners[is_near])
    lon, lat = shapely.get_coordinates(shapely.centroid(mainlands)).T
    return np.column_stack([(lon + 180) % 360 - 180, lat])


def _directions(degrees: Floats) -> Floats:
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def without_remote_parts(shapes: Any) -> tuple[Any, Ints]:
    """Drop the parts that lie well outside all the mainlands, and say which shapes lose one."""
    _, owners, is_near = _parts(shapes)
    if is_near.all():
        return shapes, owners[:0]
    parts = shapely.get_parts(shapes)
    corners, part_of = shapely.get_coordinates(parts, return_index=True)
    directions = _directions(corners)
    middle = _directions(shapely.get_coordinates(shapely.centroid(parts[is_near]))).mean(axis=0)
    angles = np.arccos(np.clip(directions @ middle / np.linalg.norm(middle), -1, 1))
    nearest = np.minimum.reduceat(angles, np.searchsorted(part_of, np.arange(len(parts))))
    is_kept = nearest <= _REMOTE * angles[is_near[part_of]].max()
    changed, shapes = np.unique(owners[~is_kept]), shapes.copy()
    shapes[changed] = shapely.multipolygons(parts[is_kept], indices=owners[is_kept])[changed]
    return shapes, changed
