"""LU factorisations of A = I − ρW."""

from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ... import limits
from ..arrays import Floats
from ..operator import SMALL, Operator
from .dissection import dissected, places_by_steps
from .multifrontal import EliminationPlan, FrontalFactors

_DENSE_SHARE = 0.2  # with this share of all pairs linked, there is nothing to gain from the zeros
_FILL_ON_A_MAP = 40  # entries of the factors for each of A; a W of near neighbours has under 20
_SAFE_PIVOT = 0.05

_plans: WeakKeyDictionary[Operator, EliminationPlan] = WeakKeyDictionary()


class Determinant(NamedTuple):
    rho: float
    log_det: float


class Solver(Protocol):
    def solve(self, vector: Floats) -> Floats:
        """A⁻¹ times a vector."""

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        """A⁻¹, or its transpose, times a block of columns."""


class Factors(Solver, Protocol):
    rho: float
    log_det: float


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


class _PivotedFactors:
    """By SuperLU, which is several times slower than the fronts, but exchanges rows."""

    def __init__(self, w: Operator, rho: float) -> None:
        self.rho, matrix = rho, (sparse.eye_array(w.n) - rho * w.matrix).tocsc()
        self._lu = splu(matrix, "MMD_AT_PLUS_A", 0.1, options={"SymmetricMode": True})
        self.log_det = float(np.log(np.abs(self._lu.U.diagonal())).sum())

    def solve(self, vector: Floats) -> Floats:
        return self.solve_block(vector)

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        return np.asarray(self._lu.solve(block, "T" if transposed else "N"))


def plan_for(w: Operator) -> EliminationPlan | None:
    """None for a W that is factored as a dense matrix. A plan is kept as long as its W is."""
    if w.n <= SMALL or w.matrix.nnz > _DENSE_SHARE * w.n**2:
        return None
    if w not in _plans:
        plans = [] if w.coordinates is None else [EliminationPlan(dissected(w, w.coordinates))]
        if not plans or plans[0].stored > _FILL_ON_A_MAP * (w.matrix.nnz + w.n):
            plans.append(EliminationPlan(dissected(w, places_by_steps(w))))
        _plans[w] = min(plans, key=lambda plan: plan.numbers)
    return _plans[w]


def _numbers(w: Operator) -> int:
    plan = plan_for(w)
    return w.n**2 if plan is None else plan.numbers


def can_factor(w: Operator) -> bool:
    return _numbers(w) <= limits.FACTORS.value


def _factored(w: Operator, rho: float, keeps: bool) -> Factors:
    limits.FACTORS.check(
        _numbers(w),
        "This W is too wide to factor exactly on a map of this size: that would take",
        "Use a W with fewer links, or the lag, error or Durbin model by the method ml",
    )
    plan = plan_for(w)
    if plan is None:
        return _DenseFactors(w, rho)
    factors = FrontalFactors(w, plan, rho, keeps)
    # While |ρ|·radius < 1, A is diagonally dominant up to scaling, and so every pivot is safe.
    if abs(rho) < w.upper or factors.least_pivot > _SAFE_PIVOT:
        return factors
    limits.FACTORS.check(
        4 * plan.numbers,
        "With so negative a spatial parameter, factoring this W would take",
        "Use a W with fewer links",
    )
    return _PivotedFactors(w, rho)


def factor(w: Operator, rho: float) -> Factors:
    return _factored(w, rho, keeps=True)


def determinant(w: Operator, rho: float) -> Determinant:
    """ln|A| alone, which takes little memory."""
    return Determinant(rho, _factored(w, rho, keeps=False).log_det)
