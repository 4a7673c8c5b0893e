"""Scoring one W by a criterion. Scores are on the scale of a log-likelihood: higher is better."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ...errors import InputError
from ...models.estimate import Problem, gaussian_loglik
from ...models.refits import peaks
from ...models.two_stage import lagged_regressors
from ...numerics.arrays import Floats
from ...numerics.least_squares import column_basis
from ...numerics.logdet.eigen import EigenLogDet
from ...numerics.logdet.interpolation import chebyshev_points
from ...numerics.logdet.preview import series_of
from ...numerics.logdet.series import REACH
from ...numerics.lu.factors import close_log_det
from .lag_draws import LagDraws
from .likelihood import Likelihood

RHOS = chebyshev_points(-REACH, 0.9999, 121)
"""The range of ρ during a search, and where each W's likelihood is kept along it."""
INSTRUMENT_ORDER = 3
EXACT_UP_TO = 120
"""The most regions for which scores are exact. Beyond it, eigenvalues take too long."""


@dataclass(frozen=True, eq=False)
class Score:
    value: float
    rho: float = 0.0
    along_rho: Floats | None = None
    of_draws: Floats | None = None
    """The score of each outcome drawn with no dependence, after that of y itself."""
    error: float | None = 0.0
    """What must be added to make it exact; None while that is not known."""


def likelihood(
    model: Likelihood, parameter: str | None, draws: Floats | None, laid_out: LagDraws | None = None
) -> Score:
    """Score by the profile likelihood. Previews use the draws as ``laid_out``, if they are."""
    w, own = model.w, model.refits()
    if parameter is None:
        zero = np.zeros(1)
        of_draws = None if draws is None else model.values(model.refits(draws), zero, zero)[0]
        return Score(float(model.values(own, zero, zero)[0, 0]), of_draws=of_draws)
    is_exact = w.n <= EXACT_UP_TO
    log_det = (EigenLogDet(w) if is_exact else series_of(w, 0)).value
    if not is_exact:  # a larger ρ needs more terms
        log_det = series_of(w, RHOS[model.values(own, RHOS, log_det(RHOS)).argmax()]).value
    log_dets = log_det(RHOS)
    along_rho = model.values(own, RHOS, log_dets)[:, 0]

    def loss(rho: float) -> float:
        return -float(model.values(own, np.array([rho]), log_det(np.array([rho])))[0, 0])

    top = int(along_rho.argmax())
    bounds = RHOS[max(top - 1, 0)], RHOS[min(top + 1, len(RHOS) - 1)]
    found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    of_draws = None
    if draws is not None:
        refit = model.refits if is_exact else model.rough_refits
        drawn = laid_out.under(model.problem) if laid_out and not is_exact else refit(draws)
        of_draws = peaks(model.values(drawn, RHOS, log_dets))[1]
    return Score(-float(found.fun), float(found.x), along_rho, of_draws, 0.0 if is_exact else None)


def preview_error(model: Likelihood, score: Score) -> float:
    """Find a preview's error by one factorisation at its ρ, which is right to the first order."""
    log_det = np.array([close_log_det(model.w, score.rho)])
    return float(model.values(model.refits(), np.array([score.rho]), log_det)[0, 0] - score.value)


def two_stage(problem: Problem, is_structural: bool, draws: Floats | None) -> Score:
    """Score by the residuals of 2SLS: those of its second stage, or with the observed Wy."""
    design, solver = problem.design, problem.design.solver
    outcomes = np.column_stack([design.y, *([] if draws is None else [draws])])
    basis = column_basis(np.hstack([design.x, *lagged_regressors(problem, INSTRUMENT_ORDER)]))
    if not len(design.names) < basis.shape[1] < problem.w.n:
        raise InputError(
            "2SLS has no instruments here, or too many for so few regions. Search by likelihood."
        )
    lags, residuals = solver.residuals(problem.w.matrix @ outcomes), solver.residuals(outcomes)
    predicted = basis @ (basis.T @ lags)
    rhos = (predicted * residuals).sum(axis=0) / np.maximum(
        np.square(predicted).sum(axis=0), 1e-300
    )
    squares = np.square(residuals - rhos * (lags if is_structural else predicted)).sum(axis=0)
    values = as_score(squares, problem.w.n)
    return Score(float(values[0]), float(rhos[0]), of_draws=None if draws is None else values[1:])


def as_score(squares: Floats, n: int) -> Floats:
    return gaussian_loglik(1, n) - n / 2 * np.log(squares)


def as_squares(scores: Floats, n: int) -> Floats:
    return np.exp((gaussian_loglik(1, n) - scores) * 2 / n)
