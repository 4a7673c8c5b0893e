"""The residual bootstrap (Anselin 1988, 7.3.2). Rows are never resampled: that would undo W."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.logdet.interpolation import chebyshev_points
from . import error, impacts, lag
from .estimate import Density, Estimate, Problem
from .inference import TAILS
from .refits import Refits, likely_range, peaks
from .simulate import resampled_errors, simulator
from .two_stage import instrument_basis, instrumented

Refit = Callable[[Floats], Floats]
"""A function from outcomes, as columns, to their estimates, as rows."""

_GRID = 241
_CELLS = 2_000_000  # of the outcomes that are held at once
_BINS = 30


def _of_lag(problem: Problem, outcomes: Floats, rhos: Floats) -> Floats:
    beta = problem.design.solver.coefficients(outcomes - rhos * (problem.w.matrix @ outcomes))
    return np.column_stack([beta.T, rhos])


def by_likelihood(problem: Problem, estimate: Estimate) -> Refit:
    solver, span = problem.design.solver, likely_range(problem.w, estimate)
    assert span is not None
    grid = chebyshev_points(span.low, span.high, _GRID)
    log_dets = span.log_det(grid)

    def refit(outcomes: Floats) -> Floats:
        refits = Refits(solver.basis, problem.w, estimate.names[-1], outcomes)
        rhos = np.interp(peaks(refits.logliks(grid, log_dets))[0], range(_GRID), grid)
        if estimate.rho is not None:
            return _of_lag(problem, outcomes, rhos)
        beta = solver.coefficients(outcomes + solver.basis @ refits.shifts(rhos))
        return np.column_stack([beta.T, rhos])

    return refit


def by_instruments(problem: Problem, basis: Floats) -> Refit:
    spare = problem.design.solver.residuals(basis)

    def refit(outcomes: Floats) -> Floats:
        of_y, of_wy = spare.T @ outcomes, spare.T @ (problem.w.matrix @ outcomes)
        return _of_lag(problem, outcomes, (of_y * of_wy).sum(0) / np.square(of_wy).sum(0))

    return refit


def _density(draws: Floats) -> Density:
    counts, edges = np.histogram(draws, _BINS, tuple(np.quantile(draws, [0.002, 0.998])))
    return Density(np.repeat(edges, 2)[1:-1], np.repeat(counts / np.diff(edges) / len(draws), 2))


def _resample(
    problem: Problem, estimate: Estimate, refit: Refit, draws: int, inflate: bool
) -> Estimate:
    n, rng = problem.w.n, np.random.default_rng(problem.seed)
    errors = estimate.innovations * (np.sqrt(n / (n - len(estimate.values))) if inflate else 1)
    parts, batch = [], max(min(_CELLS // n, 200), 1)
    outcomes_of = simulator(problem, estimate)
    for done in range(0, draws, batch):
        problem.report(done / draws)
        drawn = resampled_errors(errors, min(batch, draws - done), rng)
        parts.append(refit(outcomes_of(drawn)))
    found = np.concatenate(parts)
    lower, upper = np.quantile(found, TAILS, axis=0)
    table = {
        "bias": found.mean(axis=0) - estimate.values,
        "percentile_2.5": lower,
        "percentile_97.5": upper,
        "asymptotic_error": np.sqrt(np.diag(estimate.covariance)),
    }
    return replace(
        estimate,
        covariance=np.cov(found.T),
        tables={f"Bootstrap, {draws:,} draws": pd.DataFrame(table, list(estimate.names))},
        densities=dict(zip(estimate.names, map(_density, found.T), strict=True)),
    )


def lag_model(problem: Problem, *, draws: int, inflate: bool, refit: str = "ml") -> Estimate:
    if refit == "ml":
        estimate = lag.maximum_likelihood(problem)
        return _resample(problem, estimate, by_likelihood(problem, estimate), draws, inflate)
    basis = instrument_basis(problem, 2 + problem.has_wx)
    estimate = instrumented(problem, basis)
    if impacts.explosive(problem, estimate):
        raise InputError(
            f"2SLS puts ρ at {estimate.values[-1]:.4g}, outside its range, so no data can be "
            'drawn from that fit. Use refit="ml".'
        )
    return _resample(problem, estimate, by_instruments(problem, basis), draws, inflate)


def error_model(problem: Problem, *, draws: int, inflate: bool) -> Estimate:
    estimate = error.maximum_likelihood(problem)
    return _resample(problem, estimate, by_likelihood(problem, estimate), draws, inflate)
