"""Array types, and the few operations on sparse rows that SciPy lacks."""

from copy import copy
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Sparse: TypeAlias = sparse.csr_array
Rows: TypeAlias = tuple[Ints, Ints, Floats]
"""The row starts, columns and values of a sparse matrix."""


def rows_of(matrix: Sparse) -> Rows:
    """Return the arrays of a CSR matrix in fixed types, so that a loop is compiled only once."""
    starts, columns = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return starts, columns, matrix.data.astype(np.float64, copy=False)


def row_of_entries(matrix: Sparse) -> Ints:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def with_values(matrix: Sparse, values: Floats) -> Sparse:
    """Return a matrix with the same links and new values. The index arrays are shared."""
    if not isinstance(matrix, sparse.csr_array) or values.shape != matrix.data.shape:
        return Sparse((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    result = copy(matrix)  # SciPy's constructor would check the indices again, which is slow
    result.data = values
    return result


def from_pairs(rows: Ints, columns: Ints, n: int) -> Sparse:
    """Build an n by n matrix of ones at the given pairs, which may repeat."""
    pairs = (rows.astype(np.int32), columns.astype(np.int32))
    matrix = Sparse((np.ones(len(rows)), pairs), shape=(n, n))
    matrix.data[:] = 1.0
    return matrix


def both_ways(left: Ints, right: Ints, n: int, values: Floats | None = None) -> Sparse:
    """Build a symmetric matrix of ones, or of ``values`` if each pair is given once."""
    rows, columns = np.r_[left, right].astype(np.int32), np.r_[right, left].astype(np.int32)
    if values is None:
        return from_pairs(rows, columns, n)
    return Sparse((np.r_[values, values], (rows, columns)), shape=(n, n))


def by_groups(group_of: Ints, among: Sparse | None = None) -> Sparse:
    """Link the members of each group, and those of the groups that ``among`` links."""
    n = len(group_of)
    membership = Sparse((np.ones(n), (np.arange(n), group_of)))
    reached = membership.T if among is None else among @ membership.T + membership.T
    rows, columns = (membership @ reached).nonzero()
    return from_pairs(rows[rows != columns], columns[rows != columns], n)


def reduce_rows(operation: np.ufunc, matrix: Sparse) -> Floats:
    """Reduce the stored values of each row; an empty row gives 0."""
    result = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    result[filled] = operation.reduceat(matrix.data, matrix.indptr[:-1][filled])
    return result


def divide_rows(matrix: Sparse, divisors: Floats) -> Sparse:
    values = np.repeat(divisors.astype(float), np.diff(matrix.indptr))
    return with_values(matrix, np.divide(matrix.data, values, out=values))


def strongest_in_rows(matrix: Sparse, count: int) -> Sparse:
    """Keep the largest ``count`` values of each row, and any that tie with the last of them."""
    rows = row_of_entries(matrix)
    ranked = matrix.data[np.lexsort((-matrix.data, rows))]
    last = matrix.indptr[rows] + np.minimum(np.diff(matrix.indptr)[rows], count) - 1
    kept = matrix.copy()
    kept.data[matrix.data < ranked[last] * (1 - 1e-12)] = 0
    kept.eliminate_zeros()
    return kept


def select(matrix: Sparse, positions: Ints) -> Sparse:
    """Take the rows and columns at ``positions``, in that order."""
    return matrix[positions][:, positions]


def reordered(matrix: Sparse, order: Ints) -> Sparse:
    """Put all the rows and columns in an order, with sorted indices and only one copy."""
    rows = matrix[order]
    columns = np.argsort(order).astype(rows.indices.dtype)[rows.indices]
    result = Sparse((rows.data, columns, rows.indptr), shape=rows.shape)
    result.sort_indices()
    return result


def row_on_map(matrix: Sparse, rows: Ints, place: int, n: int) -> Floats:
    """Spread one region's row of a matrix among ``rows`` over n regions; NaN means no link."""
    weights = np.full(n, np.nan)
    for own in np.flatnonzero(rows == place):
        entries = slice(*matrix.indptr[own : own + 2])
        weights[rows[matrix.indices[entries]]] = matrix.data[entries]
    return weights
