"""Points that share a location, as the flats of one building do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Floats, Ints, Sparse, row_of_entries


@dataclass(frozen=True, eq=False)
class Locations:
    """The distinct locations of some points."""

    first: Ints
    """The first point at each location."""
    of_point: Ints
    sizes: Ints

    @classmethod
    def of(cls, positions: Floats) -> "Locations":
        """Group points, which have a row each, by their exact coordinates."""
        n = len(positions)
        # Sorting one number for each point is far quicker, and clears most maps.
        keys = np.sort(sum(axis * np.pi**-power for power, axis in enumerate(positions.T)))
        if np.diff(keys).all():
            return cls(np.arange(n), np.arange(n), np.ones(n, np.intp))
        _, first, of_point, sizes = np.unique(
            positions, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        return cls(first, of_point.ravel(), sizes)

    @cached_property
    def links(self) -> int:
        """The number of links among points at the same location, which any radius includes."""
        return int(self.sizes @ (self.sizes - 1))

    def stand_ins(self, most: int) -> Ints:
        """Map the first ``most`` points at a location to themselves, and the rest to the last."""
        order = np.argsort(self.of_point, kind="stable")
        last = np.cumsum(self.sizes) - self.sizes + most - 1
        found = np.empty_like(order)
        found[order] = order[np.minimum(np.arange(len(order)), last.repeat(self.sizes))]
        return found


def rows_for_members(rows: Sparse, group_of: Ints) -> Sparse:
    """Give each region its group's row of links, without the link to itself."""
    matrix: Sparse = rows.sorted_indices()[group_of]
    matrix.data[matrix.indices == row_of_entries(matrix)] = 0
    matrix.eliminate_zeros()
    return matrix
