"""A table of each region's nearest others, kept per map, so that a slider step only reads it."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .. import limits
from ..numerics.arrays import Floats, Ints, Sparse
from ..numerics.jit import compiled_in_place
from .coincident import Locations

SLACK = 1 + 1e-9
"""Distances within this ratio are equal: they differ only by rounding in the coordinates."""

_GROWTH = 1.3  # a table reaches this much farther than asked, for the steps that will follow
_ROOMY_LINKS = 20_000_000  # unless it would then hold more than this
_BATCH = 500_000  # distances held at once by each thread that fills the table
_SAMPLE = 128
_ENOUGH_FOR_A_MEDIAN = 10_000


class _Table(NamedTuple):
    reach: Floats
    starts: Ints
    columns: Ints
    distances: Floats


@compiled_in_place
def _count_within(starts: Ints, distances: Floats, reach: Floats, ends: Ints) -> None:
    """Count each row's distances within its reach, as a running total in ``ends``."""
    for row in range(len(reach)):
        own, count = distances[starts[row] : starts[row + 1]], 0
        size = len(own)
        while size > 0:
            half = size // 2
            count += (size - half) * (own[count + half] <= reach[row])
            size = half
        ends[row + 1] = ends[row] + count


@compiled_in_place
def _copy_first(starts: Ints, values: Floats | Ints, indptr: Ints, copy: Floats | Ints) -> None:
    for row in range(len(indptr) - 1):
        source, target = np.uint64(starts[row]), np.uint64(indptr[row])
        for step in range(np.uint64(indptr[row + 1] - indptr[row])):
            copy[target + step] = values[source + step]


@compiled_in_place
def _store_others(
    rows: Ints,
    lists: Ints,
    found: Ints,
    found_distances: Floats,
    starts: Ints,
    columns: Ints,
    distances: Floats,
) -> None:
    """Fill each of some rows of a table from its list among those ``found``, without itself."""
    for place in range(len(rows)):
        row, own = rows[place], lists[place]
        slot = starts[row]
        for rank in range(found.shape[1]):
            # Among coincident points, a region may not come first.
            if slot < starts[row + 1] and found[own, rank] != row:
                columns[slot], distances[slot] = found[own, rank], found_distances[own, rank]
                slot += 1


