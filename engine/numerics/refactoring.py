"""LU factors at a nearby ρ, on the pattern that SuperLU has already found.

On a thin W, most of SuperLU's time goes into finding that pattern and not into arithmetic.
"""

from copy import copy
from typing import Any

import numba
import numpy as np

from .arrays import Floats, Ints

_compiled = numba.njit(cache=True, nogil=True)
Columns = tuple[Ints, Ints, Floats]


@_compiled
def _eliminate(matrix: Columns, places: Ints, lower: Columns, upper: Columns) -> None:
    """Fill in the values of both factors, column by column. Their indices are sorted."""
    starts, rows, values = matrix
    l_starts, l_rows, l_values = lower
    u_starts, u_rows, u_values = upper
    work = np.zeros(len(places))
    for column, source in enumerate(np.argsort(places)):
        for entry in range(starts[source], starts[source + 1]):
            work[places[rows[entry]]] = values[entry]
        pivot = u_starts[column + 1] - 1
        for entry in range(u_starts[column], pivot):
            row = u_rows[entry]
            value = u_values[entry] = work[row]
            work[row] = 0
            for below in range(np.uint64(l_starts[row] + 1), np.uint64(l_starts[row + 1])):
                work[np.uint64(l_rows[below])] -= l_values[below] * value
        u_values[pivot], work[column] = work[column], 0
        for below in range(l_starts[column] + 1, l_starts[column + 1]):
            l_values[below], work[l_rows[below]] = work[l_rows[below]] / u_values[pivot], 0


@_compiled
def _substitute(lower: Columns, upper: Columns, vector: Floats) -> None:
    starts, rows, values = lower
    for column in range(len(vector)):
        for entry in range(starts[column] + 1, starts[column + 1]):
            vector[rows[entry]] -= values[entry] * vector[column]
    starts, rows, values = upper
    for column in range(len(vector) - 1, -1, -1):
        vector[column] /= values[starts[column + 1] - 1]
        for entry in range(starts[column], starts[column + 1] - 1):
            vector[rows[entry]] -= values[entry] * vector[column]


def _columns(matrix: Any) -> Columns:
    return matrix.indptr, matrix.indices, matrix.data


class Pattern:
    """Where the entries lie, in factors for which SuperLU needed no pivoting."""

    def __init__(self, lu: Any) -> None:
        self.places, self.lower, self.upper = lu.perm_c, lu.L, lu.U
        self.lower.sort_indices()
        self.upper.sort_indices()


class Refactored:
    """Stands in for a SuperLU object."""

    def __init__(self, pattern: Pattern, matrix: Any) -> None:
        self.perm_r = self.perm_c = pattern.places
        self.L, self.U = copy(pattern.lower), copy(pattern.upper)
        self.L.data, self.U.data = np.ones(self.L.nnz), np.empty(self.U.nnz)
        _eliminate(_columns(matrix), self.perm_c, _columns(self.L), _columns(self.U))

    def solve(self, vector: Floats) -> Floats:
        work = np.empty(len(vector))
        work[self.perm_r] = vector
        _substitute(_columns(self.L), _columns(self.U), work)
        return work[self.perm_c]
