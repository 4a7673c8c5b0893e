"""Tests that follow a lag or an error model. Moran's I has no valid null distribution here."""

import numpy as np

from ..models.estimate import Estimate, Problem, gaussian_loglik
from .outcome import Invalid, Test, chi_square


def after_lag(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    return [_error_in_lag_model(problem, estimate), _likelihood_ratio(problem, estimate, "ρ")]


def after_error(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    return [_likelihood_ratio(problem, estimate, "λ")]


def after_two_stage(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    """The Anselin-Kelejian test: the LM error test, allowing for the endogenous Wy."""
    w, e = problem.w, estimate.residuals
    leak = (w.transposed @ e) @ np.column_stack([problem.design.x, problem.wy]) / estimate.sigma2
    variance = w.trace_ww + w.trace_wtw + 4 * leak @ estimate.covariance @ leak
    statistic = _score(problem, estimate) ** 2 / variance
    return [chi_square("anselin_kelejian", statistic, 1, "Anselin-Kelejian", "λ = 0", "2SLS")]


def _score(problem: Problem, estimate: Estimate) -> float:
    e = estimate.residuals
    return float(e @ (problem.w.matrix @ e)) / estimate.sigma2


def _error_in_lag_model(problem: Problem, estimate: Estimate) -> Test | Invalid:
    """Anselin (1988), equation 8.11."""
    assert estimate.traces is not None and estimate.trace_wtg is not None
    t = problem.w.trace_ww + problem.w.trace_wtw
    variance = t - (estimate.traces.wg + estimate.trace_wtg) ** 2 * estimate.covariance[-1, -1]
    if variance <= 1e-6 * t:
        return Invalid(
            "The LM error test is not valid here: the regressors say too little to tell a "
            "spatial error from the lag."
        )
    statistic = _score(problem, estimate) ** 2 / variance
    return chi_square("lm_error", statistic, 1, "LM error, given the lag", "λ = 0", "lag model")


def _likelihood_ratio(problem: Problem, estimate: Estimate, symbol: str) -> Test:
    assert estimate.loglik is not None
    restricted = problem.design.solver.residuals(problem.design.y)
    gain = estimate.loglik - gaussian_loglik(float(restricted @ restricted), problem.w.n)
    source = f"{'lag' if symbol == 'ρ' else 'error'} model and OLS"
    return chi_square("lr", 2 * gain, 1, "Likelihood ratio", f"{symbol} = 0", source)
