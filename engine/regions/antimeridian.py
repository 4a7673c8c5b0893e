"""Shapes in degrees that meet the 180th meridian, or the 0th where longitudes run to 360."""

from typing import Any

import numpy as np
import shapely

from ..numerics.arrays import Floats, Ints


def moved_east(shapes: Any) -> Any:
    """Shift the shapes east by 360°."""
    return shapely.transform(shapes, lambda xy: xy + np.array([360, 0]))


def _wide(shapes: Any) -> Ints:
    west, _, east, _ = shapely.bounds(shapes).T
    return np.flatnonzero(east - west > 180)


def _cap(ring: Floats) -> Any:
    """Build the area between a ring that runs round the globe and the nearer pole."""
    pole = np.copysign(90, ring[:, 1].mean())
    return shapely.Polygon([*ring, (ring[-1, 0], pole), (ring[0, 0], pole)])


def short_way(shapes: Any) -> tuple[Ints, Any]:
    """Redraw the shapes with a side that jumps, as from 179 to −179, to run on to 181.

    Returns their places, and the new shapes.
    """
    places = _wide(shapes)
    parts, shape_of = shapely.get_parts(shapes[places], return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    steps = np.diff(corners[:, 0], prepend=0) * (np.diff(ring_of, prepend=-1) == 0)
    jumps = -np.sign(steps) * (np.abs(steps) > 180)
    if not jumps.any():
        return places[:0], shapes[:0]
    starts = np.flatnonzero(np.diff(ring_of, prepend=-1))
    laps = np.add.reduceat(jumps, starts)
    # A side from −180 to 180 is how Antarctica, or a belt round the globe, is drawn on purpose.
    is_partial = np.logical_or.reduceat((jumps != 0) & (np.abs(steps) < 359.99), starts)
    jumps *= is_partial[ring_of]
    turns = np.cumsum(jumps)
    corners[:, 0] += 360 * (turns - np.minimum.reduceat(turns, starts)[ring_of])
    wests = np.minimum.reduceat(corners[:, 0], starts)
    shells = np.searchsorted(part_of, part_of)
    corners[:, 0] += 360 * (wests < wests[shells] - 180)[ring_of]  # a hole follows its shell
    redrawn = shapely.polygons(shapely.linearrings(corners, indices=ring_of), indices=part_of)
    for ring in np.flatnonzero(is_partial & (laps != 0) & (shells == np.arange(len(rings)))):
        redrawn[part_of[ring]] = _cap(corners[ring_of == ring])
    changed = np.unique(shape_of[part_of[is_partial]])
    whole = shapely.multipolygons(redrawn, indices=shape_of)[changed]
    return places[changed], shapely.make_valid(whole, method="structure", keep_collapsed=False)


def spanning(shapes: Any) -> tuple[Ints, Any]:
    """Redraw the shapes that span 180°, unless they fit among the others better as they are."""
    places, redrawn = short_way(shapes)
    if not len(places):
        return places, redrawn
    others = np.delete(shapes, places)
    marks = shapely.point_on_surface(others)
    tree = shapely.STRtree(np.r_[marks, moved_east(marks)])
    drawn, short = (
        np.bincount(tree.query(each, "contains")[0], minlength=len(places))
        for each in (shapes[places], redrawn)
    )
    keep = (short <= drawn) & ~shapely.is_empty(redrawn)
    return places[keep], redrawn[keep]


def side_by_side(shapes: Any) -> Any:
    """Put next to each other the parts of each shape that the meridian cuts in two."""
    cut = _wide(shapes)
    corners, owners = shapely.get_coordinates(shapes[cut], return_index=True)
    middles = shapely.bounds(shapes[cut])[:, ::2].mean(axis=1)
    corners[:, 0] += 360 * (corners[:, 0] < middles[owners])
    shifted = shapely.set_coordinates(shapes[cut], corners)
    west, _, east, _ = shapely.bounds(shifted).T
    narrower = (east - west < 180) & (east > west)  # a belt round the globe would collapse
    result = shapes.copy()
    result[cut[narrower]] = shifted[narrower]
    return result


def unbroken(longitudes: Floats) -> Floats:
    """Make longitudes rise from west to east, if they all lie in one half of the globe."""
    shifted = longitudes + 360 * (longitudes < (longitudes.min() + longitudes.max()) / 2)
    return shifted if np.ptp(shifted) < 180 < np.ptp(longitudes) else longitudes
