"""Chow's test of whether regimes differ, and its spatial forms (Anselin 1988, 9.2.2)."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..errors import InputError
from ..models.estimate import Estimate, Problem
from ..models.regimes import RegimeEstimate
from ..numerics.arrays import Floats, Ints
from ..numerics.least_squares import LeastSquares
from . import heteroskedasticity, ols
from .result import Invalid, Test, chi_square, wald_on

_SAME = "the same coefficients"
_EQUAL = "the same in all"
_SOURCE = "regimes"
_BOTH = "regimes and none"


def _equal(
    estimate: RegimeEstimate, places: Ints, name: str, label: str, null: str
) -> Test | Invalid:
    """Test that values are the same in every regime. ``places`` has a row for each regime."""
    picks = np.eye(len(estimate.values))[places]
    contrasts = (picks[1:] - picks[0]).reshape(-1, len(estimate.values))
    return wald_on(estimate, name, contrasts @ estimate.values, contrasts, label, null, _SOURCE)


def _with_spatial_error(
    problem: Problem, estimate: RegimeEstimate, pooled: Estimate, freedom: int
) -> list[Test | Invalid]:
    """Run the textbook LM test, at one λ, and Anselin's forms, which keep both ML fits."""

    def filtered(columns: Floats, fit: Estimate) -> Floats:
        return columns - fit.values[-1] * (problem.w.matrix @ columns)

    wide = LeastSquares(filtered(estimate.design.x, pooled))
    score = np.square(pooled.innovations @ wide.basis).sum() / pooled.sigma2
    found: list[Test | Invalid] = [chi_square("chow_lm", score, freedom, "Chow, LM", _SAME, _BOTH)]
    for kind, fit in (("LM", pooled), ("Wald", estimate)):
        before, after = (np.square(filtered(e.residuals, fit)).sum() for e in (pooled, estimate))
        parts = (before - after) / fit.sigma2, freedom, f"Chow, Anselin's {kind}", _SAME, _BOTH
        negative = Invalid(f"Anselin's {kind} form of the Chow test is below 0 here, so not valid.")
        name = f"chow_{kind.lower()}_1988"
        found.append(chi_square(name, *parts) if before >= after else negative)
    return found


def _against_pooled(
    problem: Problem, estimate: RegimeEstimate, freedom: int
) -> list[Test | Invalid]:
    try:
        pooled = estimate.plain(problem)
    except InputError as failure:
        return [Invalid(f"The likelihood ratio needs the model without regimes. {failure}")]
    gain = 2 * ((estimate.loglik or 0) - (pooled.loglik or 0))
    if estimate.separate == "variances":
        added, null = freedom + len(estimate.regimes.labels) - 1, f"{_SAME} and variance"
        return [chi_square("chow_lr", gain, added, "Chow, LR", null, _BOTH)]
    if not pooled.spatial:
        left = problem.w.n - len(estimate.values)
        ratio = max(float(np.expm1(gain / problem.w.n)), 0) * left / freedom
        p_value = float(special.fdtrc(freedom, left, ratio))
        return [Test("chow", ratio, p_value, "Chow, F", _SAME, _BOTH)]
    ratio_test = chi_square("chow_lr", gain, freedom, "Chow, LR", _SAME, _BOTH)
    if pooled.rho is None:
        return [ratio_test, *_with_spatial_error(problem, estimate, pooled, freedom)]
    return [ratio_test]


def tests(problem: Problem, estimate: RegimeEstimate) -> list[Test | Invalid]:
    names, count = problem.design.names, len(estimate.regimes.labels)
    places = np.arange(count * len(names)).reshape(count, -1)
    found = [_equal(estimate, places, "chow_wald", "Chow, Wald", _SAME)]
    if estimate.separate == "everything":  # W is cut at the borders, so no model is nested in this
        spatial = np.array(estimate.spatial, int)[:, None]
        found.append(_equal(estimate, spatial, "chow_spatial", "Wald, dependence", _EQUAL))
    else:
        found += _against_pooled(problem, estimate, (count - 1) * len(names))
    for name, column in zip(names, places.T, strict=True):
        words = f"chow[{name}]", f"Wald, {name}", _EQUAL
        found.append(_equal(estimate, column[:, None], *words))
    if estimate.separate == "coefficients":
        members = estimate.regimes.codes[:, None] == np.arange(1, count)
        found.append(heteroskedasticity.between_groups(estimate.innovations, members, _SOURCE))
        if not estimate.spatial:
            found += ols.of_dependence(replace(problem, design=estimate.design), estimate)
    elif not estimate.spatial:
        variances = estimate.tables["Regimes"].error_variance.to_numpy()[estimate.regimes.codes]
        parts = problem.w, estimate.residuals, variances, _SOURCE
        found.append(heteroskedasticity.error_given_variances(*parts))
    return found
