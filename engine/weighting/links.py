"""What a family's builder returns, and the steps that every W then goes through."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..formatting import Note, counted, listing
from ..numerics.arrays import (
    Floats,
    Ints,
    Mask,
    Rows,
    Sparse,
    both_ways,
    reduce_rows,
    row_of_entries,
    rows_of,
    with_values,
)
from ..numerics.jit import compiled, compiled_in_place
from ..numerics.operator import Operator
from ..regions.space import Space

_NO_UNDERFLOW = -80  # of exp, even in single precision


@dataclass(frozen=True, eq=False)
class Links:
    """Unscaled weights between all the regions of a map, in map order."""

    matrix: Sparse
    notes: tuple[str, ...] = ()
    row_sizes: Floats | None = None
    """Factors taken out of the rows, so that a remote region's weights do not underflow to 0."""
    dropped: Mask | None = None
    """Regions that are not part of this W. Their rows and columns are empty."""
    symmetric: Sparse | None = None
    """``matrix`` again, if `raw` may be taken as symmetric. A changed copy thus loses the mark."""

    @property
    def raw(self) -> Sparse:
        if self.row_sizes is None:
            return self.matrix
        sizes = np.repeat(self.row_sizes, np.diff(self.matrix.indptr))
        return without_zeros(with_values(self.matrix, self.matrix.data * sizes))


def without_zeros(matrix: Sparse) -> Sparse:
    if matrix.data.all():
        return matrix
    matrix = matrix.copy()  # its index arrays may be shared
    matrix.eliminate_zeros()
    return matrix


@compiled(fastmath={"reassoc"}, _nrt=False)  # so that the sums are vectorised
def _divide_by_sums(starts: Ints, values: Floats, shares: Floats, sums: Floats) -> None:
    for row in range(len(sums)):
        own, target = values[starts[row] : starts[row + 1]], shares[starts[row] : starts[row + 1]]
        total = 0.0
        for entry in range(len(own)):
            total += own[entry]
        for entry in range(len(own)):
            target[entry] = np.divide(own[entry], total)
        sums[row] = total


def _shares_and_sums(matrix: Sparse) -> tuple[Sparse, Floats]:
    starts, values = matrix.indptr.astype(np.int32, copy=False), matrix.data
    if values.dtype != np.float32:  # a rough kernel's are read as they are, to save a copy
        values = values.astype(float, copy=False)
    shares, sums = np.empty(len(values)), np.empty(len(starts) - 1)
    _divide_by_sums(starts, values, shares, sums)
    return with_values(matrix, shares), sums


def row_standardised(matrix: Sparse) -> Sparse:
    return _shares_and_sums(matrix)[0]


@compiled_in_place
def _add_rows(left: Rows, right: Rows, shares: Floats, result: Rows, slots: Ints) -> None:
    """Add two matrices, with the rows of each scaled to sum to its share, unless that is 0."""
    starts, columns, values = result
    end = 0
    for row in range(len(starts) - 1):
        first = end
        for side, (indptr, indices, data) in enumerate((left, right)):
            share, total = shares[side], 0.0
            for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
                total += data[entry]
            for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
                column = np.uint32(indices[entry])
                value = np.divide(data[entry], total) * share if share else data[entry]
                if slots[column] < first:
                    columns[np.uint64(end)], values[np.uint64(end)] = column, value
                    slots[column], end = end, end + 1
                else:
                    values[np.uint64(slots[column])] += value
        starts[row + 1] = end


def mixture(parts: Sequence[tuple[float, Sparse]]) -> Sparse:
    """Add up some matrices, each row-standardised and then multiplied by its share."""
    (own, total), *others = parts
    if not others:
        return row_standardised(total)
    for share, matrix in others:
        n, most = matrix.shape[0], total.nnz + matrix.nnz
        starts, columns, values = (
            np.zeros(n + 1, np.int32),
            np.empty(most, np.int32),
            np.empty(most),
        )
        result, slots = (starts, columns, values), np.full(n, -1)
        _add_rows(rows_of(total), rows_of(matrix), np.array([own, share], float), result, slots)
        own, total = 0, Sparse((values[: starts[-1]], columns[: starts[-1]], starts), (n, n))
    return total


def scaled(
    matrix: Sparse, scale: str, places: Floats | None, row_sizes: Floats | None = None
) -> Operator:
    """Scale a matrix. Any ``row_sizes`` are factors for its rows that make it symmetric."""
    if scale == "row":
        shares, sums = _shares_and_sums(matrix)
        masses = None if row_sizes is None else row_sizes * sums
        return Operator(shares, 1.0 if sums.all() else None, places, masses)
    if scale == "spectral" and matrix.nnz:
        return Operator(with_values(matrix, matrix.data / Operator(matrix).radius), 1.0, places)
    return Operator(matrix, coordinates=places)