class NeighbourIndex:
    """Finds the regions within some distance of each region.

    ``sphere`` is a radius, or None. ``power`` is Minkowski's: 1 gives Manhattan distance.
    """

    def __init__(self, positions: Floats, sphere: float | None, power: int = 2) -> None:
        self._positions, self._sphere, self._power = positions, sphere, power
        self._n = len(positions)
        self._tree = KDTree(positions)
        self._table: _Table | None = None
        self._typical: dict[int, float] = {}

    @cached_property
    def locations(self) -> Locations:
        return Locations.of(self._positions)

    def among(self, rows: Ints) -> "NeighbourIndex":
        """Make the index of some of the regions alone."""
        return NeighbourIndex(self._positions[rows], self._sphere, self._power)

    def _distinct(self, rows: Ints | slice) -> tuple[Floats, Ints]:
        """Give the distinct positions of some rows, and each row's place among them.

        A tree cannot part coincident points, so a search among m of them costs m. It is done once.
        """
        if not self.locations.links:
            return (positions := self._positions[rows]), np.arange(len(positions))
        used, places = np.unique(self.locations.of_point[rows], return_inverse=True)
        return self._positions[self.locations.first[used]], places

    def _arc(self, chords: Floats) -> Floats:
        if self._sphere is None:
            return chords
        return 2 * self._sphere * np.arcsin(np.minimum(chords / (2 * self._sphere), 1))

    def _chord(self, arcs: Floats) -> Floats:
        if self._sphere is None:
            return arcs
        return 2 * self._sphere * np.sin(np.minimum(arcs / (2 * self._sphere), np.pi / 2))

    def _ranked(self, rank: int, rows: slice) -> Floats:
        table = self._table
        if table is not None and np.diff(table.starts).min() >= rank:
            return table.distances[table.starts[:-1][rows] + rank - 1]
        positions, places = self._distinct(rows)
        return self._arc(self._tree.query(positions, [rank + 1], p=self._power)[0][places, 0])

    def distance_to(self, rank: int) -> Floats:
        """Find each region's distance to its ``rank``-th nearest other."""
        return self._ranked(rank, slice(None))

    @cached_property
    def nearest(self) -> Floats:
        return self.distance_to(1)

    @cached_property
    def spacing(self) -> float:
        """The median distance to the nearest other region."""
        return float(np.median(self.nearest[self.nearest > 0])) if self.nearest.any() else 1.0

    def typical_distance(self, rank: int) -> float:
        """Find the distance within which half of the regions have ``rank`` others."""
        if rank not in self._typical:
            sample = slice(None, None, self._n // _ENOUGH_FOR_A_MEDIAN + 1)
            median = float(np.median(self._ranked(min(rank, self._n - 1), sample)))
            self._typical[rank] = max(median, self.spacing)
        return self._typical[rank]

    @cached_property
    def span(self) -> float:
        """A distance that no pair of regions exceeds."""
        return float(
            self._arc(np.asarray(np.linalg.norm(np.ptp(self._positions, axis=0), self._power)))
        )

    @cached_property
    def _by_axis(self) -> Floats:
        """The positions with a row for each axis, which NumPy takes from and sums faster."""
        return np.ascontiguousarray(self._positions.T)

    def between(self, rows: Ints, columns: Ints) -> Floats:
        steps = self._by_axis.take(rows, axis=1) - self._by_axis.take(columns, axis=1)
        return self._arc(np.linalg.norm(steps, self._power, axis=0))

    def _counts(self, reach: Floats, rows: slice) -> Ints:
        radii = self._chord(np.minimum(reach[rows], 2 * self.span)) * SLACK
        found = self._tree.query_ball_point(
            self._positions[rows],
            radii,
            self._power,
            return_length=True,
            workers=_threads(len(radii)),
        )
        return np.asarray(found) - 1

    def estimate_links(self, reach: Floats) -> float:
        """Estimate how many links ``within`` would give, from a sample of the rows."""
        sample = slice(None, None, max(self._n // _SAMPLE, 1))
        return float(self._counts(reach, sample).mean() * self._n)

    def within(self, reach: Floats, most_in_double: float = np.inf) -> Sparse:
        """Give the distances within each row's ``reach``, nearest first. Zeros are stored.

        If there are more than ``most_in_double``, they come in single precision.
        """
        reach = np.minimum(reach, self.span) * SLACK
        table = self._table
        if table is None or (reach > table.reach).any():
            held = 0 if table is None else table.reach
            table = self._table = None  # so that the old table and the new are not both in memory
            table = self._table = self._widened(reach, held)
        ends = np.zeros(self._n + 1, np.int64)
        _count_within(table.starts, table.distances, reach, ends)
        self._check_links(ends[-1])
        indptr = ends.astype(np.int32)
        distances = np.empty(indptr[-1], np.float32 if indptr[-1] > most_in_double else float)
        columns = np.empty(indptr[-1], np.int32)
        _copy_first(table.starts, table.distances, indptr, distances)
        _copy_first(table.starts, table.columns, indptr, columns)
        return Sparse((distances, columns, indptr), (self._n, self._n))

    def _check_links(self, count: float) -> None:
        cure = "Shorten its reach"
        if self.locations.links > limits.LINKS.value:
            cure = "Any reach links the points that share a location. Merge those, use knn"
        limits.LINKS.check(count, "This W would have about", cure)

    def _widened(self, reach: Floats, held: Floats | float) -> _Table:
        self._check_links(self.locations.links)
        roomy = np.maximum(reach * _GROWTH, held)
        most = min(_ROOMY_LINKS, limits.LINKS.value)
        if self._n * (self._n - 1) > most:
            estimate = self.estimate_links(reach)
            if estimate > 1.5 * limits.LINKS.value:  # far enough over to need no exact count
                self._check_links(estimate)
            choices = (
                each for each in (roomy, reach * _GROWTH) if self.estimate_links(each) < most
            )
            roomy = next(choices, reach)
        counts = self._counts(roomy, slice(None))
        if counts.sum() > limits.LINKS.value:
            roomy, counts = reach, self._counts(reach, slice(None))
            self._check_links(int(counts.sum()))
        starts = np.concatenate([[0], np.cumsum(counts)])
        table = _Table(roomy, starts, np.empty(starts[-1], np.int32), np.empty(starts[-1]))
        # Rows of like length are filled together, so that one crowded row costs the rest nothing.
        sizes = np.ceil(np.log2(counts + 1))
        for size in np.unique(sizes[counts > 0]):
            group = np.flatnonzero(sizes == size)
            width = int(counts[group].max()) + 1
            batch = max(_BATCH // (self._n if self._is_wide(width) else width), 1)
            batches = np.array_split(group, -(-len(group) // batch))
            with ThreadPoolExecutor(2, "whichw-distances") as pool:
                each = pool.map if self._is_wide(width) and len(batches) > 1 else map
                list(each(partial(self._fill, table, width=width), batches))
        return table

    def _is_wide(self, width: int) -> bool:
        """Say whether sorting all the distances beats asking the tree."""
        return width > self._n / 8

    def _fill(self, table: _Table, rows: Ints, width: int) -> None:
        positions, lists = self._distinct(rows)
        if self._is_wide(width):
            chords = cdist(positions, self._positions, "minkowski", p=self._power)
            columns = np.ascontiguousarray(np.argsort(chords, axis=1)[:, :width])
            chords = np.take_along_axis(chords, columns, axis=1)
        else:
            chords, columns = self._tree.query(
                positions, width, p=self._power, workers=_threads(len(positions))
            )
        _store_others(rows, lists, columns, self._arc(chords), *table[1:])


def _threads(rows: int) -> int:
    """Use all the cores for a query that is long enough to repay starting them."""
    return -1 if rows > 10_000 else 1
