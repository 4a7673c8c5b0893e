"""Setting one replication's estimates against the truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...models.estimate import Estimate, Problem
from ...models.impacts import KINDS, impacts, in_range
from ...models.inference import critical_value
from ...numerics.arrays import Floats, Sparse, row_of_entries
from ...numerics.operator import Operator
from ..batch import OUT_OF_RANGE, Batch
from ..dgp import factor_spillovers, solve_by_period, spectral_radius
from ..quantities import impact_name


def forecast_errors(batch: Batch, forecasts: Floats) -> Floats:
    """Measure the root mean square gap between each column and the true mean of y."""
    gaps = forecasts.reshape(len(forecasts), -1) - batch.true_mean[:, None]
    return np.sqrt(np.einsum("ij,ij->j", gaps, gaps) / len(gaps))


def forecast_error(batch: Batch, spillovers: Sparse | None, mean: Floats) -> float:
    """Measure the error of the forecast from X alone, (I − S)⁻¹Xβ."""
    if spillovers is not None:
        factors = factor_spillovers(spillovers, batch.truth.w.coordinates)
        mean = solve_by_period(factors, batch.geography.periods, mean)
    return float(forecast_errors(batch, mean)[0])


def of_spillovers(batch: Batch, found: Sparse, residuals: Floats) -> dict[str, float]:
    """Compare ``found``, an estimate of S for one period, with the true S."""
    true = batch.truth.spillovers
    record = {
        "s_error": float(np.square((found - true).data).sum()),
        "residual_squares": float(residuals @ residuals),
    }
    if batch.design.spillovers:
        on_links = found.toarray()[row_of_entries(true), true.indices]
        is_flat = np.ptp(on_links) <= 1e-12 * np.abs(on_links).max()
        record["s_correlation"] = 0.0 if is_flat else np.corrcoef(on_links, true.data)[0, 1]
        record["radius"] = spectral_radius(found)
    return record


def with_intervals(
    names: Sequence[str], values: Floats, variances: Floats, freedom: int | None
) -> dict[str, Any]:
    margins = critical_value(freedom) * np.sqrt(variances)
    return {n: (v, v - m, v + m) for n, v, m in zip(names, values, margins, strict=True)}


def record_of(batch: Batch, problem: Problem, estimate: Estimate, w: Operator) -> dict[str, Any]:
    """Record an ordinary fit under ``w``, with the intervals that `fit` would report."""
    variances, freedom = np.diag(estimate.covariance), estimate.degrees_of_freedom
    record = with_intervals(estimate.names, estimate.values, variances, freedom)
    record["w_distance"] = batch.truth.distance_from(w)
    rho, x = estimate.rho, problem.design.x
    if batch.design.spillovers:
        return record | of_spillovers(batch, (rho or 0.0) * w.matrix, estimate.residuals)
    if not batch.design.impacts:
        return record
    if rho is not None and not in_range(problem.w, rho):
        return record | {"failure": OUT_OF_RANGE}
    for term, by_kind in zip(problem.terms, impacts(problem, estimate, 0), strict=True):
        record |= {impact_name(k, term): tuple(v) for k, v in zip(KINDS, by_kind, strict=True)}
    spillovers = None if rho is None else rho * w.matrix
    mean = x @ estimate.values[: x.shape[1]]
    return record | {"forecast_error": forecast_error(batch, spillovers, mean)}
