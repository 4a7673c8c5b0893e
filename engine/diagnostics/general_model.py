"""Tests after the models that have several spatial or variance parameters."""

import numpy as np

from ..models.estimate import Estimate, Problem
from ..models.general import GeneralEstimate
from . import heteroskedasticity
from .lag_and_error import gain_on_least_squares
from .result import Invalid, Test, chi_square, wald

_SYMBOLS = {"rho": "ρ", "lambda": "λ"}
_SOURCE = "this model"


def spatial_wald_tests(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    """Wald tests of each of ρ and λ that has a variance, and of both, with their covariance."""
    places = [j for j in estimate.spatial if np.isfinite(estimate.covariance[j, j])]
    found = []
    for group in [[j] for j in places] + [places] * (len(places) > 1):
        names = [estimate.names[j] for j in group]
        null = " = ".join([*(_SYMBOLS[name] for name in names), "0"])
        name = names[0] if len(group) == 1 else "joint"
        parts = estimate.values[group], estimate.covariance[np.ix_(group, group)]
        found.append(
            wald(f"wald_{name}", *parts, f"Wald, {_SYMBOLS.get(name, name)}", null, _SOURCE)
        )
    return found


def tests(problem: Problem, estimate: GeneralEstimate) -> list[Test | Invalid]:
    found, size = spatial_wald_tests(problem, estimate), len(estimate.values)
    nulls = [f"{_SYMBOLS[estimate.names[j]]} = 0" for j in estimate.spatial]
    nulls += [heteroskedasticity.NULL] * (len(estimate.alpha) > 1)
    freedom = len(estimate.spatial) + len(estimate.alpha) - 1
    ratio = "lr", 2 * gain_on_least_squares(problem, estimate), freedom, "Likelihood ratio"
    found.append(chi_square(*ratio, ", ".join(nulls), f"{_SOURCE} and OLS"))
    covariance = estimate.joint_covariance[size + 1 :, size + 1 :]
    if len(covariance) and np.isfinite(covariance).all():
        words = "Wald, variance terms", heteroskedasticity.NULL, _SOURCE
        found.append(wald("wald_variance", estimate.alpha[1:], covariance, *words))
    if not estimate.spatial:
        parts = problem.w, estimate.residuals, estimate.variances, _SOURCE
        found.append(heteroskedasticity.error_given_variances(*parts))
    return found
