"""The shapes of a map, flat and in whole numbers, ready to be sent to a browser once."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyproj
import shapely

from ..numerics.arrays import Floats, Ints
from ..regions.space import Space

_GRID = 1_000_000  # steps across the map
_MOST_VERTICES = 200_000
_WORLD = 70  # degrees from the middle, past which an azimuthal map distorts too much


@dataclass(frozen=True, eq=False)
class Outlines:
    x: Ints
    y: Ints
    """Centroids."""
    xs: list[Any] | None
    ys: list[Any] | None
    """Nested as region, part, ring, vertex; None on a map of points."""


def _flat(space: Space, coordinates: Floats) -> Floats:
    if space.on_sphere and space.angular_radius > _WORLD:
        return np.column_stack(pyproj.Proj(proj="eqearth")(*coordinates.T))
    return space.flatten(coordinates, "laea")


def _grouped(items: list[Any], offsets: Ints) -> list[Any]:
    return [items[start:stop] for start, stop in pairwise(offsets.tolist())]


def outlines_of(space: Space) -> Outlines:
    shapes = shapely.transform(space.shapes, lambda xy: _flat(space, xy))
    west, south, east, north = shapely.total_bounds(shapes)
    extent = max(east - west, north - south) or 1

    def on_grid(coordinates: Floats) -> Ints:
        return np.rint((coordinates - [west, south]) * (_GRID / extent)).astype(np.int32).T

    x, y = on_grid(_flat(space, space.centres))
    if space.has_points:
        return Outlines(x, y, None, None)
    for fineness in (50_000, 10_000, 2_000):
        if shapely.get_num_coordinates(shapes).sum() > _MOST_VERTICES:
            shapes = shapely.simplify(shapes, extent / fineness)
    _, coordinates, offsets = shapely.to_ragged_array(shapes)
    if len(offsets) == 2:  # plain polygons: one part each
        offsets = (*offsets, np.arange(space.n + 1))
    xs, ys = on_grid(coordinates).tolist()
    for level in offsets:
        xs, ys = _grouped(xs, level), _grouped(ys, level)
    return Outlines(x, y, xs, ys)
