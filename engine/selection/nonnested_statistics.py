"""The statistics that set one lag model against another (Anselin 1988, 13.4 and 14.4).

Each is nominally standard normal. One that the data cannot support is NaN.
"""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..models import lag
from ..models.estimate import Estimate, Problem
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares, column_basis
from ..numerics.operator import Operator
from ..regions.design import DesignMatrices

IV_TESTS = ("iv_j", "g", "t6", "t_x", "t4")
ML_TESTS = ("ml_j", "ml_ja")


def common_instruments(one: Problem, other: Problem, highest: int) -> Floats:
    """Build a basis of both models' regressors, and of their lags under both Ws."""
    blocks = [one.design.x, other.design.x]
    for w in (one.w, other.w):
        lags = np.hstack([one.regressors, other.regressors])
        for _ in range(highest):
            blocks.append(lags := w.matrix @ lags)
    return column_basis(np.hstack(blocks))


def with_outcome(problem: Problem, y: Floats) -> Problem:
    return replace(problem, design=replace(problem.design, y=y))


class _TwoStage:
    def __init__(self, columns: Floats, y: Floats, basis: Floats) -> None:
        self.columns, self.solver = columns, LeastSquares(basis @ (basis.T @ columns))
        if columns.shape[1] > basis.shape[1] or self.solver.dependency():
            raise InputError("The instruments cannot identify the model.")
        self.values = self.solver.coefficients(y)
        self.residuals = y - columns @ self.values
        self.explained = float(np.square(basis.T @ self.residuals).sum())
        self.sigma2 = float(self.residuals @ self.residuals) / (len(y) - columns.shape[1])

    @property
    def last_ratio(self) -> float:
        return float(self.values[-1] / np.sqrt(self.sigma2 * self.solver.inverse_gram[-1, -1]))


def by_instruments(null: Problem, rival: Problem, basis: Floats) -> dict[str, float]:
    """Compute the IV tests, and the added regressors' coefficients ``a_j`` and ``a_x``."""
    y, found = null.design.y, dict.fromkeys(IV_TESTS, np.nan)
    try:
        own, other = (
            _TwoStage(np.column_stack([p.design.x, p.wy]), y, basis) for p in (null, rival)
        )
        gap = other.solver.residuals(y - own.solver.residuals(y))
        beyond = np.linalg.norm(own.solver.residuals(gap))
        if basis.shape[1] >= len(y) or beyond < 1e-9 * np.linalg.norm(own.residuals):
            return found
        j, x = (
            _TwoStage(np.column_stack([own.columns, added]), y, basis)
            for added in (y - other.residuals, gap)
        )
    except InputError:
        return found
    excess, scale = other.explained - gap @ gap, 2 * beyond * np.sqrt(own.sigma2)
    t6 = float((own.explained - excess) / scale)
    g = -t6 * float(np.sqrt(len(y) / (len(y) - len(own.values))))
    ratios = j.last_ratio, g, t6, x.last_ratio, float(-excess / scale)
    return dict(zip(IV_TESTS, ratios, strict=True)) | {"a_j": j.values[-1], "a_x": x.values[-1]}


def _ratio_of_added(problem: Problem, added: Floats) -> float:
    design = problem.design
    x = np.column_stack([design.x, added])
    if (solver := LeastSquares(x)).dependency():
        return np.nan
    wider = DesignMatrices(design.outcome, design.y, (*design.names, "rival"), x, solver)
    estimate = lag.maximum_likelihood(replace(problem, design=wider))
    return float(estimate.values[-2] / np.sqrt(estimate.covariance[-2, -2]))


def by_likelihood(null: Problem, rival: Problem, own: Estimate | None = None) -> dict[str, float]:
    """Compute J, which adds the rival's fit to y, and JA, which adds its fit to the null's."""
    found = dict.fromkeys(ML_TESTS, np.nan)
    for name in ML_TESTS:
        try:
            target = null.design.y
            if name == "ml_ja":
                target = target - (own or lag.maximum_likelihood(null)).residuals
            residuals = lag.maximum_likelihood(with_outcome(rival, target)).residuals
            found[name] = _ratio_of_added(null, target - residuals)
        except (InputError, ArithmeticError):
            continue
    return found


def hubert_golledge(e: Floats, one: Operator, other: Operator) -> Floats:
    """Compute (r_AB − r_AC)/√(2(1 − r_BC)) off the diagonals, with A = ee' for each column."""
    cells, first = one.n * (one.n - 1), e[:, 0]
    total = first.sum() ** 2 - first @ first
    spread = np.sqrt((first @ first) ** 2 - (first**4).sum() - total**2 / cells)
    sums = np.array([w.row_sums.sum() for w in (one, other)])
    spreads = np.sqrt(np.maximum([one.trace_wtw, other.trace_wtw] - sums**2 / cells, 0))
    shared = one.matrix.multiply(other.matrix).sum() - sums.prod() / cells
    if not shared < (1 - 1e-12) * spreads.prod() or not spreads.all():
        return np.full(e.shape[1], np.nan)
    r = [
        ((e * (w.matrix @ e)).sum(axis=0) - total * size / cells) / (spread * own)
        for w, size, own in zip((one, other), sums, spreads, strict=True)
    ]
    return (r[0] - r[1]) / np.sqrt(2 * (1 - shared / spreads.prod()))
