"""Tests after seemingly unrelated regressions, and after a simultaneous system."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..models.estimate import SYMBOLS, Problem, gaussian_loglik
from ..models.space_time.equations import Equations, SystemEstimate, weighted_gram
from ..models.space_time.layout import by_period, inverted, lag
from ..models.space_time.simultaneous import SimultaneousEstimate
from ..models.space_time.sur_likelihood import plain_maximum
from ..numerics.arrays import Floats, Ints
from ..numerics.least_squares import triangle_of
from ..regions.design import INTERCEPT
from .result import Invalid, Outcomes, Test, chi_square


def after_plain(problem: Problem, estimate: SystemEstimate) -> list[Test | Invalid]:
    system = Equations(problem, estimate.layout.axis)
    spatial = _lagrange_multipliers(system, estimate) if estimate.layout.axis == "period" else ()
    return [*spatial, *_diagonal(system, estimate), *_equalities(estimate, "SUR")]


def after_spatial(problem: Problem, estimate: SystemEstimate) -> list[Test | Invalid]:
    name = list(estimate.shared)[-1]
    found: list[Test | Invalid] = []
    source = "SUR" if estimate.loglik is not None else "3SLS" if estimate.is_correlated else "2SLS"
    places, null = estimate.shared[name], f"every {SYMBOLS[name]} = 0"
    if not np.isnan(estimate.covariance[places[0], places[0]]):
        if not _is_sigma_too_rough(estimate):
            found.append(_wald("wald", estimate, places, "Wald", null, source))
        if estimate.loglik is not None:
            try:
                plain = plain_maximum(Equations(problem), estimate.is_correlated)[1]
                ratio = 2 * (estimate.loglik - plain)
                found.append(chi_square("lr", ratio, len(places), "Likelihood ratio", null, source))
            except InputError as error:
                found.append(Invalid(f"The likelihood ratio test is left out. {error}"))
    if not estimate.is_correlated:
        found.append(_lm_diagonal(estimate, estimate.errors, "each equation"))
    return [*found, *_sargan(estimate), *_equalities(estimate, source)]


def after_system(problem: Problem, estimate: SimultaneousEstimate) -> list[Test | Invalid]:
    source, links = "3SLS" if estimate.is_correlated else "2SLS", estimate.links
    found = []
    if not _is_sigma_too_rough(estimate):
        found.append(_wald("wald", estimate, links, "Wald, links", "Δ = 0", source))
        if len(links) > 1:
            label, along = "Wald, W's weights", estimate.weights[:, None]
            found.append(_wald("wald_weights", estimate, links, label, "Δ = ρW", source, along))
    if not estimate.is_correlated:
        found.append(_lm_diagonal(estimate, estimate.errors, source))
    return [*found, *_sargan(estimate), *_equalities(estimate, source)]


def _is_sigma_too_rough(estimate: SystemEstimate) -> bool:
    """Say whether rows are so few that a test across equations would reject any true null."""
    count, rows = estimate.errors.shape
    return rows < 2 * count and (estimate.is_correlated or estimate.loglik is None)


def _wald(
    name: str,
    estimate: SystemEstimate,
    places: Ints,
    label: str,
    null: str,
    source: str,
    along: Floats | None = None,
) -> Test | Invalid:
    """Test that some coefficients are 0, or else lie in the span of the columns ``along``."""
    errors = np.sqrt(np.diag(estimate.covariance)[places])
    correlations = estimate.covariance[np.ix_(places, places)] / np.outer(errors, errors)
    along = np.empty((len(places), 0)) if along is None else along
    try:
        root = np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        root = np.zeros((1, 1))
    if np.diag(root).min() < 1e-6:
        return Invalid(f"The Wald test of “{null}” is not valid here: its covariance is singular.")
    data = np.column_stack([along, estimate.values[places]]) / errors[:, None]
    left = triangle_of(linalg.solve_triangular(root, data, lower=True))[-1, -1]
    return chi_square(name, left**2, len(places) - along.shape[1], label, null, source)


def _equalities(estimate: SystemEstimate, source: str) -> Outcomes:
    layout, count = estimate.layout, len(estimate.layout.labels)
    if _is_sigma_too_rough(estimate):
        yield Invalid(
            f"No Wald test is valid: they need twice as many {layout.rows}s as {layout.axis}s."
        )
        return

    def equal(name: str, label: str, terms: Sequence[str]) -> Test | Invalid:
        places = np.concatenate([estimate.shared[term] for term in terms])
        along, null = np.eye(len(terms)).repeat(count, axis=0), f"the same in every {layout.axis}"
        return _wald(name, estimate, places, f"Wald, equal {label}", null, source, along)

    slopes = [name for name in estimate.shared if name not in (INTERCEPT, *SYMBOLS)]
    for name, symbol in SYMBOLS.items():
        if name in estimate.shared and not np.isnan(estimate.covariance[-1, -1]):
            yield equal(f"equal_{name}", symbol, [name])
    if slopes:
        yield equal("equal_slopes", "slopes", slopes)
    yield from (equal(f"equal[{term}]", term, [term]) for term in slopes if len(slopes) > 1)


def _sargan(estimate: SystemEstimate) -> Outcomes:
    statistic, freedom = estimate.overidentification or (0, 0)
    if freedom:
        yield chi_square("sargan", statistic, freedom, "Sargan", "valid instruments", "3SLS")


def _lm_diagonal(estimate: SystemEstimate, errors: Floats, source: str) -> Test:
    """Run Breusch and Pagan's test of a diagonal Σ, which needs no W."""
    count, n = errors.shape
    unit = errors / np.linalg.norm(errors, axis=1, keepdims=True)
    statistic = n * (np.square(unit @ unit.T).sum() - count) / 2
    null, freedom = f"{estimate.layout.axis}s are independent", count * (count - 1) // 2
    return chi_square("lm_diagonal", statistic, freedom, "LM, diagonal Σ", null, source)


