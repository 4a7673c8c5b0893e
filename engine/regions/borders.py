"""Which polygons touch, and along how long a border.

Where the polygons fit together exactly, they are read exactly. Elsewhere there is a tolerance: a
gap within it is closed, and a contact no longer than it is a corner.
"""

import weakref
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..numerics.arrays import Floats, Ints, Mask, Sparse, both_ways
from .polygon_index import PolygonIndex
from .rounding import Rounding, thickness
from .space import Space
from .thiessen import touching_cells

_SURELY_A_BORDER = 50  # tolerances; a corner this long would be a wedge of about one degree


class Contacts:
    """The pairs of a index's shapes that touch, as ``left`` and ``right``."""

    def __init__(self, space: Space, snap: float) -> None:
        self._space, self._snap, self._index = space, snap, (index := PolygonIndex(space, snap))
        rounding = Rounding(index.shapes, index.bounds)
        left, right = index.candidates(rounding.possible)
        meet = shapely.intersects(index.shapes[left], index.shapes[right])
        seen = rounding.seen(left[meet], right[meet])
        self._least, self._reach = rounding.least, max(rounding.possible, seen)
        if seen > rounding.possible:
            left, right = index.candidates(seen)
            meet = shapely.intersects(index.shapes[left], index.shapes[right])
        self.noise = index.in_distance(self._reach) if seen > rounding.hairline else 0.0
        """In the map's unit: the tolerance that slivers all over the map called for, or 0."""
        self.tolerance = max(snap, index.in_distance(self._reach))
        self._is_all_rough = bool(snap or seen)
        if snap:
            meet[~meet] = index.are_snapped(left[~meet], right[~meet])
        near = meet.copy()
        near[~meet] = index.come_within(left[~meet], right[~meet], self._reach)
        left, right, is_gap = left[near], right[near], ~meet[near]
        is_gap[is_gap] = ~index.come_within(left[is_gap], right[is_gap], self._least)
        self.left, self.right = left, right
        keep = ~is_gap | self._are_rough(is_gap)
        self.left, self.right, self.is_gap = left[keep], right[keep], is_gap[keep]
        """``is_gap`` marks the pairs that touch only because rounding is allowed for."""

    def _are_rough(self, asked: Mask) -> Mask:
        """Mark the pairs asked about in which a shape does not fit its neighbours exactly."""
        if self._is_all_rough or not asked.any():
            return asked.copy()
        left, right, shapes = self.left, self.right, self._index.shapes
        is_own = np.zeros(len(shapes), bool)
        is_own[left[asked]] = is_own[right[asked]] = True
        beside = is_own[left] | is_own[right]
        around = np.union1d(left[beside], right[beside])
        is_rough = np.zeros(len(shapes), bool)
        misfits = shapely.coverage_invalid_edges(shapes[around], self._reach)
        is_rough[around] = ~shapely.is_empty(misfits)
        return asked & (is_rough[left] | is_rough[right])

    @cached_property
    def _relations(self) -> Any:
        """Each pair's DE-9IM matrix, as nine letters."""
        found = shapely.relate(self._index.shapes[self.left], self._index.shapes[self.right])
        return found.astype("U9").view("U1").reshape(-1, 9)

    @cached_property
    def _overlap(self) -> Mask:
        return self._relations[:, 0] == "2"

    @cached_property
    def _overlap_deeply(self) -> Mask:
        found, shapes = self._overlap.copy(), self._index.shapes
        shared = shapely.intersection(shapes[self.left[found]], shapes[self.right[found]])
        found[self._overlap] = thickness(shared) > self._reach
        return found

    @cached_property
    def _abut(self) -> Mask:
        """The pairs that share some outline and do not overlap, as an overlap may be a corner."""
        return (self._relations[:, 4] == "1") & ~self._overlap

    @cached_property
    def _share_a_side(self) -> Mask:
        """A side that both draw with the same corners is meant, however short it is."""
        return self._abut & self._index.shared_sides(self.left, self.right, self._least)

    def _exact_lengths(self, asked: Mask) -> Floats:
        asked, shapes, lengths = asked & self._abut, self._index.shapes, np.zeros(len(asked))
        outlines = (shapely.boundary(shapes[side[asked]]) for side in (self.left, self.right))
        lengths[asked] = self._space.lengths(shapely.intersection(*outlines))
        return lengths

    def _loose_lengths(self, asked: Mask) -> Floats:
        """Measure each pair's border within the tolerance; 0 where they meet at points.

        Around a point, the length of outline within a tolerance of the other shape is in proportion
        to that tolerance. So the length at two tolerances gives that at none.
        """
        left, right, index, tolerance = self.left, self.right, self._index, self.tolerance
        own, other = np.r_[left[asked], right[asked]], np.r_[right[asked], left[asked]]
        outlines = shapely.boundary(index.shapes)[own]
        near, far = (
            self._space.lengths(shapely.intersection(outlines, index.widened(other, reach)))
            .reshape(2, -1)
            .mean(axis=0)
            for reach in (tolerance, 2 * tolerance)
        )
        length, lengths = 2 * near - far, np.zeros(len(asked))
        # Where corners overlap, each outline runs into the other shape and out again.
        is_border = length > tolerance * (1 + self._overlap[asked])
        lengths[asked] = np.where(is_border, length, near * (near > _SURELY_A_BORDER * tolerance))
        return lengths

    @cached_property
    def is_edge(self) -> Mask:
        found = self._share_a_side | (self._exact_lengths(~self._share_a_side) > self.tolerance)
        return found | (self._loose_lengths(self._are_rough(~found)) > 0)

    @cached_property
    def _both_lengths(self) -> tuple[Floats, Floats]:
        exact = self._exact_lengths(self.is_edge)
        loose = self._loose_lengths(self._are_rough(self.is_edge))
        if self._snap:
            return exact, np.where(loose > 0, loose, exact)
        # Rounding may part some of a border and leave the rest. If it has not, exact is better.
        return exact, np.where(loose > exact + 2 * self.tolerance * (exact > 0), loose, exact)

    @property
    def lengths(self) -> Floats:
        return self._both_lengths[1]

    @property
    def has_mended_edges(self) -> bool:
        """Whether a stretch of contact was taken for a corner."""
        return bool(((self._abut | self._overlap) & ~self.is_edge).any())

    @property
    def has_mended_lengths(self) -> bool:
        """Whether rounding, and not the snap, set the length of some border."""
        is_loose = (self._both_lengths[0] != self.lengths) & ~self._overlap_deeply
        return self.tolerance > self._snap and bool(is_loose.any())

    @property
    def crosses_180(self) -> bool:
        return bool((self.right >= self._space.n).any())

    @property
    def overlapping(self) -> Ints:
        """The places of the polygons that overlap another by more than rounding."""
        deep = self._overlap_deeply
        return np.union1d(self.left[deep], self._index.owners[self.right[deep]])

    def matrix(self, values: Floats) -> Sparse:
        """Put the pairs' values in a matrix, summed where two meet on both sides of 180°."""
        keep, n = values > 0, self._space.n
        left, right = self.left[keep], self._index.owners[self.right[keep]]
        keys = np.minimum(left, right) * n + np.maximum(left, right)
        pairs, each = np.unique(keys, return_inverse=True)
        return both_ways(*np.divmod(pairs, n), n, np.bincount(each, values[keep]).astype(float))


def contacts(space: Space, snap: float) -> Contacts:
    # By proxy, since the space holds the result, and a cycle would delay freeing a large map.
    return space.cache.get(("contacts", snap), lambda: Contacts(weakref.proxy(space), snap))


def border_lengths(space: Space, snap: float) -> Sparse:
    found = contacts(space, snap)
    return space.cache.get(("borders", snap), lambda: found.matrix(found.lengths))


def touching(space: Space, by_edge: bool, snap: float) -> Sparse:
    """Link the regions that touch or come within ``snap``; with ``by_edge``, not at a point."""

    def find() -> Sparse:
        if space.has_points:
            return touching_cells(space, by_edge)
        found = contacts(space, snap)
        return found.matrix(1.0 * found.is_edge if by_edge else np.ones(len(found.left))).sign()

    return space.cache.get(("touching", by_edge, snap), find)


def likely_gap(space: Space, snap: float) -> float | None:
    """Suggest a snap distance to try, if most polygons touch no other."""
    if space.has_points or (np.diff(touching(space, False, snap).indptr) == 0).mean() <= 0.5:
        return None
    return float(f"{max(space.nearby.nearest.mean() / 1000, 10 * snap):.1g}")
