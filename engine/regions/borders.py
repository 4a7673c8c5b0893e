"""Which regions touch, and whether along an edge or only at a point."""

from typing import Any

import numpy as np
import shapely

from ..numerics.arrays import Floats, Ints, Mask, Sparse, from_pairs
from .space import EARTH_RADIUS, Space

_KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180


def touching(space: Space, by_edge: bool, snap: float) -> Sparse:
    """Regions that touch, or come within ``snap``; ``by_edge`` leaves out corner contacts."""

    def find() -> Sparse:
        if space.has_points:
            return _touching_cells(space, by_edge)
        left, right = _pairs(space.shapes)
        if by_edge:
            left, right = _where(_share_edge(space.shapes[left], space.shapes[right]), left, right)
        if snap:
            left, right = np.hstack([(left, right), _snapped(space, by_edge, snap)])
        return _both_ways(left, right, space.n)

    return space.contiguities.get(("touching", by_edge, snap), find)


def _where(keep: Mask, left: Ints, right: Ints) -> tuple[Ints, Ints]:
    return left[keep], right[keep]


def _both_ways(left: Ints, right: Ints, n: int) -> Sparse:
    return from_pairs(np.concatenate([left, right]), np.concatenate([right, left]), n)


def _pairs(shapes: Any, within: float = 0) -> tuple[Ints, Ints]:
    tree = shapely.STRtree(shapes)
    left, right = tree.query(shapes, "dwithin" if within else "intersects", within or None)
    return _where(left < right, left, right)


def _share_edge(a: Any, b: Any) -> Mask:
    """Borders meet along a line, or the shapes overlap, as badly digitised neighbours do."""
    relations = shapely.relate(a, b).astype("U9").view("U1").reshape(-1, 9)
    return np.asarray((relations[:, 4] == "1") | (relations[:, 0] == "2"))


def _in_local_km(shapes: Any, latitudes: Floats) -> Any:
    coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
    coordinates[:, 0] *= np.cos(np.radians(latitudes[owner]))
    return shapely.set_coordinates(shapes.copy(), coordinates * _KM_PER_DEGREE)


def _snapped(space: Space, by_edge: bool, snap: float) -> tuple[Ints, Ints]:
    if space.on_sphere:
        poleward = min(np.abs(shapely.bounds(space.shapes)[:, 1::2]).max(), 89)
        left, right = _pairs(space.shapes, snap / _KM_PER_DEGREE / np.cos(np.radians(poleward)))
        latitudes = (space.centres[left, 1] + space.centres[right, 1]) / 2
        a, b = (_in_local_km(space.shapes[side], latitudes) for side in (left, right))
    else:
        snap /= space.scale
        left, right = _pairs(space.shapes, snap)
        a, b = space.shapes[left], space.shapes[right]
    if not by_edge:
        return _where(shapely.dwithin(a, b, snap), left, right)
    # Around a square corner, two snaps' worth of each border lies within one snap of the other.
    close = [
        shapely.length(shapely.intersection(shapely.boundary(one), shapely.buffer(other, snap)))
        for one, other in ((a, b), (b, a))
    ]
    return _where(np.minimum(*close) > 3 * snap, left, right)


def _touching_cells(space: Space, by_edge: bool) -> Sparse:
    """Contiguity of Thiessen cells, cut at the bounding box. Coincident points share a cell."""
    # The stereographic projection keeps circles, and with them which cells touch on the sphere.
    points = space.flatten(space.centres, "stere")
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    sites, cell_of = np.unique(points.round(12), axis=0, return_inverse=True)
    membership = Sparse((np.ones(space.n), (np.arange(space.n), cell_of.ravel())))
    links = membership @ membership.T
    if len(sites) > 1:
        rounding = 1e-9  # where four cells meet, rounding leaves an edge about this long
        frame = shapely.box(-1, -1, 2, 2)
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(sites), extend_to=frame, ordered=True
        )
        cells = shapely.get_parts(diagram)
        left, right = _pairs(cells, rounding)
        box = shapely.box(-rounding, -rounding, *(sites.max(axis=0) + rounding))
        if by_edge:
            shared = shapely.intersection(shapely.intersection(cells[left], cells[right]), box)
            keep = shapely.length(shared) > rounding
        else:
            cut = shapely.intersection(cells, box)
            keep = shapely.dwithin(cut[left], cut[right], rounding)
        links += membership @ _both_ways(left[keep], right[keep], len(sites)) @ membership.T
    rows, columns = links.nonzero()
    return from_pairs(*_where(rows != columns, rows, columns), space.n)
