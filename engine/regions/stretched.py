"""Distances that are shorter along one axis, so that a W reaches farther that way."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..numerics.arrays import Floats, Ints, Sparse, row_of_entries, with_values
from .coincident import Locations
from .neighbour_index import SLACK, NeighbourIndex


class StretchedIndex:
    """Answers as a `NeighbourIndex` does, with circles drawn out to ellipses of the same area.

    A distance along ``bearing`` is divided by √stretch, and one across it is multiplied by that.
    ``axes`` gives the direction of links, in radians clockwise from north.
    """

    def __init__(
        self,
        plain: NeighbourIndex,
        axes: Callable[[Ints, Ints], Floats],
        stretch: float,
        bearing: float,
    ) -> None:
        self._plain, self._axes = plain, axes
        self._stretch, self._bearing = stretch, bearing
        self._longest = math.sqrt(stretch)

    @property
    def locations(self) -> Locations:
        return self._plain.locations

    def among(self, rows: Ints) -> "StretchedIndex":
        """Make the index of some of the regions alone."""

        def axes(starts: Ints, ends: Ints) -> Floats:
            return self._axes(rows[starts], rows[ends])

        return StretchedIndex(self._plain.among(rows), axes, self._stretch, self._bearing)

    def _candidates(self, reach: Floats) -> Sparse:
        """Give the stretched distances of all the pairs that lie within a plain ``reach``."""
        pairs = self._plain.within(reach)
        axes = self._axes(row_of_entries(pairs), pairs.indices)
        along = np.cos(axes - math.radians(self._bearing)) ** 2
        squares = along / self._stretch + (1 - along) * self._stretch
        return with_values(pairs, pairs.data * np.sqrt(squares))

    def within(self, reach: Floats, most_in_double: float = np.inf) -> Sparse:
        """Give the distances within each row's ``reach``, as `NeighbourIndex` does but unsorted."""
        pairs = self._candidates(reach * self._longest)
        is_near = pairs.data <= np.repeat(reach * SLACK, np.diff(pairs.indptr))
        indptr = np.append(0, np.cumsum(is_near))[pairs.indptr].astype(np.int32)
        kind = np.float32 if indptr[-1] > most_in_double else float
        distances = pairs.data[is_near].astype(kind, copy=False)
        return Sparse((distances, pairs.indices[is_near], indptr), pairs.shape)

    def distance_to(self, rank: int) -> Floats:
        """Find each region's distance to its ``rank``-th nearest other."""
        if self.locations.links > 2 * (rank + 1) * len(self.locations.of_point):
            # Only the first few at a location can change a distance of this rank.
            kept, places = np.unique(self.locations.stand_ins(rank + 1), return_inverse=True)
            return self.among(kept).distance_to(rank)[places]
        # The first round ranks enough others to bound the answer, and the second finds it.
        found = self._plain.distance_to(rank)
        for _ in range(2):
            pairs = self._candidates(found * self._longest)
            order = np.lexsort((pairs.data, row_of_entries(pairs)))
            found = pairs.data[order[pairs.indptr[:-1] + rank - 1]]
        return found

    @cached_property
    def nearest(self) -> Floats:
        return self.distance_to(1)

    def estimate_links(self, reach: Floats) -> float:
        """Estimate how many pairs ``within`` must look at, which is more than it keeps."""
        return self._plain.estimate_links(reach * self._longest)
