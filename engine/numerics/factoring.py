"""LU factorisations of A = I − ρW."""

from copy import copy
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from . import loops
from .arrays import Floats, Ints, select
from .operator import Operator
from .refactoring import Pattern, Refactored

_DENSE_SHARE = 0.2  # with this share of all pairs linked, LAPACK beats SuperLU
_THIN_FACTORS = 150  # entries a row; in fuller factors, SuperLU's dense blocks win
_WIDE_ROW = 16  # with more links in a row, SuperLU gains from working on panels of columns


def _inverse(order: Ints) -> Ints:
    inverse = np.empty(len(order), np.intp)
    inverse[order] = np.arange(len(order))
    return inverse


class Factors(Protocol):
    rho: float
    log_det: float

    def solve(self, vector: Floats) -> Floats:
        """A⁻¹ times a vector."""

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        """A⁻¹, or its transpose, times a block of probes."""


class _DenseFactors:
    def __init__(self, w: Operator, rho: float) -> None:
        self.rho = rho
        matrix = w.matrix.toarray(order="F")
        matrix *= -rho
        np.fill_diagonal(matrix, 1)
        self._lu = linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
        self.log_det = float(np.log(np.abs(np.diag(self._lu[0]))).sum())

    def solve(self, vector: Floats) -> Floats:
        return self.solve_block(vector)

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        return np.asarray(linalg.lu_solve(self._lu, block, int(transposed), check_finite=False))


class _SparseFactors:
    """SuperLU's factors of A with its rows and columns put in ``order``."""

    def __init__(self, rho: float, lu: Any, order: Ints) -> None:
        self.rho, self._lu, self._order = rho, lu, order
        self._diagonal = lu.U.diagonal()
        self.log_det = float(np.log(np.abs(self._diagonal)).sum())

    def solve(self, vector: Floats) -> Floats:
        result = np.empty_like(vector)
        result[self._order] = self._lu.solve(vector[self._order])
        return result

    @cached_property
    def _triangles(self) -> list[tuple[Ints, Ints, Floats]]:
        """L and U as in A = LUD, where both have ones on the diagonal."""
        lower, upper = self._lu.L, self._lu.U
        scaled = upper.data / np.repeat(self._diagonal, np.diff(upper.indptr))
        return [(lower.indptr, lower.indices, lower.data), (upper.indptr, upper.indices, scaled)]

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        ends = [self._lu.perm_r, self._lu.perm_c]
        entering, leaving = reversed(ends) if transposed else ends
        first, second = reversed(self._triangles) if transposed else self._triangles
        work = block.take(self._order[_inverse(entering)], axis=0)
        if transposed:
            work /= self._diagonal[:, None]
        loops.substitute(*first, work, False, transposed)
        loops.substitute(*second, work, True, transposed)
        if not transposed:
            work /= self._diagonal[:, None]
        return work.take(leaving[_inverse(self._order)], axis=0)


class Factoriser:
    """Factors I − ρW at one ρ after another, reusing the first fill-reducing ordering."""

    def __init__(self, w: Operator) -> None:
        self._w = w
        self._order: Ints = np.arange(w.n)
        self._next_order: Ints | None = None
        self._ordering = "MMD_AT_PLUS_A"
        self._thin: tuple[float, Pattern] | None = None
        """The last ρ and the pattern of its factors, if that is thin enough to refill."""

    @cached_property
    def _template(self) -> Any:
        """I − W by columns. Its diagonal is its only positive entries, since W has none below 0."""
        return (sparse.eye_array(self._w.n, format="csr") - self._w.transposed).T

    def _at(self, rho: float) -> Any:
        matrix = copy(self._template)  # shares the indices, and spares SciPy's checks of them
        matrix.data = np.where(matrix.data > 0, 1.0, rho * matrix.data)
        return matrix

    def __call__(self, rho: float) -> Factors:
        if self._w.matrix.nnz > _DENSE_SHARE * self._w.n**2:
            return _DenseFactors(self._w, rho)
        # SuperLU leaves out entries that are 0, so its pattern holds only near its own ρ.
        if self._thin and abs(rho / self._thin[0] - 1) < 0.05 and rho < self._w.upper:
            return _SparseFactors(rho, Refactored(self._thin[1], self._at(rho)), self._order)
        if self._next_order is not None:
            self._order, self._next_order, self._ordering = self._next_order, None, "NATURAL"
            self._template = select(self._template.T, self._order).sorted_indices().T
        wide = self._w.matrix.nnz > _WIDE_ROW * self._w.n
        lu = splu(
            self._at(rho),
            permc_spec=self._ordering,
            # While |ρ|·radius < 1, A is diagonally dominant up to scaling and needs no pivots.
            diag_pivot_thresh=0.0 if abs(rho) < self._w.upper else 0.1,
            panel_size=16 if wide else 1,
            relax=8 if wide else 1,
            options={"SymmetricMode": True},
        )
        if self._ordering != "NATURAL":
            self._next_order = _inverse(lu.perm_c)
        # With ρ > 0 no entry cancels, and below its bound none is pivoted.
        is_thin = 0 < rho < self._w.upper and lu.nnz < _THIN_FACTORS * self._w.n
        is_thin = is_thin and np.array_equal(lu.perm_r, lu.perm_c)
        self._thin = (rho, Pattern(lu)) if is_thin else None
        return _SparseFactors(rho, lu, self._order)
