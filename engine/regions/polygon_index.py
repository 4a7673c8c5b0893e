"""A map's polygons on one plane, and which of them come near each other."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Floats, Ints, Mask
from .antimeridian import moved_east
from .space import EARTH_RADIUS, Space

_KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
_SAMPLE = 256
_WORTH_AN_INDEX = 5000  # pairs of sides
_MOST_SNAPPED = 100  # others, on average, whose borders a region's is measured against
_LEAST_COSINE = 0.01
_NEAR_THE_SEAM = 1  # degree, which is more than any rounding


def _mapped(shapes: Any, matrices: Floats) -> Any:
    corners, owners = shapely.get_coordinates(shapes, return_index=True)
    return shapely.set_coordinates(
        shapes.copy(), np.einsum("nij,nj->ni", matrices[owners], corners)
    )


class PolygonIndex:
    """A spatial index of polygons. In degrees, the westernmost come again beyond the east."""

    def __init__(self, space: Space, snap: float) -> None:
        self.space, self._snap = space, snap
        self.shapes, self.bounds = space.shapes, shapely.bounds(space.shapes)
        self.owners: Ints = np.arange(space.n)
        """The region that each shape stands for."""
        self.unit = _KM_PER_DEGREE if space.in_degrees else space.scale
        """About how many units of distance there are in one of the coordinates."""
        if space.in_degrees:
            reach = _NEAR_THE_SEAM + snap / _KM_PER_DEGREE / self._cosines
            again = np.flatnonzero(self.bounds[:, 0] + 360 - reach <= self.bounds[:, 2].max())
            self.owners = np.r_[self.owners, again]
            self.shapes = np.r_[self.shapes, moved_east(self.shapes[again])]
            self.bounds = np.r_[self.bounds, self.bounds[again] + [360, 0, 360, 0]]

    @cached_property
    def _cosines(self) -> Floats:
        return np.maximum(np.cos(np.radians(self.space.centres[:, 1])), _LEAST_COSINE)

    def _stretches(self, places: Ints) -> Floats:
        """Give each shape's matrix that takes a step in the coordinates to one in km."""
        space = self.space
        if space.in_degrees or space.projection is None:
            factors = np.column_stack([self._cosines[self.owners[places]], np.ones(len(places))])
            return factors[:, None] * np.eye(2) * _KM_PER_DEGREE
        found = space.projection.stretches(space.centres[places])
        return np.where(np.isfinite(found), found, np.eye(2) * space.scale)

    def in_distance(self, length: float) -> float:
        """Convert a length in the coordinates to the longest distance that it stands for."""
        if self.space.in_degrees or self.space.projection is None:
            return length * self.unit
        sample = self.owners[:: len(self.owners) // _SAMPLE + 1]
        return length * float(np.linalg.norm(self._stretches(sample), 2, axis=(1, 2)).max())

    def widened(self, places: Ints, distance: float) -> Any:
        """Grow the shapes at these places by a distance in the map's unit."""
        each, owners = np.unique(places, return_inverse=True)
        if not self.space.on_sphere:
            return shapely.buffer(self.shapes[each], distance / self.unit, quad_segs=4)[owners]
        stretches = self._stretches(each)
        grown = shapely.buffer(_mapped(self.shapes[each], stretches), distance, quad_segs=4)
        return _mapped(grown, np.linalg.inv(stretches))[owners]

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    def candidates(self, reach: float) -> tuple[Ints, Ints]:
        """List once each pair whose boxes come within the snap, or a reach in coordinates."""
        space, snap, bounds = self.space, self._snap, self.bounds
        if space.on_sphere and snap:
            bounds = shapely.bounds(self._snapped)
        else:
            reach = max(reach, snap / self.unit)
        boxes = shapely.box(*(bounds[: space.n] + np.array([-1, -1, 1, 1]) * reach).T)
        sample = boxes[:: max(space.n // _SAMPLE, 1)]
        expected = self._tree.query(sample).shape[1] / len(sample) * space.n
        limits.LINKS.check(expected, "Contiguity would have about", "Lower snap")
        if snap and expected > max(_MOST_SNAPPED * space.n, 1e5):
            raise InputError(
                f"A snap of {snap:g} {space.unit} reaches across many regions. It is for gaps "
                "between borders: lower it, or use band for neighbours by distance."
            )
        left, right = self._tree.query(boxes)
        keep = (left < right) & (left != self.owners[right])
        return left[keep], right[keep]

    @cached_property
    def _snapped(self) -> Any:
        """The shapes grown by the snap, which on the globe is no one length in coordinates."""
        return self.widened(np.arange(self.space.n), min(self._snap, 40_000))

    def are_snapped(self, left: Ints, right: Ints) -> Mask:
        """Say which of some pairs that do not intersect come within the snap."""
        if self.space.on_sphere:
            return shapely.intersects(self._snapped[left], self.shapes[right])
        return self.come_within(left, right, self._snap / self.unit)

    def come_within(self, left: Ints, right: Ints, reach: float) -> Mask:
        """Say which of some pairs that do not intersect come within a reach in coordinates."""
        own, others = self.shapes[left], self.shapes[right]
        sides = shapely.get_num_coordinates(others).astype(float)
        is_detailed = shapely.get_num_coordinates(own) * sides > _WORTH_AN_INDEX
        each, owners = np.unique(left[is_detailed], return_inverse=True)
        outlines = shapely.boundary(self.shapes[each])  # copies, as other threads may use the map
        shapely.prepare(outlines)
        own[is_detailed] = outlines[owners]
        return shapely.dwithin(own, others, reach)

    def shared_sides(self, left: Ints, right: Ints, least: float) -> Mask:
        """Mark the pairs that have a side with the same two corners, over ``least`` apart."""
        kind, corners, (rings, *levels) = shapely.to_ragged_array(self.shapes, include_z=False)
        is_multiple = kind == shapely.GeometryType.MULTIPOLYGON
        firsts = rings[levels[0][levels[1]] if is_multiple else levels[0]]
        owners = np.repeat(np.arange(len(self.shapes)), np.diff(firsts))[:-1]
        points = np.ascontiguousarray(corners).view(complex).ravel()
        is_side = np.abs(np.diff(points)) > least
        is_side[rings[1:-1] - 1] = False
        starts, stops, owners = points[:-1][is_side], points[1:][is_side], owners[is_side]
        middles = starts + stops
        order = np.argsort(middles.real + np.pi * middles.imag)  # brings like sides together
        starts, stops, owners = starts[order], stops[order], owners[order]
        are_same = (starts[1:] == stops[:-1]) & (stops[1:] == starts[:-1])
        are_same |= (starts[1:] == starts[:-1]) & (stops[1:] == stops[:-1])
        low, high = np.sort([owners[:-1][are_same], owners[1:][are_same]], axis=0)
        return np.isin(left * len(self.shapes) + right, low * len(self.shapes) + high)
