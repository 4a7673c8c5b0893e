"""What helps to read a map: the coasts and borders around it, its scale, and its regions' names."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from ..numerics.arrays import Floats
from .antimeridian import unbroken
from .boundary_files import BOUNDARIES, shapes_of
from .projection import EARTH_RADIUS
from .space import Space

BACKDROP_CREDIT = "The faint coasts and borders are generalised, from Natural Earth."

_SMALLEST, _LARGEST = 1, 25  # degrees across a map that gets the borders of provinces
_FINENESS = 400
_TRUE_TO_SCALE = 45  # degrees from the middle
_SAMPLE = 200


def _to_degrees(space: Space) -> pyproj.Transformer | None:
    """Find the way from a map's coordinates to longitude and latitude, if it lies on the Earth."""
    earth = space.crs.get_geod() if space.crs else None
    if earth is None or abs(earth.a / 1000 / EARTH_RADIUS - 1) > 0.01:
        return None
    try:
        source = 4326 if space.in_degrees else space.crs
        return pyproj.Transformer.from_crs(source, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None


def _window(space: Space, degrees: Floats) -> tuple[float, float, float, float, float]:
    """Give the west, south, east and north of what a wide figure may show, and the map's size."""
    if space.in_degrees and space.is_world:
        return space.middle - 180, -60, space.middle + 180, 90, 360
    lon, lat = unbroken(degrees[:, 0]), degrees[:, 1]
    x, y = (float(each.min() + each.max()) / 2 for each in (lon, lat))
    narrowing = max(np.cos(np.radians(y)), 0.2)
    size = float(max(np.ptp(lon) * narrowing, np.ptp(lat)))
    across = min(1.6 * size / narrowing, 110)
    return x - across, max(y - size, -85), x + across, min(y + size, 85), size


def _backdrop(space: Space) -> Floats:
    nothing = np.empty((0, 2))
    if (transformer := _to_degrees(space)) is None:
        return nothing
    degrees = np.column_stack(transformer.transform(*space.centres[:: space.n // 5000 + 1].T))
    if not np.isfinite(degrees).all():
        return nothing
    west, south, east, north, size = _window(space, degrees)
    if size < _SMALLEST:
        return nothing
    shapes = shapes_of("provinces" if size < _LARGEST else "countries").geometry
    pieces: list[Any] = []
    for shift in (-360, 0, 360):
        box = west - shift, south, east - shift, north
        near = shapes.to_numpy()[shapes.sindex.query(shapely.box(*box))]
        lines = shapely.get_parts(shapely.clip_by_rect(shapely.boundary(near), *box))
        lines = shapely.simplify(lines[shapely.length(lines) > size / 50], size / _FINENESS)
        lines = shapely.segmentize(lines, size / 20)  # a straight border is curved as drawn
        pieces += [
            np.r_[shapely.get_coordinates(line) + np.array([shift, 0]), [[np.nan] * 2]]
            for line in lines
        ]
    corners = np.concatenate([nothing, *pieces])
    if not space.in_degrees:
        corners = np.column_stack(
            transformer.transform(corners[:, 0], corners[:, 1], direction="INVERSE")
        )
    corners = space.drawn(corners)
    return np.where(np.isfinite(corners).all(axis=1)[:, None], corners, np.nan)


def backdrop(space: Space) -> Floats:
    """Give the coasts and borders around a map, as drawn, with a row of NaN after each line.

    There are none for a map with no CRS, or one so small that generalised borders would mislead.
    """
    found: Floats = space.cache.get("backdrop", lambda: _backdrop(space))
    return found


def drawn_scale(space: Space) -> float | None:
    """Measure one unit of distance as drawn. None for a map so wide that it has no one scale."""
    if not space.has_map or (space.on_sphere and space.angular_radius > _TRUE_TO_SCALE):
        return None
    if not space.on_sphere:
        return 1 / space.scale
    ends = np.arange(1, space.n, space.n // _SAMPLE + 1)
    distances, centres = space.nearby.between(ends, ends - 1), space.drawn_centres()
    drawn = np.hypot(*(centres[ends] - centres[ends - 1]).T)[distances > 0]
    return float(np.median(drawn / distances[distances > 0])) if len(drawn) else None


def names_for_codes(space: Space) -> pd.Series | None:
    """Name regions whose ids are the codes of US counties or of countries, and that lie there."""
    if space.crs is None:
        return None
    ids = pd.Series(space.ids, space.ids, dtype=object)
    sample = ids.iloc[:: space.n // _SAMPLE + 1]
    if sample.str.fullmatch(r"\d{4,5}").all():
        name, ids = "us_counties", ids.str.zfill(5)
    elif sample.str.fullmatch(r"[A-Z]{3}").all():
        name = "countries"
    else:
        return None
    if (transformer := _to_degrees(space)) is None:
        return None
    known = shapes_of(name).set_index(BOUNDARIES[name].id).reindex(ids)
    lon, lat = transformer.transform(*space.centres.T)
    west, south, east, north = shapely.bounds(known.geometry.to_numpy()).T
    is_there = (west - 1 < lon) & (lon < east + 1) & (south - 1 < lat) & (lat < north + 1)
    return known["name"].where(is_there).set_axis(space.ids) if is_there.mean() > 0.8 else None
