"""The methods of `fit`, under the assumed W: as columns where they can be, and else one by one."""

from functools import partial
from typing import Any

import numpy as np

from ...fitting.registry import MODELS, Estimator, estimator_for
from ...models.estimate import Estimate, Problem
from ...numerics.operator import Operator
from ...options import resolve
from ..batch import Batch, Findings
from ..registry import AS_COLUMNS
from . import vectorised_impacts
from .records import forecast_errors, record_of, with_intervals
from .vectorised import Columns, Fits

_CLEAR_OF_THE_BOUND = 3  # standard errors of ρ, within which its lower bound shapes an interval


def _estimator(model: str, method: str) -> tuple[Estimator, dict[str, Any]]:
    """With its default options. OLS in an error model ignores the errors' pattern."""
    is_plain = method == "ols" and MODELS[model].parameter != "rho"
    found = estimator_for("ols" if is_plain else model, method)
    return found, {option.name: option.default for option in found.options if not option.for_tests}


def fitted(problem: Problem, model: str, method: str, **options: Any) -> Estimate:
    estimator, defaults = _estimator(model, method)
    found: Estimate = resolve(estimator.function)(problem, **defaults | options)
    return found


def _fitted_together(columns: Columns, batch: Batch, model: str, method: str) -> Fits:
    estimator, defaults = _estimator(model, method)
    if (parameter := MODELS[estimator.model].parameter) is None:
        return columns.least_squares(batch.y)
    if method != "ml":
        return columns.lag_by_moments(batch.y, defaults.get("instruments"))
    together = columns.lag_by_likelihood if parameter == "rho" else columns.error_by_likelihood
    return together(batch.y)


def _as_columns(
    batch: Batch, w: Operator, model: str, method: str, findings: Findings
) -> list[int]:
    """Returns the replications that are left for a fit of their own."""
    site, parameter = batch.site, MODELS[model].parameter

    def prepare() -> tuple[Problem, Columns]:
        problem = batch.problem(0, w, model)
        return problem, Columns(problem)

    problem, columns = site.kept(("columns", w, model), prepare)
    fits, k = _fitted_together(columns, batch, model, method), columns.x.shape[1]
    is_sound, wants_impacts = fits.is_sound, batch.design.impacts
    if parameter == "rho" and wants_impacts:
        rhos, errors = fits.values[-1], np.sqrt(fits.covariances[-1, -1])
        is_sound = (
            is_sound & columns.holds(rhos) & columns.holds(rhos - _CLEAR_OF_THE_BOUND * errors)
        )
        sound = _among(fits, is_sound)
        is_sound[is_sound] = vectorised_impacts.is_clear_of_the_bound(sound, columns.w.upper)
    fits, names = (
        _among(fits, is_sound),
        (*problem.design.names, str(parameter))[: len(fits.values)],
    )
    variances = np.einsum("iir->ir", fits.covariances)
    record: dict[str, Any] = with_intervals(names, fits.values, variances, fits.freedom)
    record["w_distance"] = batch.truth.distance_from(w)
    if wants_impacts:
        if parameter == "rho":
            record |= vectorised_impacts.with_feedback(fits, problem.terms, columns.along)
            forecasts = fits.forecasts
            if forecasts is None:
                forecasts = columns.along.forecasts(fits.values[-1], fits.values[:k])
        else:
            row_sum = float(w.row_sums.mean())
            record |= vectorised_impacts.without_feedback(fits, problem.terms, row_sum)
            forecasts = columns.x @ fits.values[:k]
        record["forecast_error"] = forecast_errors(batch, forecasts)
    findings.put(np.flatnonzero(is_sound), record)
    return np.flatnonzero(~is_sound).tolist()


def _among(fits: Fits, chosen: Any) -> Fits:
    if chosen.all():
        return fits
    forecasts = None if fits.forecasts is None else fits.forecasts[:, chosen]
    return Fits(
        fits.values[:, chosen],
        fits.covariances[..., chosen],
        fits.freedom,
        chosen[chosen],
        forecasts,
    )


def one_fit(batch: Batch, w: Operator, model: str, method: str, column: int) -> dict[str, Any]:
    problem = batch.problem(column, w, model)
    return record_of(batch, problem, fitted(problem, model, method), w)


def _estimate(batch: Batch, w: Operator, model: str, method: str) -> Findings:
    findings, left = Findings(batch.count), None
    if method in AS_COLUMNS and not (batch.design.redraw_x or batch.design.spillovers):
        left = _as_columns(batch, w, model, method, findings)
    return findings.each(partial(one_fit, batch, w, model, method), left)


def estimate(batch: Batch, recipe: str, method: str) -> Findings:
    return _estimate(batch, batch.assumed(recipe), batch.design.model, method)


def aspatial(batch: Batch, _recipe: str, method: str) -> Findings:
    return _estimate(batch, batch.truth.w, "ols", method)
