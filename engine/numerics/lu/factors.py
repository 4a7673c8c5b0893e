"""LU factorisations of A = I − ρW."""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ... import limits
from ..arrays import Floats, both_ways, with_values
from ..operator import SMALL, Operator
from .dissection import graph_coordinates, nested_dissection
from .multifrontal import EliminationPlan

_DENSE_SHARE = 0.75  # with this share of all pairs linked, there is nothing to gain from the zeros
_CROWDED_SHARE = 0.2  # with this share, there is only if the links follow the map
_FULL = 0.92  # of all pairs, in the factors
_FILL_ON_A_MAP = 40  # entries of the factors for each of A; a W of near neighbours has under 20
_SAFE_PIVOT = 0.05
_LARGE = 1000  # regions
_WORTH_SINGLE = 0.3  # of all pairs

_plans: WeakKeyDictionary[Operator, EliminationPlan] = WeakKeyDictionary()


class Determinant(NamedTuple):
    rho: float
    log_det: float


class Solver(Protocol):
    def solve(self, vector: Floats) -> Floats:
        """Return A⁻¹ times a vector."""
        return self.solve_block(vector)

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        """Return A⁻¹, or its transpose, times a block of columns."""


class Factors(Solver, Protocol):
    rho: float
    log_det: float


class _DenseFactors(Solver):
    def __init__(self, w: Operator, rho: float, kind: type = np.float64) -> None:
        self.rho = rho
        matrix = with_values(w.matrix, w.matrix.data.astype(kind, copy=False)).toarray()
        matrix = matrix.T  # which LAPACK takes without a copy, so each solve is transposed too
        matrix *= -rho
        np.fill_diagonal(matrix, 1)
        self._lu = linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
        self.log_det = float(np.log(np.abs(np.diag(self._lu[0])), dtype=float).sum())

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        return np.asarray(linalg.lu_solve(self._lu, block, int(not transposed), check_finite=False))


class _SuperLUFactors(Solver):
    """Factors by SuperLU, which is several times slower than the fronts, but exchanges rows."""

    least_pivot = np.inf

    def __init__(self, w: Operator, rho: float) -> None:
        self.rho, matrix = rho, (sparse.eye_array(w.n) - rho * w.matrix).tocsc()
        self._lu = splu(matrix, "MMD_AT_PLUS_A", 0.1, options={"SymmetricMode": True})
        self.log_det = float(np.log(np.abs(self._lu.U.diagonal())).sum())

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        return np.asarray(self._lu.solve(block, "T" if transposed else "N"))


class _SuperLUPlan(NamedTuple):
    """Stands in for an `EliminationPlan` where the multifrontal code does not compile."""

    numbers: int

    def factor(self, w: Operator, rho: float, keep: bool) -> _SuperLUFactors:
        return _SuperLUFactors(w, rho)


@cache
def _multifrontal_compiles() -> bool:
    """Factor and solve a tiny system, since Numba compiles a loop only when it is called."""
    w = Operator(both_ways(np.array([0]), np.array([1]), 2))
    try:
        EliminationPlan(nested_dissection(w, np.eye(2))).factor(w, 0.5, True).solve(np.ones(2))
    except Exception as error:  # Numba and LLVM fail with errors of many types
        message = f"The sparse LU did not compile, so the slower SuperLU is used: {error!r:.200}"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return False
    return True


def _is_crowded(w: Operator) -> bool:
    return bool(w.matrix.nnz > _CROWDED_SHARE * w.n**2)


def plan_for(w: Operator) -> EliminationPlan | _SuperLUPlan | None:
    """Plan the factoring of W, or return None if it is dense. A plan lives as long as its W."""
    if w.n <= SMALL or w.matrix.nnz > _DENSE_SHARE * w.n**2:
        return None
    is_crowded = _is_crowded(w)
    if is_crowded and (w.coordinates is None or not _multifrontal_compiles()):
        return None
    if not _multifrontal_compiles():
        return _SuperLUPlan(min(_FILL_ON_A_MAP * (w.matrix.nnz + w.n), w.n**2))
    if w not in _plans:
        points = w.coordinates
        plans = [] if points is None else [EliminationPlan(nested_dissection(w, points))]
        if not plans or plans[0].stored > _FILL_ON_A_MAP * (w.matrix.nnz + w.n):
            plans.append(EliminationPlan(nested_dissection(w, graph_coordinates(w))))
        _plans[w] = min(plans, key=lambda plan: plan.numbers)
    plan = _plans[w]
    if is_crowded and (plan.stored > _FULL * w.n**2 or plan.numbers > limits.FACTORS.value):
        return None
    return plan


def _numbers(w: Operator) -> int:
    plan = plan_for(w)
    return w.n**2 if plan is None else plan.numbers


def can_factor(w: Operator) -> bool:
    return _numbers(w) <= limits.FACTORS.value


def factor(w: Operator, rho: float, keep: bool = True) -> Factors:
    """Factor I − ρW. Without ``keep``, only ``log_det`` may be used."""
    limits.FACTORS.check(
        _numbers(w),
        "This W is too wide to factor exactly on a map of this size: that would take",
        "Use a W with fewer links, or the lag, error or Durbin model by the method ml",
    )
    plan = plan_for(w)
    if plan is None:
        return _DenseFactors(w, rho)
    factors = plan.factor(w, rho, keep)
    # While |ρ|·radius < 1, A is diagonally dominant up to scaling, and so every pivot is safe.
    if abs(rho) < w.upper or factors.least_pivot > _SAFE_PIVOT:
        return factors
    if _is_crowded(w):
        return _DenseFactors(w, rho)
    limits.FACTORS.check(
        4 * plan.numbers,
        "With so negative a spatial parameter, factoring this W would take",
        "Use a W with fewer links",
    )
    return _SuperLUFactors(w, rho)


def determinant(w: Operator, rho: float) -> Determinant:
    """Compute ln|I − ρW| alone, which takes little memory."""
    return Determinant(rho, factor(w, rho, keep=False).log_det)


def close_log_det(w: Operator, rho: float) -> float:
    """Compute ln|I − ρW| to about 0.001. Single precision halves the work for a very crowded W."""
    is_large = w.n >= _LARGE and w.n**2 <= limits.FACTORS.value
    if is_large and w.matrix.nnz > _WORTH_SINGLE * w.n**2 and abs(rho) < 0.99 * w.upper:
        return _DenseFactors(w, rho, np.float32).log_det
    return determinant(w, rho).log_det


def determinant_ahead(w: Operator, rho: float) -> Callable[[], Determinant]:
    """Return a function that gives ln|I − ρW|. For a crowded W, a thread starts on it at once."""
    if w.n < _LARGE or not _is_crowded(w) or 2 * _numbers(w) > limits.FACTORS.value:
        return partial(determinant, w, rho)
    pool = ThreadPoolExecutor(1, "whichw-factor")
    future = pool.submit(determinant, w, rho)
    pool.shutdown(wait=False)
    return future.result
