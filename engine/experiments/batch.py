"""Some replications at one point of a sweep, and their estimates set against the truth."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..models.estimate import FAILURES, Estimate, Problem
from ..models.impacts import KINDS, impacts, in_range
from ..models.inference import critical_value
from ..numerics.arrays import Floats, Sparse, row_of_entries
from ..numerics.operator import Operator
from ..weighting.links import row_standardised, without_zeros
from ..weighting.recipe import make_recipe, paths_to, with_option
from .design import Design
from .dgp import DataGeneratingProcess, factor_spillovers, solve_by_period, spectral_radius
from .geography import Geography
from .quantities import impact_name

T = TypeVar("T")
Record = Mapping[str, Any]
"""By quantity: an estimate, or an estimate with the two ends of its interval."""
OUT_OF_RANGE = "ρ is estimated outside its range, so there are no impacts and no forecast"


def reason_of(error: Exception) -> str:
    """Take an error's first clause, which seldom holds figures, to count like failures as one."""
    return re.split(r"[.:] ", str(error), maxsplit=1)[0].rstrip(".") or type(error).__name__


class BatchEstimates:
    """One estimator's results. Each array is by estimate, lower and upper end, then replication."""

    def __init__(self, count: int) -> None:
        self.values: dict[str, Floats] = {}
        self.failures = [""] * count

    def put(self, columns: Any, record: Record) -> None:
        for name, value in record.items():
            if name not in self.values:
                self.values[name] = np.full((3, len(self.failures)), np.nan)
            self.values[name][slice(3) if isinstance(value, tuple) else 0, columns] = value

    def each(
        self, one: Callable[[int], Record], columns: Iterable[int] | None = None
    ) -> "BatchEstimates":
        """Estimate replications one by one. One that fails does not stop the others."""
        for column in range(len(self.failures)) if columns is None else columns:
            try:
                record = dict(one(column))
            except FAILURES as error:
                record = {"failure": reason_of(error)}
            self.failures[column] = record.pop("failure", "")
            self.put(column, record)
        return self


def _mixed(own: Operator, wrong: Operator, eta: float) -> Operator:
    """Mix two row-standardised Ws, and give the rows the sums that they have in ``own``."""
    sums = np.where(own.row_sums > 0, own.row_sums, own.row_sums.max())
    shares = (1 - eta) * row_standardised(own.matrix) + eta * row_standardised(wrong.matrix)
    mixed = without_zeros(Sparse(sparse.diags_array(sums) @ shares)).sorted_indices()
    return Operator(mixed, coordinates=own.coordinates)


@dataclass(frozen=True, eq=False)
class Batch:
    """The samples of some replications that share a map, a true W and X."""

    design: Design
    geography: Geography
    truth: DataGeneratingProcess
    x: Floats
    y: Floats
    """A column for each replication."""
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.y.shape[1]

    @cached_property
    def true_mean(self) -> Floats:
        return self.truth.mean(self.x)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute once what several estimators need of the same replications."""
        if key not in self._shared:
            self._shared[key] = compute()
        found: T = self._shared[key]
        return found

    def assumed_text(self, own: str = "") -> str:
        """Spell the assumed recipe, before the wrong W is mixed in. ``own`` is an estimator's."""
        design = self.design
        recipe = self.geography.recipe(own or design.assumed or self.truth.text)
        family = "knn" if design.neighbours else "kernel"
        options = {"h": design.h, "k": design.neighbours or design.k}
        if not (given := {name: value for name, value in options.items() if value}):
            return str(recipe)
        if not paths_to(recipe, family):
            start = {} if design.neighbours else {"h": self.geography.space.nearby.spacing}
            recipe = make_recipe(family, (), start)
        for name, value in given.items():
            recipe = with_option(recipe, paths_to(recipe, family)[0], name, value)
        return str(recipe)

    def assumed(self, own: str = "") -> Operator:
        """Build the assumed W, with the wrong one mixed in, for one period."""
        geography, eta, wrong = self.geography, self.design.eta, self.design.wrong
        w = geography.weights(text := self.assumed_text(own)).operator
        if not eta:
            return w
        key = "mixed", text, wrong, eta
        return geography.cached(key, lambda: _mixed(w, geography.weights(wrong).operator, eta))

    def problem(self, column: int, w: Operator, model: str = "") -> Problem:
        y = self.y[:, column].copy()
        return self.geography.problem(self.x, y, w, model or self.design.model)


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
    found = impacts(problem, estimate, 0)
    for term, by_kind in zip(found.names, found.values, strict=True):
        record |= {impact_name(k, term): tuple(v) for k, v in zip(KINDS, by_kind, strict=True)}
    if problem.periods:  # fixed effects hide the level of y, so there is no forecast
        return record
    spillovers = None if rho is None else rho * w.matrix
    mean = x @ estimate.values[: x.shape[1]]
    return record | {"forecast_error": forecast_error(batch, spillovers, mean)}
