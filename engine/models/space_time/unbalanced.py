"""A panel with gaps, pooled or with unit effects. W is cut to each period's regions.

It is one cross-section of all the observations, with the regions' effects absorbed. Counting only
the observations that those leave moves no estimate: it scales σ² and the covariance.
"""

from dataclasses import dataclass, replace

from ...errors import InputError
from ...numerics.groups import Groups
from .. import error, lag, linear
from ..estimate import Estimate, Problem, channels_of, gaussian_loglik
from ..within import absorbing

_ESTIMATORS = {
    None: linear.least_squares,
    "rho": lag.maximum_likelihood,
    "lambda": error.maximum_likelihood,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class UnbalancedEstimate(Estimate):
    stacked: Problem
    """The problem with the effects absorbed."""
    uncorrected: Estimate
    share: float
    """Of the observations, which the likelihood counts."""


def with_unit_effects(problem: Problem, effects: str) -> Problem:
    if effects == "pooled":
        return problem
    return absorbing(problem, Groups(problem.source.region_codes, "unit effects"))


def unbalanced(
    problem: Problem, parameter: str | None, effects: str, corrected: bool
) -> UnbalancedEstimate:
    stacked = with_unit_effects(problem, effects)
    try:
        plain = _ESTIMATORS[parameter](stacked)
    except InputError as failure:
        raise InputError(f"With W cut to each period's regions: {failure}") from None
    n, count, design = problem.w.n, stacked.design.solver.absorbed, stacked.design
    share, estimate = 1 - count / n if corrected else 1.0, plain
    assert plain.loglik is not None
    if parameter:
        estimate = replace(plain, covariance=plain.covariance / share, sigma2=plain.sigma2 / share)
    if count and corrected:
        squares = float(plain.innovations @ plain.innovations)
        log_det = plain.loglik - gaussian_loglik(squares, n)
        objective = gaussian_loglik(squares, n - count) + share * log_det
        estimate = replace(estimate, within_loglik=(objective, count))
    if count:
        explained = (plain.rho or 0) * problem.wy + design.x @ plain.values[: len(design.names)]
        estimate = replace(
            estimate, by_region={"Unit effect": design.y - explained - plain.residuals}
        )
    estimate = replace(
        estimate,
        parameters=len(plain.values) + count + 1,
        channels=channels_of(stacked, plain),
        remarks=stacked.remarks,
    )
    return UnbalancedEstimate(**vars(estimate), stacked=stacked, uncorrected=plain, share=share)
