"""GCE, GCE with W frozen, and GME, as `update_weights` and `spillovers` work them out."""

from typing import Any

import numpy as np

from ... import limits
from ...entropy.gce import Gce
from ...entropy.gme import Gme
from ...entropy.problem import EntropyProblem, Supports
from ...models.impacts import in_range
from ...numerics.arrays import Floats, Sparse
from ...numerics.operator import Operator
from ...parallel.progress import reporter
from ...weighting.links import row_standardised
from ..batch import OUT_OF_RANGE, Batch, BatchEstimates, forecast_error, of_spillovers
from ..quantities import impacts_at
from ..registry import UNMASKED


def _entropy_problem(
    batch: Batch, column: int, usual_beta: tuple[float, ...], reach: float
) -> EntropyProblem:
    d, geography = batch.design, batch.geography
    supports = Supports(d.supports, d.beta_support, d.rho_support, d.error_support)
    data = batch.problem(column, batch.truth.w).design
    return EntropyProblem(
        geography.regions, d.formula, geography.rows, data, supports, usual_beta, reach
    )


def _record(batch: Batch, problem: EntropyProblem, scaled: Floats, found: Sparse) -> dict[str, Any]:
    """Record β and ``found``, the estimate of S. The intercept is for a row of the mean sum."""
    design = problem.design
    beta = problem.in_units(scaled, float(found.sum()) / found.shape[0])
    lags = (found @ design.y.reshape(batch.geography.periods, -1).T).T.ravel()
    record = dict(zip(design.names, beta, strict=True))
    record |= of_spillovers(batch, found, design.y - design.x @ beta - lags)
    if batch.design.impacts and not batch.design.spillovers:
        record["forecast_error"] = forecast_error(batch, found, design.x @ beta)
    return record


def gce(batch: Batch, recipe: str, variant: str) -> BatchEstimates:
    """Estimate by generalised cross entropy, with the assumed W as the prior."""
    prior, geography = row_standardised(batch.assumed(recipe).matrix), batch.geography
    scans = batch.design.scan
    limits.CELLS.check(
        geography.n * geography.periods, "The periods' covariances need", "Use fewer periods"
    )

    def one(column: int) -> dict[str, Any]:
        problem = _entropy_problem(batch, column, (-1.0, 0.0, 1.0), 1.0)
        if variant == "frozen":
            frozen = Gme(problem.program, prior, "rho")
            found = frozen.state and (frozen.state, float(frozen.parameters[0]), prior)
        else:
            program = Gce(problem.program, prior, reporter(None))
            best = next(iter(program.minima()), None) if scans else program.nearest_minimum(None)
            found = (best.state, best.rho, best.weights) if best else None
        if not found:
            raise problem.infeasible(prior @ problem.program.y)
        (state, rho, matrix), w = found, Operator(found[2], coordinates=batch.truth.w.coordinates)
        record = _record(batch, problem, state.beta.mean, rho * matrix)
        record |= {"rho": rho, "w_distance": batch.truth.distance_from(w)}
        if "forecast_error" not in record:
            return record
        if not in_range(w, rho):
            return record | {"forecast_error": np.nan, "failure": OUT_OF_RANGE}
        terms = [geography.names[place] for place in geography.slopes]
        beta = np.array([record[term] for term in terms])
        return record | impacts_at(w, rho, terms, beta, np.zeros_like(beta))

    return BatchEstimates(batch.count).each(one)


def gme(batch: Batch, recipe: str, form: str) -> BatchEstimates:
    """Estimate the spillovers by generalised maximum entropy, masked by the assumed W."""
    n = len(batch.geography.rows)
    if recipe == UNMASKED:
        limits.CELLS.check(
            10 * n * batch.geography.n, "Unmasked, GME needs", "Give it a sparse mask"
        )
    mask = Sparse(1 - np.eye(n)) if recipe == UNMASKED else batch.assumed(recipe).matrix

    def one(column: int) -> dict[str, Any]:
        problem = _entropy_problem(
            batch, column, (0.0, 1.0, 2.0), 1 / float((mask @ np.ones(n)).max())
        )
        found = Gme(problem.program, mask, form)
        if found.state is None:
            raise problem.infeasible(mask @ problem.program.y)
        record = _record(batch, problem, found.state.beta.mean, found.matrix)
        return record | {"rho": found.parameters[0]}

    return BatchEstimates(batch.count).each(one)
