"""Neighbours of neighbours: the regions within some number of steps along links."""

import numpy as np
from scipy import sparse

from .. import limits
from ..numerics.arrays import Ints, Sparse, reduce_rows, with_values
from ..regions.coincident import rows_for_members

_SAMPLE = 256


def _twins(closed: Sparse) -> tuple[Ints, Ints]:
    """Group the regions whose rows have the same links: the first of each group, and each's group.

    Rows are told apart by a sum of random 64-bit numbers, one for each link.
    """
    keys = np.random.default_rng(0).integers(2**64, size=closed.shape[0], dtype=np.uint64)
    sums = np.add.reduceat(keys[closed.indices], closed.indptr[:-1])
    _, first, group_of = np.unique(sums, return_index=True, return_inverse=True)
    if len(first) == len(sums):
        return np.arange(len(sums)), np.arange(len(sums))
    return first, group_of


class _Paths:
    """Walks outward from regions, and refuses a step that would pass the limit on links.

    Points at one location, or members of one block, all reach the same regions. They walk as one,
    or a step among m of them would cost m³.
    """

    def __init__(self, steps: Sparse) -> None:
        self._n = n = steps.shape[0]
        closed = steps + sparse.eye_array(n, format="csr")
        first, self.group_of = _twins(closed)
        self._steps = closed if len(first) == n else closed[first]
        groups = np.arange(n, dtype=np.int32), self.group_of.astype(np.int32)
        self._members = Sparse((np.ones(n), groups))
        self._sizes = np.bincount(self.group_of)

    def _check(self, counts: Ints, is_sample: bool) -> None:
        """Check the links of each group's row, or else of a sample of the regions' rows."""
        counts = np.minimum(counts, self._n - 1)
        if is_sample:  # only what is past the limit beyond doubt
            total = self._n * (counts.mean() - 4 * counts.std() / np.sqrt(len(counts)))
        else:
            total = self._sizes @ counts
        limits.LINKS.check(total, "This W would have at least", "Lower its order")

    def walk(self, order: int, exact: bool, sample: Ints | None = None) -> Sparse:
        """Give a row for each group, or each of a ``sample``. Unless ``exact``, it holds itself."""
        ring = reached = self._steps if sample is None else self._steps[self.group_of[sample]]
        widths = np.diff(self._steps.indptr).astype(float)
        for step in range(1, order):
            so_far, last = np.diff(reached.indptr), np.diff(ring.indptr) - (step == 1)
            if len(self._sizes) < self._n:
                ring = ring @ self._members
            else:  # rings grow in proportion to their order
                self._check(so_far + last * (step + 1) // step, sample is not None)
            # The next step reaches at least all the neighbours of the best-linked region.
            least = reduce_rows(np.maximum, with_values(ring, widths[ring.indices])).astype(int)
            self._check(least - (so_far if exact else 1), sample is not None)
            onward = (ring @ self._steps).sign()
            ring = onward - onward.multiply(reached)
            reached = reached + ring
            if not ring.nnz:
                break
            is_ring = exact and step == order - 1
            self._check(np.diff((ring if is_ring else reached).indptr) - 1, sample is not None)
        return ring if exact else reached


def up_to_order(steps: Sparse, order: int, exact: bool) -> Sparse:
    """Link the pairs whose shortest path has at most, or exactly, ``order`` steps."""
    if order == 1:
        return steps if steps.has_sorted_indices else steps.sorted_indices()
    paths, n = _Paths(steps), steps.shape[0]
    if n > _SAMPLE and n * (n - 1) > limits.LINKS.value:
        paths.walk(order, exact, np.linspace(0, n - 1, _SAMPLE).astype(int))
    return rows_for_members(paths.walk(order, exact), paths.group_of)
