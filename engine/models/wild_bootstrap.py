"""Robust and clustered covariances by the wild bootstrap, for the models that have no sandwich."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.lu.factors import factor
from ..parallel.progress import reporter
from .dependence import Dependence
from .estimate import FAILURES, Estimate, Problem, RobustCovariance
from .simulate import wild_errors

_DRAWS, _IN_A_PREVIEW = 199, 39


def _outcomes(problem: Problem, estimate: Estimate, signs: Floats) -> Floats:
    """Draw y with the signs of the innovations flipped, and those of any random effects."""
    values = dict(zip(estimate.names, estimate.values, strict=True))
    changes: Floats = (signs - 1) * estimate.innovations[:, None]
    if "lambda" in values:
        factors = factor(estimate.error_w or problem.w, values["lambda"])
        effects = estimate.residuals - factors.solve(estimate.innovations)
        changes = factors.solve_block(changes) + (signs - 1) * effects[:, None]
    if "rho" in values:
        changes = factor(problem.w, values["rho"]).solve_block(changes)
    return problem.design.y[:, None] + changes


def _refuse_unsuited(problem: Problem, estimate: Estimate, dependence: Dependence) -> None:
    opening = "This fit has no sandwich, so its standard errors come from a wild bootstrap"
    if dependence.kernel is not None:
        raise InputError(f'{opening}, which needs independent parts. Use "robust" or "cluster".')
    if any("[" in estimate.names[place] for place in estimate.spatial):
        raise InputError(f"{opening}, which needs one ρ or λ for the whole map.")
    if problem.periods and np.ptp(dependence.codes.reshape(-1, problem.within.n), axis=0).any():
        raise InputError(f'{opening}, which keeps each region whole. Use "cluster", by region.')


def with_wild_bootstrap(
    problem: Problem,
    estimate: Estimate,
    dependence: Dependence,
    refit: Callable[[Problem], Estimate],
) -> Estimate:
    _refuse_unsuited(problem, estimate, dependence)
    draws, rng = _IN_A_PREVIEW if problem.preview else _DRAWS, np.random.default_rng(problem.seed)
    signs, found = wild_errors(np.ones(dependence.count), draws, rng)[dependence.codes], []
    quiet = replace(problem, report=reporter(None), preview=True, dependence=None)
    for done, y in enumerate(_outcomes(problem, estimate, signs).T):
        problem.report(done / draws)
        with suppress(*FAILURES):
            found.append(refit(replace(quiet, design=replace(problem.design, y=y.copy()))).values)
    if len(found) < draws / 2:
        raise InputError(
            f"The wild bootstrap has no standard errors, as {draws - len(found)} of its {draws} "
            "draws could not be fitted. Choose a simpler model."
        )
    remark = f"This fit has no sandwich, so its standard errors come from {len(found)} wild draws."
    # The residuals are smaller than the errors, by what the coefficients have taken up.
    n, k = len(estimate.residuals), len(estimate.values)
    return replace(
        estimate,
        covariance=np.cov(np.transpose(found)).reshape(k, k) * n / (n - k),
        robust=RobustCovariance(dependence=dependence, classic=estimate.covariance, remark=remark),
    )
