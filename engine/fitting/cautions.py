"""What a fit should say of its outcome, and of a W under which the zero of y matters."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..formatting import counted, listing, number
from ..models import lag
from ..models.estimate import FAILURES, Estimate, Problem, problem_of
from ..numerics.arrays import Floats
from ..regions.design import DesignMatrices
from ..weighting.weights import Weights

_LOWEST_COUNT, _MIDDLE_COUNT = 10, 30  # larger counts are near enough to normal


def outcome_notes(design: DesignMatrices) -> tuple[str, ...]:
    """Say so if the outcome is binary, or looks like a small count."""
    y, name = design.y, design.outcome
    low, high = y.min(), y.max()
    if ((y == low) | (y == high)).all():
        return (
            f"{name} takes only the values {low:g} and {high:g}, and the model is linear. Impacts "
            "are changes in its mean, fitted values can fall outside that range, and the errors' "
            "variances are unequal, which the standard errors do not allow for.",
        )
    if 0 <= low < _LOWEST_COUNT and (y == np.floor(y)).all() and np.median(y) < _MIDDLE_COUNT:
        return (
            f"{name} holds only whole numbers, and the model is linear. If they are counts, their "
            "variance grows with their mean, which the standard errors do not allow for. A rate, "
            "or a square root, may suit better.",
        )
    return ()


def _has_unit_effects(estimate: Estimate) -> bool:
    effects = estimate.equations and estimate.equations.effects
    return bool(effects and effects.words.startswith("unit"))


def _lags_outcome(estimate: Estimate) -> bool:
    return any(estimate.names[place].startswith("rho") for place in estimate.spatial)


def has_islands_that_matter(w: Weights, estimate: Estimate) -> bool:
    """Say whether a fit has islands, and a lag of y that no unit effects make up for."""
    return bool(w.islands) and _lags_outcome(estimate) and not _has_unit_effects(estimate)


def _rho_under(w: Weights, problem: Problem) -> float:
    source = problem.source
    design, operator = source.design(source.formula), source.over_periods(w)
    other = replace(problem_of(design, operator, problem.has_wx), preview=True)
    return float(lag.maximum_likelihood(other).values[-1])


def island_warning(w: Weights, problem: Problem, estimate: Estimate, is_plain_ml: bool) -> str:
    """Say how far ρ moves if the islands are linked. Other models go by their plain lag form."""
    linked = Weights(w.regions, w.parsed_recipe.changed(islands="link"), w.links)
    text = f"With {counted(len(w.islands), 'island')}, ρ depends on where y has its zero."
    try:
        kept = estimate.values[-1] if is_plain_ml else _rho_under(w, problem)
        subject = "It" if is_plain_ml else "In a plain lag model it"
        text += (
            f" {subject} is {number(kept)}, and {number(_rho_under(linked, problem))} with "
            'islands="link", which joins each to its nearest region.'
        )
    except FAILURES:
        text += ' Set islands="link", which joins each to its nearest region.'
    return text


def covariance_notes(estimate: Estimate, has_tests: bool) -> tuple[str, ...]:
    """Say where robust standard errors come from, and which tests go by them."""
    if estimate.robust is None:
        return ()
    tests = (
        "The Wald and instrument tests use the robust standard errors. The likelihood and the "
        "other tests still take the errors as independent, with one variance."
    )
    return tuple(filter(None, [estimate.robust.remark, tests if has_tests else ""]))


def row_sum_notes(problem: Problem, estimate: Estimate) -> tuple[str, ...]:
    """Say so if W's rows have unequal sums, and a lag makes the fit depend on a variable's zero."""
    sums: Floats = problem.within.row_sums[problem.within.row_sums > 0]
    lagged = list(compress(("y", "each regressor"), (_lags_outcome(estimate), problem.has_wx)))
    if np.ptp(sums) <= 1e-9 * sums.max() or not lagged or _has_unit_effects(estimate):
        return ()
    return (
        f"The rows of W have unequal sums, so the fit depends on the zero of {listing(lagged)}, "
        "and under a log on the units.",
    )