def without(links: Links, regions: Mask) -> Links:
    """Remove every link to and from some regions, and mark them as dropped."""
    matrix = links.matrix
    cut = regions[row_of_entries(matrix)] | regions[matrix.indices]
    matrix = without_zeros(with_values(matrix, np.where(cut, 0.0, matrix.data)))
    dropped = regions if links.dropped is None else regions | links.dropped
    return replace(links, matrix=matrix, dropped=dropped)


def islands_of(links: Links) -> Mask:
    alone: Mask = np.diff(links.matrix.indptr) == 0
    return alone if links.dropped is None else alone & ~links.dropped


def _noted(links: Links, action: str, ids: Collection[str]) -> Links:
    note = Note(f"{action.format(counted(len(ids), 'island'))}: {listing(sorted(ids))}.", ids)
    return replace(links, notes=(*links.notes, note))


def with_islands_handled(links: Links, space: Space, policy: str) -> Links:
    if policy == "keep":
        return links
    islands = islands_of(links)
    if not islands.any():
        return links
    if policy == "link" and not space.has_map:
        return _noted(links, "With no map there is no nearest region for {}", space.ids[islands])
    if policy == "link":
        return _noted(_linked(links, space), "Linked {} to the nearest region", space.ids[islands])
    gone = islands
    while islands.any():  # where links run one way, dropping an island can leave another
        links = without(links, islands)
        islands = islands_of(links)
        gone = gone | islands
    return _noted(links, "Dropped {}", space.ids[gone])


def _nearest_other(space: Space, rows: Ints, present: Ints) -> Ints:
    # A few candidates, so that a tie goes to the first in map order.
    count = min(len(present), 9)
    distances, found = KDTree(space.positions[present]).query(space.positions[rows], count)
    found = present[found]
    distances[found == rows[:, None]] = np.inf
    tied = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-9)
    return np.asarray(np.where(tied, found, space.n).min(axis=1))


def _linked(links: Links, space: Space) -> Links:
    islands = np.flatnonzero(islands_of(links))
    present = np.arange(space.n) if links.dropped is None else np.flatnonzero(~links.dropped)
    if len(present) < 2:
        return links
    return with_links(links, islands, _nearest_other(space, islands, present))


def with_links(links: Links, left: Ints, right: Ints) -> Links:
    """Link pairs both ways, as strongly as each row's mean link. An island takes its partner's."""
    matrix = links.matrix
    new = both_ways(left, right, matrix.shape[0])
    new = new - new.multiply(matrix > 0)
    counts, rows = np.diff(matrix.indptr), row_of_entries(new)
    means = np.where(counts > 0, reduce_rows(np.add, matrix) / np.maximum(counts, 1), 1.0)
    values = np.where(counts[rows] > 0, means[rows], means[new.indices])
    return replace(links, matrix=matrix + with_values(new, values))


def combined(matrix: Sparse, parts: Collection[Links], notes: Iterable[str]) -> Links:
    """Wrap a W that is made of others. A region that one of them drops is dropped from all."""
    result = Links(without_zeros(Sparse(matrix)), tuple(dict.fromkeys(notes)))
    for part in parts:
        if part.dropped is not None:
            result = without(result, part.dropped)
    return result


@compiled_in_place
def _below_the_least(starts: Ints, values: Floats, is_sorted: bool, least: Floats) -> float:
    """Take each row's values from its least, and return the lowest result, or else −∞."""
    deepest = 0.0 if is_sorted else -np.inf
    for row in range(len(least)):
        own = values[starts[row] : starts[row + 1]]
        lowest = own[0] if len(own) else 0.0
        for value in own[:0] if is_sorted else own:
            lowest = min(lowest, value)
        for entry in range(len(own)):
            own[entry] = lowest - own[entry]
        least[row] = lowest
        if len(own):
            deepest = min(deepest, own[-1])
    return deepest


def from_exponents(pairs: Sparse, exponents: Floats, is_sorted: bool = False) -> Links:
    """Weigh by exp(−exponent), each row relative to its largest so that none underflows.

    They overwrite ``exponents``. ``is_sorted`` says that they rise along each row.
    """
    least = np.empty(pairs.shape[0])
    deepest = _below_the_least(pairs.indptr, exponents, is_sorted, least)
    matrix = with_values(pairs, np.exp(exponents, out=exponents))
    if not deepest > _NO_UNDERFLOW:
        matrix = without_zeros(matrix)
    with np.errstate(over="ignore"):
        return Links(matrix, row_sizes=np.exp(-least))
