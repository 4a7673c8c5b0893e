"""Which polygons touch, and along how long a border."""

from typing import Any

import numpy as np
import shapely

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Floats, Ints, Mask, Sparse, both_ways
from .space import EARTH_RADIUS, Space
from .thiessen import touching_cells

_KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
_ROUNDING = 1e-11  # of the largest coordinate
_SURELY_A_BORDER = 50  # tolerances; a corner this long would be a wedge of about one degree
_SAMPLE = 256
_WORTH_AN_INDEX = 5000  # pairs of sides
_MOST_SNAPPED = 100  # others, on average, whose borders a region's is measured against


def _tolerance(space: Space, snap: float) -> float:
    """Never 0: where one border ends on the middle of a slanted other, rounding parts them."""
    unit = _KM_PER_DEGREE if space.on_sphere else space.scale
    return max(snap, float(np.abs(shapely.total_bounds(space.shapes)).max()) * _ROUNDING * unit)


def _widened(space: Space, places: Ints, distance: float) -> Any:
    """The shapes at these places, grown by a distance in the map's unit."""
    each, owners = np.unique(places, return_inverse=True)
    if not space.on_sphere:
        return shapely.buffer(space.shapes[each], distance / space.scale, quad_segs=4)[owners]
    squeeze = np.maximum(np.cos(np.radians(space.centres[each, 1])), 0.01)

    def stretched(shapes: Any, factors: Floats) -> Any:
        coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
        coordinates[:, 0] *= factors[owner]
        return shapely.set_coordinates(shapes.copy(), coordinates)

    local = stretched(space.shapes[each], squeeze)
    grown = shapely.buffer(local, distance / _KM_PER_DEGREE, quad_segs=4)
    return stretched(grown, 1 / squeeze)[owners]


def _come_within(shapes: Any, places: Ints, others: Any, reach: float) -> Mask:
    """For pairs that do not intersect. Without an index, GEOS measures every pair of sides."""
    own, sides = shapes[places], shapely.get_num_coordinates(others)
    is_detailed = shapely.get_num_coordinates(own) * sides.astype(float) > _WORTH_AN_INDEX
    each, owners = np.unique(places[is_detailed], return_inverse=True)
    outlines = shapely.boundary(shapes[each])  # copies, as a map may be in use by other threads
    shapely.prepare(outlines)
    own[is_detailed] = outlines[owners]
    return shapely.dwithin(own, others, reach)


def _pairs(space: Space, snap: float) -> tuple[Ints, Ints]:
    """The polygons that come within the tolerance of each other, each pair once."""

    def find() -> tuple[Ints, Ints]:
        tolerance, tree = _tolerance(space, snap), shapely.STRtree(space.shapes)
        reach = tolerance / (_KM_PER_DEGREE if space.on_sphere else space.scale)
        probes = space.shapes
        if space.on_sphere and snap:  # a degree of longitude shrinks towards the poles
            probes, reach = _widened(space, np.arange(space.n), min(snap, 40_000)), 0
        boxes = shapely.box(*(shapely.bounds(probes) + np.array([-1, -1, 1, 1]) * reach).T)
        sample = boxes[:: max(space.n // _SAMPLE, 1)]
        expected = tree.query(sample).shape[1] / len(sample) * space.n
        limits.LINKS.check(expected, "Contiguity would have about", "Lower snap")
        if snap and expected > max(_MOST_SNAPPED * space.n, 1e5):
            raise InputError(
                f"A snap of {snap:g} {space.unit} reaches across many regions. It is for gaps "
                "between borders: lower it, or use band for neighbours by distance."
            )
        left, right = tree.query(boxes)
        left, right = left[left < right], right[left < right]
        near = shapely.intersects(probes[left], space.shapes[right])
        near[~near] = _come_within(probes, left[~near], space.shapes[right[~near]], reach)
        return left[near], right[near]

    return space.cache.get(("pairs", snap), find)


def _contact(space: Space, left: Ints, right: Ints, snap: float) -> Floats:
    """The length of each pair's border; 0 where they meet only at points.

    Around a point, the length of outline within a tolerance of the other shape is in proportion
    to that tolerance. So the length at two tolerances gives that at none.
    """
    tolerance, outlines = _tolerance(space, snap), shapely.boundary(space.shapes)
    own, other = np.r_[left, right], np.r_[right, left]
    near, far = (
        space.lengths(shapely.intersection(outlines[own], _widened(space, other, reach)))
        .reshape(2, -1)
        .mean(axis=0)
        for reach in (tolerance, 2 * tolerance)
    )
    length = 2 * near - far
    return np.where(length > tolerance, length, near * (near > _SURELY_A_BORDER * tolerance))


def border_lengths(space: Space, snap: float) -> Sparse:
    def measure() -> Sparse:
        left, right = _pairs(space, snap)
        lengths = np.zeros(len(left))
        if not snap:
            outlines = shapely.boundary(space.shapes)
            clean = _share_clean_edge(space, snap)
            shared = shapely.intersection(outlines[left[clean]], outlines[right[clean]])
            lengths[clean] = space.lengths(shared)
        rest = lengths == 0
        lengths[rest] = _contact(space, left[rest], right[rest], snap)
        keep = lengths > 0
        return both_ways(left[keep], right[keep], space.n, lengths[keep])

    return space.cache.get(("borders", snap), measure)


def _relations(space: Space, snap: float) -> Any:
    """Each pair's DE-9IM matrix, as nine letters."""
    left, right = _pairs(space, snap)
    found = space.cache.get(
        ("relations", snap), lambda: shapely.relate(space.shapes[left], space.shapes[right])
    )
    return found.astype("U9").view("U1").reshape(-1, 9)


def _share_clean_edge(space: Space, snap: float) -> Mask:
    """Not the pairs that overlap: those can share a stretch of outline at what is only a corner."""
    relations = _relations(space, snap)
    return (relations[:, 4] == "1") & (relations[:, 0] == "F")


def overlapping(space: Space) -> Ints:
    """The places of the polygons that overlap another by more than rounding."""

    def find() -> Ints:
        left, right = (side[_relations(space, 0)[:, 0] == "2"] for side in _pairs(space, 0))
        shared = shapely.area(shapely.intersection(space.shapes[left], space.shapes[right]))
        is_real = shared > 1e-8 * shapely.area(space.shapes[left])
        return np.union1d(left[is_real], right[is_real])

    return space.cache.get("overlapping", find)


def touching(space: Space, by_edge: bool, snap: float) -> Sparse:
    """Regions that touch, or come within ``snap``; ``by_edge`` leaves out contacts at points."""

    def find() -> Sparse:
        if space.has_points:
            return touching_cells(space, by_edge)
        left, right = _pairs(space, snap)
        if by_edge:
            is_edge = _share_clean_edge(space, snap)
            is_edge[~is_edge] = _contact(space, left[~is_edge], right[~is_edge], snap) > 0
            left, right = left[is_edge], right[is_edge]
        return both_ways(left, right, space.n)

    return space.cache.get(("touching", by_edge, snap), find)


def likely_gap(space: Space, snap: float) -> float | None:
    """A snap distance to try, if most polygons touch no other."""
    if space.has_points or (np.diff(touching(space, False, snap).indptr) == 0).mean() <= 0.5:
        return None
    return float(f"{max(space.nearby.nearest.mean() / 1000, 10 * snap):.1g}")
