"""Neighbours among points: by Thiessen cells, Delaunay triangles or Gabriel's circles."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree, QhullError

from .. import limits
from ..numerics.arrays import Ints, Mask, Sparse, both_ways, by_groups
from .space import Space

_ROUNDING = 1e-9  # where four cells meet, rounding leaves an edge about this long


class Sites:
    """The distinct centroids, in a unit square. Regions that share one are neighbours."""

    def __init__(self, space: Space) -> None:
        # The stereographic projection keeps circles, and with them the sphere's neighbours.
        points = space.flatten(space.centres, "stere")
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
        self.points, self.first, self._site_of, self._sizes = np.unique(
            points.round(12), axis=0, return_index=True, return_inverse=True, return_counts=True
        )

    def links(self, left: Ints, right: Ints) -> Sparse:
        """From pairs of sites to pairs of regions."""
        sizes = self._sizes
        count = 2 * sizes[left] @ sizes[right] + sizes @ (sizes - 1)
        limits.LINKS.check(
            int(count), "This W would have", "Merge the points that share a location"
        )
        return by_groups(self._site_of.ravel(), both_ways(left, right, len(sizes)))


def _shared_corners(cells: Any, box: Any) -> tuple[Sparse, Mask]:
    """How many corners each pair of cells shares, and the cells for which that does not tell all:
    those that the box cuts, and those at an edge so short that it may be rounding."""
    points, owners = shapely.get_coordinates(cells, return_index=True)
    starts_edge = np.append(owners[:-1] == owners[1:], False)  # a ring ends on its first point
    corners = np.unique(points.view(complex), return_inverse=True)[1].ravel()
    held = Sparse((np.ones(starts_edge.sum()), (owners[starts_edge], corners[starts_edge])))
    is_doubtful = np.zeros(held.shape[1], bool)
    is_doubtful[corners[~shapely.contains_xy(box, points)]] = True
    is_short = np.linalg.norm(np.diff(points, axis=0), axis=1) < 10 * _ROUNDING
    short = np.flatnonzero(is_short & starts_edge[:-1])
    is_doubtful[corners[short]] = is_doubtful[corners[short + 1]] = True
    return held @ held.T, held @ is_doubtful > 0


def touching_cells(space: Space, by_edge: bool) -> Sparse:
    """Contiguity of Thiessen cells, cut at the bounding box."""
    sites = Sites(space)
    if len(sites.points) == 1:
        return sites.links(*np.empty((2, 0), int))
    frame = shapely.box(-1, -1, 2, 2)
    points = shapely.multipoints(sites.points)
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=frame, ordered=True))
    box = shapely.box(-_ROUNDING, -_ROUNDING, *(sites.points.max(axis=0) + _ROUNDING))
    shapely.prepare(box)
    shared, is_doubtful = _shared_corners(cells, box)
    one, other = (shared > by_edge).nonzero()
    is_plain = (one < other) & ~(is_doubtful[one] & is_doubtful[other])
    doubtful = np.flatnonzero(is_doubtful)
    left, right = doubtful[np.array(_touching_within(cells[doubtful], box, by_edge))]
    return sites.links(np.r_[one[is_plain], left], np.r_[other[is_plain], right])


def _touching_within(cells: Any, box: Any, by_edge: bool) -> tuple[Ints, Ints]:
    left, right = shapely.STRtree(cells).query(cells, "dwithin", _ROUNDING)
    left, right = left[left < right], right[left < right]
    if by_edge:
        shared = shapely.intersection(shapely.intersection(cells[left], cells[right]), box)
        keep = shapely.length(shared) > _ROUNDING
    else:
        cut = shapely.intersection(cells, box)
        keep = shapely.dwithin(cut[left], cut[right], _ROUNDING)
    return left[keep], right[keep]


def _triangle_sides(sites: Sites) -> tuple[Ints, Ints, int]:
    """The sides of the triangles, and how many of them are one of several equal choices."""
    try:
        mesh = Delaunay(sites.points)
    except QhullError:  # all on one line
        chain = np.argsort(sites.points[:, np.ptp(sites.points, axis=0).argmax()])
        return chain[:-1], chain[1:], 0
    corners = mesh.simplices
    sides = [corners[:, pair] for pair in ([0, 1], [1, 2], [0, 2])]
    # A site too near another to be a corner of its own is linked to that other.
    left, right = np.unique(np.sort(np.vstack([*sides, mesh.coplanar[:, ::2]])), axis=0).T
    return left, right, len(corners) - len(np.unique(mesh.equations.round(11), axis=0))


def delaunay(space: Space) -> tuple[Sparse, int]:
    """The links, and the number of ties."""
    sites = Sites(space)
    left, right, ties = _triangle_sides(sites)
    return sites.links(left, right), ties


def gabriel(space: Space) -> Sparse:
    """Pairs with no third point in or on the circle that has them as its diameter."""
    sites = Sites(space)
    left, right, _ = _triangle_sides(sites)
    positions = space.positions[sites.first]
    middles = (positions[left] + positions[right]) / 2
    radii = np.linalg.norm(positions[left] - middles, axis=1) * (1 + _ROUNDING)
    keep = KDTree(positions).query_ball_point(middles, radii, return_length=True) <= 2
    return sites.links(left[keep], right[keep])
