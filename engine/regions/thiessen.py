"""Neighbours among points: by Thiessen cells, Delaunay triangles or Gabriel's circles."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree, QhullError

from .. import limits
from ..numerics.arrays import Floats, Ints, Sparse, both_ways, from_pairs
from .coincident import rows_for_members
from .space import Space

_ROUNDING = 1e-9  # where four cells meet, rounding leaves an edge about this long
_FAR_SITES = np.array([[-7.1, -6.3], [8.7, -5.9], [0.3, 9.1]])
"""They close every cell, and are too far off to change one within the unit square."""


class Sites:
    """The distinct centroids, in a unit square. Regions that share one are neighbours."""

    def __init__(self, space: Space) -> None:
        # The stereographic projection keeps circles, and with them the sphere's neighbours.
        points = space.flat_centres("stere")
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
        self.points, self.first, self._site_of, self._sizes = np.unique(
            points.round(12), axis=0, return_index=True, return_inverse=True, return_counts=True
        )

    def links(self, left: Ints, right: Ints) -> Sparse:
        """Turn pairs of sites into links between regions."""
        sizes = self._sizes
        count = 2 * sizes[left] @ sizes[right] + sizes @ (sizes - 1)
        limits.LINKS.check(
            int(count), "This W would have", "Merge the points that share a location, use knn"
        )
        site_of, sites = self._site_of.ravel().astype(np.int32), np.arange(len(sizes))
        members = Sparse(
            (np.ones(len(site_of)), (site_of, np.arange(len(site_of), dtype=np.int32)))
        )
        among = both_ways(np.r_[left, sites], np.r_[right, sites], len(sizes))
        return rows_for_members(among @ members, site_of)


def _triangles(points: Floats) -> Ints:
    """Find Delaunay's triangles, anticlockwise. Unlike Qhull, GEOS keeps near points apart."""
    found = shapely.get_coordinates(shapely.delaunay_triangles(shapely.multipoints(points)))
    keys = points.view(complex).ravel()
    order = np.argsort(keys)
    corners = order[np.searchsorted(keys[order], found.view(complex).reshape(-1, 4)[:, :3])]
    first, second, third = keys[corners].T
    is_anticlockwise = ((second - first).conj() * (third - first)).imag.sum() > 0
    return corners if is_anticlockwise else corners[:, ::-1]


def _length_inside(starts: Floats, ways: Floats, low: Floats, high: Floats, box: Floats) -> Floats:
    """Measure each line inside the box, from ``low`` to ``high``; below 0 where it misses."""
    for start, way, far in zip(starts.T, ways.T, box, strict=True):
        way = np.where(way == 0, 1e-100, way)
        walls = -start / way, (far - start) / way
        low, high = np.maximum(low, np.minimum(*walls)), np.minimum(high, np.maximum(*walls))
    return high - low


def touching_cells(space: Space, by_edge: bool) -> Sparse:
    """Link the points whose Thiessen cells touch, within the bounding box.

    The cells are never drawn: where four sites lie on a circle, rounding makes their outlines
    cross. Each side of a triangle stands for a border, between the centres of two circumcircles.
    """
    sites = Sites(space)
    count, points = len(sites.points), np.vstack([sites.points, _FAR_SITES])
    corners = _triangles(points)
    left, right, apex = (np.roll(corners, -turn, axis=1).ravel() for turn in range(3))
    # Each side between real sites comes twice, once for the triangle on either hand.
    sides = np.flatnonzero((left < count) & (right < count))
    keys = np.minimum(left, right) * count + np.maximum(left, right)
    own, twin = sides[np.argsort(keys[sides], kind="stable")].reshape(-1, 2).T
    places = points.view(complex).ravel()
    angles = (places[left] - places[apex]).conj() * (places[right] - places[apex])
    cotangents = angles.real / np.maximum(angles.imag, 1e-100)
    left, right = left[own], right[own]
    steps = places[right] - places[left]
    low, high = -cotangents[twin] * abs(steps) / 2, cotangents[own] * abs(steps) / 2
    middles, ways = (points[left] + points[right]) / 2, (1j * steps / abs(steps))[:, None]
    box = np.maximum(sites.points.max(axis=0), 4 * _ROUNDING)  # the sites may lie on one line
    lengths = _length_inside(middles, ways.view(float), low, high, box)
    keep = lengths > (_ROUNDING if by_edge else -_ROUNDING)
    if by_edge:
        return sites.links(left[keep], right[keep])
    is_point = keep & (high - low < _ROUNDING)
    one, other = _meeting(corners, own[is_point] // 3, twin[is_point] // 3)
    pairs = both_ways(np.r_[left[keep], one], np.r_[right[keep], other], count)
    return sites.links(*sparse.triu(pairs, 1).coords)


def _meeting(corners: Ints, one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Pair the sites whose cells meet at a point, from the triangles that share a circle."""
    circles = csgraph.connected_components(both_ways(one, other, len(corners)))[1]
    triangles = np.union1d(one, other)
    on_circle = from_pairs(
        circles[triangles].repeat(3), corners[triangles].ravel(), len(corners) + corners.max()
    )
    pairs = np.square(np.diff(on_circle.indptr), dtype=float).sum()
    limits.LINKS.check(pairs, "So many points lie on one circle that this W would have", "Use rook")
    return (on_circle.T @ on_circle).nonzero()


def _triangle_sides(sites: Sites) -> tuple[Ints, Ints, int]:
    """Find the sides of the triangles, and how many are one of several equal choices."""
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
    """Link the corners of Delaunay's triangles, and count the ties."""
    sites = Sites(space)
    left, right, ties = _triangle_sides(sites)
    return sites.links(left, right), ties


def gabriel(space: Space) -> Sparse:
    """Link the pairs with no third point in or on the circle that has them as its diameter."""
    sites = Sites(space)
    left, right, _ = _triangle_sides(sites)
    positions = space.positions[sites.first]
    middles = (positions[left] + positions[right]) / 2
    radii = np.linalg.norm(positions[left] - middles, axis=1) * (1 + _ROUNDING)
    keep = KDTree(positions).query_ball_point(middles, radii, return_length=True) <= 2
    return sites.links(left[keep], right[keep])
