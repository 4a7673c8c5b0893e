"""Tests between the Durbin models and those nested in them (Anselin 1988, 13.3.1)."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..models import error
from ..models.estimate import Estimate, Problem
from ..numerics.arrays import Floats
from ..numerics.least_squares import column_basis
from ..regions.design import checked_design
from .result import Invalid, Test, chi_square, wald

_COMMON = "θ = −ρβ: an error model"


def _places(problem: Problem) -> tuple[list[int], list[int]]:
    pairs = [(own, lagged) for own, lagged in problem.terms.values() if lagged is not None]
    return [own for own, _ in pairs], [lagged for _, lagged in pairs]


def of_lagged_regressors(problem: Problem, estimate: Estimate, source: str) -> Test | Invalid:
    lagged = _places(problem)[1]
    parts = estimate.values[lagged], estimate.covariance[np.ix_(lagged, lagged)]
    return wald("wald_wx", *parts, "Wald, lagged regressors", "θ = 0", source)


def common_factor_gaps(problem: Problem, estimate: Estimate) -> tuple[Floats, Floats]:
    """Return ρβ + θ for each lag, and their covariance."""
    (own, lagged), values = _places(problem), estimate.values
    picks = np.eye(len(values))
    betas = picks[own]
    if bare := [column for column, lag in problem.terms.values() if lag is None]:
        # A lag that was left out is a sum of other columns, so their θ hold a share of its own.
        shares = problem.design.solver.coefficients(problem.w.matrix @ problem.design.x[:, bare])
        betas[:, bare] = shares[lagged]
    slopes = values[-1] * betas + picks[lagged] + np.outer(betas @ values, picks[-1])
    return values[-1] * betas @ values + values[lagged], slopes @ estimate.covariance @ slopes.T


def common_factor(problem: Problem, estimate: Estimate, source: str) -> Test | Invalid:
    gaps = common_factor_gaps(problem, estimate)
    return wald("common_factor", *gaps, "Common factor, Wald", _COMMON, source)


def common_factor_ratio(problem: Problem, estimate: Estimate) -> Test | Invalid:
    design, k, w = problem.design, min(_places(problem)[1]), problem.w
    if k > len(problem.terms) and np.ptp(w.row_sums) > 1e-9 * w.radius:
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
    wider = np.hstack([x, w @ problem.regressors])
    basis = column_basis(wider - estimate.values[-1] * (w @ wider))
    if not (added := basis.shape[1] - x.shape[1]) > 0:
        return []
    statistic = np.square(errors @ basis).sum() / estimate.sigma2
    return [chi_square("lm_wx", statistic, added, "LM, lagged regressors", "θ = 0", "error model")]
