"""Tests between the Durbin models and those nested in them (Anselin 1988, 13.3.1)."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..models import error
from ..models.estimate import Estimate, Problem
from ..numerics.arrays import Floats
from ..numerics.least_squares import column_basis
from ..regions.design import checked_design
from .result import Invalid, Test, chi_square, wald_at, wald_on

_COMMON = "θ = −ρβ: an error model"
_NOT_NESTED = Invalid(
    "A test of the common factor is left out: the model holds the error model only if every "
    "regressor and dummy is lagged, under the W of y."
)


def _places(problem: Problem) -> tuple[list[int], list[int]]:
    pairs = [(own, lagged) for own, lagged in problem.terms.values() if lagged is not None]
    return [own for own, _ in pairs], [lagged for _, lagged in pairs]


def of_lagged_regressors(problem: Problem, estimate: Estimate, source: str) -> Test | Invalid:
    lagged = _places(problem)[1]
    return wald_at(estimate, "wald_wx", lagged, "Wald, lagged regressors", "θ = 0", source)


def _bare_lags(problem: Problem) -> tuple[list[int], Floats]:
    """Find the regressors that have no lag in the model, and give their lags."""
    bare = [column for column, lag in problem.terms.values() if lag is None]
    return bare, problem.w.matrix @ problem.design.x[:, bare]


def _holds_error_model(problem: Problem) -> bool:
    lags = _bare_lags(problem)[1]
    left = np.linalg.norm(problem.design.solver.residuals(lags), axis=0)
    return problem.durbin_w is None and bool((left <= 1e-8 * np.linalg.norm(lags, axis=0)).all())


def common_factor_gaps(problem: Problem, estimate: Estimate) -> tuple[Floats, Floats]:
    """Return ρβ + θ for each lag, and how they move with the estimate's values."""
    (own, lagged), values = _places(problem), estimate.values
    picks, (bare, lags) = np.eye(len(values)), _bare_lags(problem)
    betas = picks[own]
    # A lag that was left out is a sum of other columns, so their θ hold a share of its own.
    betas[:, bare] = problem.design.solver.coefficients(lags)[lagged]
    slopes = values[-1] * betas + picks[lagged] + np.outer(betas @ values, picks[-1])
    return values[-1] * betas @ values + values[lagged], slopes


def common_factor(problem: Problem, estimate: Estimate, source: str) -> Test | Invalid:
    if not _holds_error_model(problem):
        return _NOT_NESTED
    gaps = common_factor_gaps(problem, estimate)
    return wald_on(estimate, "common_factor", *gaps, "Common factor, Wald", _COMMON, source)


def common_factor_ratio(problem: Problem, estimate: Estimate) -> Test | Invalid:
    design, k, w = problem.design, min(_places(problem)[1]), problem.w
    if design.solver.effects or not _holds_error_model(problem):
        return _NOT_NESTED
    if k > len(problem.terms) and np.ptp(problem.within.row_sums) > 1e-9 * w.radius:
        return Invalid(
            "The common factor's likelihood ratio is not valid here: the Durbin model holds the "
            "error model only if all rows of W have one sum."
        )
    plain = checked_design(design.outcome, design.y, design.names[:k], design.x[:, :k])
    try:
        restricted = error.maximum_likelihood(replace(problem, design=plain))
    except InputError as failure:
        return Invalid(f"The common factor's likelihood ratio needs the error model. {failure}")
    gain = (estimate.loglik or 0) - (restricted.loglik or 0)
    parts = "Common factor, LR", _COMMON, "Durbin and error models"
    return chi_square("common_factor_lr", 2 * gain, problem.lag_count, *parts)


def omitted_lags(problem: Problem, estimate: Estimate) -> list[Test]:
    """Run the LM test for WX in an error model, whose information is block diagonal in λ."""
    w, x, errors = problem.w.matrix, problem.design.x, estimate.innovations
    if problem.design.solver.effects:
        return []
    wider = np.hstack([x, w @ problem.regressors])
    basis = column_basis(wider - estimate.values[-1] * (w @ wider))
    if not (added := basis.shape[1] - x.shape[1]) > 0:
        return []
    statistic = np.square(errors @ basis).sum() / estimate.sigma2
    return [chi_square("lm_wx", statistic, added, "LM, lagged regressors", "θ = 0", "error model")]
