"""Tests on least-squares residuals."""

from dataclasses import replace

import numpy as np

from ..models.error import error_operator
from ..models.estimate import Estimate, Problem
from ..models.expansion import ExpansionEstimate
from ..numerics.operator import Operator
from . import durbin, heteroskedasticity, moran
from .result import Invalid, Test, chi_square, wald_at

_SUMS = {
    "lm_error": ("lm_error_and_bp", "LM error + Breusch-Pagan", "λ = 0, equal variances"),
    "lm_joint": ("lm_all", "Joint LM + Breusch-Pagan", "ρ = λ = 0, equal variances"),
}


def tests(
    problem: Problem,
    estimate: Estimate,
    *,
    variance: str | None = None,
    error_weights: str | None = None,
    all_tests: bool = False,
) -> list[Test | Invalid]:
    w, e, source = problem.w, estimate.residuals, "OLS with WX" if problem.has_wx else "OLS"
    error = error_operator(problem, error_weights)
    multipliers = of_dependence(problem, estimate, error, source)
    unequal = heteroskedasticity.breusch_pagan(problem, e, variance, source)
    found = [*multipliers, *unequal]
    for test in multipliers if unequal else ():
        if isinstance(test, Test) and test.name in _SUMS:  # the two are independent (6.3.4)
            name, label, null = _SUMS[test.name]
            total = test.statistic + unequal[0].statistic, test.freedom + unequal[0].freedom
            found.append(chi_square(name, *total, label, null, source))
    found += heteroskedasticity.error_whatever_variances(problem, error, e, source)
    if problem.has_wx:
        found.append(durbin.of_lagged_regressors(problem, estimate, source))
    if all_tests:
        label = "Moran's I, by randomisation"
        found.append(moran.under_randomisation(w, e).test("moran_randomisation", label, source))
        found.append(moran.by_permutation(w, e, problem.seed, source))
    return found


def of_dependence(
    problem: Problem, estimate: Estimate, error: Operator | None = None, source: str = "OLS"
) -> list[Test | Invalid]:
    solver = problem.design.solver
    dummies = solver.effects.dummies if solver.effects else None
    found = moran.of_regression(problem.w, estimate.residuals, solver.basis, dummies)
    multipliers = _lagrange_multipliers(problem, estimate, error or problem.w, source)
    return [found.test("moran", "Moran's I", source), *multipliers]


def after_expansion(
    problem: Problem, estimate: ExpansionEstimate, *, variance: str | None
) -> list[Test | Invalid]:
    added = list(range(len(problem.design.names), len(estimate.values)))
    drift = wald_at(estimate, "expansion", added, "Wald, expansion", "slopes do not vary", "OLS")
    return [drift, *tests(replace(problem, design=estimate.design), estimate, variance=variance)]


def _lagrange_multipliers(
    problem: Problem, estimate: Estimate, error: Operator, source: str
) -> list[Test | Invalid]:
    """Run the LM tests (Anselin 1988, 6.36–38, 8.8). The robust forms split the joint one."""
    w, e = problem.w, estimate.residuals
    sigma2 = e @ e / w.n
    for_error, for_lag = e @ (error.matrix @ e) / sigma2, e @ problem.wy / sigma2
    t11, t22 = w.trace_ww + w.trace_wtw, error.trace_ww + error.trace_wtw
    t12 = t11 if error is w else w.matrix.multiply(error.matrix + error.transposed).sum()
    d = np.square(problem.design.solver.residuals(problem.wy - w.matrix @ e)).sum() / sigma2
    rows = [
        ("lm_lag", for_lag**2 / (d + t11), 1, "LM lag", "ρ = 0"),
        ("lm_error", for_error**2 / t22, 1, "LM error", "λ = 0"),
    ]
    partialled = d + (t11 - t12 * (t12 / t22))
    if partialled > 1e-12 * t11:
        robust_lag = (for_lag - t12 / t22 * for_error) ** 2 / partialled
        robust_error = (for_error - t12 / (d + t11) * for_lag) ** 2 * (d + t11) / (t22 * partialled)
        rows += [
            ("robust_lm_lag", robust_lag, 1, "Robust LM lag", "ρ = 0, whatever λ"),
            ("robust_lm_error", robust_error, 1, "Robust LM error", "λ = 0, whatever ρ"),
            ("lm_joint", robust_lag + for_error**2 / t22, 2, "Joint LM", "ρ = λ = 0"),
        ]
        return [chi_square(*row, source) for row in rows]
    reason = (
        "The robust and joint LM tests are not valid here: with these regressors, "
        "a spatial lag and a spatial error are the same model."
    )
    return [*(chi_square(*row, source) for row in rows), Invalid(reason)]
