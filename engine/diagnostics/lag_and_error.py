"""Tests after models with a spatial lag or error. Moran's I has no valid distribution here."""

import numpy as np

from ..models.error import error_operator
from ..models.estimate import SYMBOLS, Estimate, Problem, gaussian_loglik
from ..models.general import GeneralEstimate
from ..numerics.lu.factors import factor
from ..numerics.operator import Operator
from ..numerics.probes import blocks
from . import durbin, heteroskedasticity, instruments
from .result import Invalid, Test, chi_square, wald, wald_at

_SOURCE = "this model"


def after_lag(
    problem: Problem,
    estimate: Estimate,
    *,
    variance: str | None = None,
    error_weights: str | None = None,
    all_tests: bool = False,
) -> list[Test | Invalid]:
    source = "lag model"
    found = [
        _error_in_lag_model(problem, estimate, error_operator(problem, error_weights)),
        *_of_parameter(problem, estimate, "ρ", source),
        *heteroskedasticity.spatial_breusch_pagan(problem, estimate, variance, source),
    ]
    if problem.has_wx:
        found.append(durbin.of_lagged_regressors(problem, estimate, source))
        found.append(durbin.common_factor(problem, estimate, source))
        if all_tests:
            found.append(durbin.common_factor_ratio(problem, estimate))
    return found


def after_error(
    problem: Problem, estimate: Estimate, *, variance: str | None = None
) -> list[Test | Invalid]:
    source = "error model"
    found: list[Test | Invalid] = [
        *_of_parameter(problem, estimate, "λ", source),
        *heteroskedasticity.spatial_breusch_pagan(problem, estimate, variance, source),
    ]
    if problem.has_wx:
        return [*found, durbin.of_lagged_regressors(problem, estimate, source)]
    return [*found, *durbin.omitted_lags(problem, estimate)]


def after_two_stage(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    """Run the Anselin-Kelejian test: the LM error test, allowing for what is endogenous."""
    w, e = problem.w, estimate.residuals
    z = np.column_stack([problem.design.x, problem.wy])[:, : len(estimate.values)]
    shift = (w.transposed @ e) @ problem.design.solver.swept(z) / estimate.sigma2
    variance = w.trace_ww + w.trace_wtw + 4 * shift @ estimate.classic_covariance @ shift
    statistic = _score(w, estimate) ** 2 / variance
    test = chi_square("anselin_kelejian", statistic, 1, "Anselin-Kelejian", "λ = 0", "2SLS")
    return [*instruments.tests(problem, estimate), test]


def _score(w: Operator, estimate: Estimate) -> float:
    e = estimate.residuals
    return float(e @ (w.matrix @ e)) / estimate.sigma2


def _shared_trace(problem: Problem, estimate: Estimate, error: Operator) -> float:
    """Compute tr (W₂ + W₂')W₁(I − ρW₁)⁻¹."""
    assert estimate.traces is not None and estimate.trace_wtg is not None
    if error is problem.w:
        return estimate.traces.wg + estimate.trace_wtg
    factors, both = factor(problem.w, estimate.values[-1]), error.matrix + error.transposed
    return sum(
        float(((both @ block) * (problem.w.matrix @ factors.solve_block(block))).sum())
        for block in blocks(error.n, problem.preview, problem.report)
    )


def _error_in_lag_model(problem: Problem, estimate: Estimate, error: Operator) -> Test | Invalid:
    """Run the LM test for a spatial error in a lag model (Anselin 1988, equation 8.11)."""
    t = error.trace_ww + error.trace_wtw
    variance = (
        t - _shared_trace(problem, estimate, error) ** 2 * estimate.classic_covariance[-1, -1]
    )
    if variance <= 1e-6 * t:
        return Invalid(
            "The LM error test is not valid here: the regressors say too little to tell a "
            "spatial error from the lag."
        )
    statistic = _score(error, estimate) ** 2 / variance
    return chi_square("lm_error", statistic, 1, "LM error, given the lag", "λ = 0", "lag model")


def _gain_on_ols(problem: Problem, estimate: Estimate) -> float:
    assert estimate.loglik is not None
    restricted = problem.design.solver.residuals(problem.design.y)
    return estimate.loglik - gaussian_loglik(float(restricted @ restricted), problem.w.n)


def _of_parameter(
    problem: Problem, estimate: Estimate, symbol: str, source: str
) -> list[Test | Invalid]:
    ratio, null = 2 * _gain_on_ols(problem, estimate), f"{symbol} = 0"
    return [
        chi_square("lr", ratio, 1, "Likelihood ratio", null, f"{source} and OLS"),
        wald_at(estimate, "wald", [-1], "Wald", null, source),
    ]


def spatial_wald_tests(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    """Run Wald tests of each of ρ and λ that has a variance, and of both together."""
    places = [j for j in estimate.spatial if np.isfinite(estimate.covariance[j, j])]
    found, groups = [], [[j] for j in places]
    for group in [*groups, places] if len(places) > 1 else groups:
        names = [estimate.names[j] for j in group]
        null = " = ".join([*(SYMBOLS[name] for name in names), "0"])
        name = names[0] if len(group) == 1 else "joint"
        label = f"Wald, {SYMBOLS.get(name, name)}"
        found.append(wald_at(estimate, f"wald_{name}", group, label, null, _SOURCE))
    return found


def after_general(problem: Problem, estimate: GeneralEstimate) -> list[Test | Invalid]:
    found, size = spatial_wald_tests(problem, estimate), len(estimate.values)
    nulls = [f"{SYMBOLS[estimate.names[j]]} = 0" for j in estimate.spatial]
    if len(estimate.alpha) > 1:
        nulls.append(heteroskedasticity.NULL)
    freedom = len(estimate.spatial) + len(estimate.alpha) - 1
    ratio = "lr", 2 * _gain_on_ols(problem, estimate), freedom, "Likelihood ratio"
    found.append(chi_square(*ratio, ", ".join(nulls), f"{_SOURCE} and OLS"))
    covariance = estimate.joint_covariance[size + 1 :, size + 1 :]
    if len(covariance) and np.isfinite(covariance).all():
        words = "Wald, variance terms", heteroskedasticity.NULL, _SOURCE
        found.append(wald("wald_variance", estimate.alpha[1:], covariance, *words))
    if not estimate.spatial:
        parts = problem.w, estimate.residuals, estimate.variances, _SOURCE
        found.append(heteroskedasticity.error_given_variances(*parts))
    return found
