"""The methods of `fit`, under the assumed W: as columns where they can be, and else one by one."""

from functools import partial
from typing import Any

import numpy as np

from ...fitting.registry import MODELS, PANEL_OF, Estimator, estimator_for
from ...models.estimate import Estimate, Problem
from ...numerics.operator import Operator
from ...options import resolve
from ..batch import Batch, BatchEstimates, forecast_errors, record_of, with_intervals
from ..registry import AS_COLUMNS
from . import vectorised
from .vectorised import ColumnFits, ColumnFitter

_CLEAR_OF_THE_BOUND = 3  # standard errors of ρ, within which its lower bound shapes an interval


def _estimator(model: str, method: str) -> tuple[Estimator, dict[str, Any]]:
    """Look up an estimator and its defaults. OLS in an error model ignores the errors' pattern."""
    is_plain = method == "ols" and MODELS[model].parameter != "rho"
    found = estimator_for("ols" if is_plain else model, method)
    return found, {option.name: option.default for option in found.options if option.for_estimator}


def fitted(problem: Problem, model: str, method: str, **options: Any) -> Estimate:
    """Fit one sample, with the estimator's default options but for those given."""
    estimator, defaults = _estimator(model, method)
    found: Estimate = resolve(estimator.function)(problem, **defaults | options)
    return found


def _fitted_together(columns: ColumnFitter, batch: Batch, model: str, method: str) -> ColumnFits:
    estimator, defaults = _estimator(model, method)
    if (parameter := MODELS[estimator.model].parameter) is None:
        return columns.least_squares(batch.y)
    if method != "ml":
        return columns.lag_by_moments(batch.y, defaults.get("instruments"))
    together = columns.lag_by_likelihood if parameter == "rho" else columns.error_by_likelihood
    return together(batch.y)


def _as_columns(
    batch: Batch, w: Operator, model: str, method: str, estimates: BatchEstimates
) -> list[int]:
    """Fit all replications at once, and return those that need a fit of their own."""
    geography, parameter = batch.geography, MODELS[model].parameter

    def prepare() -> tuple[Problem, ColumnFitter]:
        problem = batch.problem(0, w, model)
        return problem, ColumnFitter(problem)

    problem, columns = geography.cached(("columns", w, model), prepare)
    fits, k = _fitted_together(columns, batch, model, method), columns.x.shape[1]
    is_valid, wants_impacts = fits.is_valid, batch.design.impacts
    if parameter == "rho" and wants_impacts:
        rhos, errors = fits.values[-1], np.sqrt(fits.covariances[-1, -1])
        is_valid = (
            is_valid & columns.holds(rhos) & columns.holds(rhos - _CLEAR_OF_THE_BOUND * errors)
        )
        valid = _among(fits, is_valid)
        is_valid[is_valid] = vectorised.is_clear_of_the_bound(valid, columns.w.upper)
    fits = _among(fits, is_valid)
    names = (*problem.design.names, str(parameter))[: len(fits.values)]
    variances = np.einsum("iir->ir", fits.covariances)
    record: dict[str, Any] = with_intervals(names, fits.values, variances, fits.freedom)
    record["w_distance"] = batch.truth.distance_from(w)
    if wants_impacts:
        if parameter == "rho":
            record |= vectorised.impacts_with_lag(fits, problem.terms, columns.interpolant)
            forecasts = fits.forecasts
            if forecasts is None:
                forecasts = columns.interpolant.forecasts(fits.values[-1], fits.values[:k])
        else:
            row_sum = float(w.row_sums.mean())
            record |= vectorised.impacts_without_lag(fits, problem.terms, row_sum)
            forecasts = columns.x @ fits.values[:k]
        record["forecast_error"] = forecast_errors(batch, forecasts)
    estimates.put(np.flatnonzero(is_valid), record)
    return np.flatnonzero(~is_valid).tolist()


def _among(fits: ColumnFits, chosen: Any) -> ColumnFits:
    if chosen.all():
        return fits
    forecasts = None if fits.forecasts is None else fits.forecasts[:, chosen]
    values, covariances = fits.values[:, chosen], fits.covariances[..., chosen]
    return ColumnFits(values, covariances, fits.freedom, chosen[chosen], forecasts)


def _single_fit(batch: Batch, w: Operator, model: str, method: str, column: int) -> dict[str, Any]:
    problem = batch.problem(column, w, model)
    if not problem.periods:
        return record_of(batch, problem, fitted(problem, model, method), w)
    how = PANEL_OF[model], "iv" if method == "iv" else "ml"
    estimate = fitted(problem, *how, effects=batch.design.effects, unbalanced="drop")
    return record_of(batch, problem, estimate, w)


def _estimate(batch: Batch, w: Operator, model: str, method: str) -> BatchEstimates:
    estimates, left = BatchEstimates(batch.count), None
    design = batch.design
    if (
        method in AS_COLUMNS
        and design.effects == "pooled"
        and not (design.redraw_x or design.spillovers)
    ):
        left = _as_columns(batch, w, model, method, estimates)
    return estimates.each(partial(_single_fit, batch, w, model, method), left)


def estimate(batch: Batch, recipe: str, method: str) -> BatchEstimates:
    """Fit the true model under the assumed W."""
    return _estimate(batch, batch.assumed(recipe), batch.design.model, method)


def aspatial(batch: Batch, _recipe: str, method: str) -> BatchEstimates:
    """Fit by OLS with no W at all."""
    return _estimate(batch, batch.truth.w, "ols", method)