def _diagonal(system: Equations, estimate: SystemEstimate) -> Outcomes:
    errors = system.residuals(system.y)
    yield (lm := _lm_diagonal(estimate, errors, "OLS"))
    if not estimate.is_correlated:
        return
    try:
        loglik = plain_maximum(system, True)[1] if estimate.loglik is None else estimate.loglik
    except InputError as error:
        yield Invalid(f"The likelihood ratio test of a diagonal Σ is left out. {error}")
        return
    gain = loglik - sum(gaussian_loglik(e @ e, system.n) for e in errors)
    yield chi_square("lr_diagonal", 2 * gain, lm.freedom, "LR, diagonal Σ", lm.null, "iterated SUR")


def _lagrange_multipliers(system: Equations, estimate: SystemEstimate) -> Outcomes:
    """Run the LM tests for a spatial error (Anselin 1988, 10.1.4, mended) and for a lag."""
    problem, errors, count = system.problem, estimate.errors, system.count
    w, inverse, wy = problem.within, inverted(estimate.sigma), by_period(problem, problem.wy)
    we, weighted = lag(w, errors), inverse @ errors
    of_traces = w.trace_ww * np.eye(count) + w.trace_wtw * inverse * estimate.sigma
    information = weighted_gram(np.dstack([system.basis, system.residuals(wy - we)]), inverse)
    last = slice(system.k, None, system.k + 1)
    information[last, last] += of_traces
    for_lag, for_error = (weighted * wy).sum(axis=1), (weighted * we).sum(axis=1)
    statistic = float(for_lag @ inverted(information)[last, last] @ for_lag)
    yield chi_square("lm_lag", statistic, count, "LM lag", "every ρ = 0", "SUR")
    statistic = float(for_error @ np.linalg.solve(of_traces, for_error))
    yield chi_square("lm_error", statistic, count, "LM error", "every λ = 0", "SUR")
    statistic = float(for_error.sum() ** 2 / of_traces.sum())
    yield chi_square("lm_error_common", statistic, 1, "LM error, one λ", "λ = 0", "SUR")
