"""One W and one fit, with the arrays that the pictures draw. Arrays are in map order."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from whichw.fitting.result import Fit
from whichw.models.inference import critical_value
from whichw.numerics.arrays import Floats, Ints, Mask, row_of_entries, row_on_map
from whichw.options import resolve
from whichw.regions.by_id import ById
from whichw.study.strongest import DrawnLinks
from whichw.weighting.recipe import Recipe
from whichw.weighting.structure import column_sums

from ...state.request import FitRequest, figures_of

_BINS = 30
_SAMPLED_LINKS = 20_000


class MoranScatter(NamedTuple):
    scores: Floats
    lags: Floats
    slope: float
    statistic: float


class Distances(NamedTuple):
    edges: Floats
    pairs: Floats
    weight: Floats
    """Histograms of all pairs and of W's weight by distance, each with its tallest bar at 1."""
    grid: Floats
    curves: list[tuple[str, Floats]]
    """Each distance family in the recipe, with its weight along ``grid``."""


class Snapshot:
    def __init__(self, question: FitRequest, fit: Fit) -> None:
        self.question, self.dataset, self.weights = question, question.dataset, fit.weights
        self.figures, self.summary = figures_of(fit), fit.weights.summary
        self._matrix, self._rows = fit.weights.operator.matrix, fit.weights.rows
        self.fit, self._on_map = fit, ById(self.dataset.space, self._rows).on_map
        self.residuals = self._on_map(self._in_period(fit.estimate.innovations))
        self.densities = fit.estimate.densities
        self.distances = self._distances()

    def _in_period(self, values: Floats) -> Floats:
        """Of a panel's values, those of the period on show."""
        return values.reshape(-1, len(self._rows))[self.dataset.place if self.fit._periods else 0]

    @cached_property
    def of_model(self) -> tuple[str, Floats, list[str]] | None:
        """The first thing that the model says of each region: its name, values and any levels."""
        for name, values in self.fit.estimate.by_region.items():
            if isinstance(values, pd.Categorical):
                return name, self._on_map(values.codes), list(values.categories)
            return name, self._on_map(self._in_period(values)), []
        return None

    @cached_property
    def slopes(self) -> dict[str, tuple[Floats, Mask]]:
        """Each local slope, and where its 95% interval holds 0."""
        estimate, found = self.fit.estimate, {}
        for term in self.fit.problem.terms:
            if (slopes := estimate.by_region.get(f"Slope of {term}")) is not None:
                errors = estimate.by_region.get(f"Std. error of {term}", np.zeros(len(slopes)))
                margins = critical_value(estimate.degrees_of_freedom) * self._on_map(errors)
                found[term] = self._on_map(slopes), np.abs(self._on_map(slopes)) < margins
        return found

    @cached_property
    def neighbour_counts(self) -> Floats:
        return self._on_map(np.diff(self._matrix.indptr))

    def of_weights(self, name: str) -> Floats:
        """One column of `Weights.by_region`."""
        w = self.weights
        return self._on_map(
            w.leading_eigenpair[1] if name == "centrality" else column_sums(w.operator)
        )

    def structure(self) -> dict[str, str]:
        return self.weights.structure.in_words()

    def are_linked(self, one: str, other: str) -> bool:
        a, b = self.dataset.place_of[one], self.dataset.place_of[other]
        return bool(self.row(a)[b] > 0 or self.row(b)[a] > 0)

    def lag(self, values: Floats) -> Floats:
        """W times the values; NaN on islands, whose lag of 0 is no average of anything."""
        lags = self._on_map(self._matrix @ values[self._rows])
        return np.where(self.neighbour_counts > 0, lags, np.nan)

    def row(self, place: int) -> Floats:
        """One region's weights on all the others; NaN where there is no link."""
        return row_on_map(self._matrix, self._rows, place, len(self.dataset.ids))

    def moran(self, values: Floats) -> MoranScatter | None:
        """Standard scores against their lags; a missing value counts as the mean."""
        values = values[self._rows]
        known = ~np.isnan(values)
        if not known.any() or not np.ptp(values[known]):
            return None
        scores = np.where(known, values - values[known].mean(), 0) / values[known].std()
        lags = self._matrix @ scores
        slope = float(scores @ lags / (scores @ scores))
        statistic = slope * len(scores) / self._matrix.data.sum()
        shown = (self._on_map(np.where(known, part, np.nan)) for part in (scores, lags))
        return MoranScatter(next(shown), next(shown), slope, float(statistic))

    @cached_property
    def links(self) -> DrawnLinks:
        return DrawnLinks(self._matrix, self._rows)

    def _distances(self) -> Distances:
        nearby, spacing = self.dataset.space.nearby, self.dataset.spacing
        edges = np.geomspace(spacing / 5, max(nearby.span, 2 * spacing), _BINS + 1)

        def histogram(rows: Ints, columns: Ints, weights: Floats | None = None) -> Floats:
            distances = np.clip(nearby.between(rows, columns), edges[0], edges[-1])
            heights = np.histogram(distances, edges, weights=weights)[0]
            return heights / (heights.max() or 1)

        def all_pairs() -> Floats:
            n, rng = len(self.dataset.ids), np.random.default_rng(0)
            rows = rng.integers(n, size=_SAMPLED_LINKS)
            return histogram(rows, (rows + rng.integers(1, n, size=_SAMPLED_LINKS)) % n)

        stride = self._matrix.nnz // _SAMPLED_LINKS + 1
        sample = self._matrix[::stride]
        rows, columns = self._rows[::stride][row_of_entries(sample)], self._rows[sample.indices]
        grid = np.geomspace(edges[0], edges[-1], 120)
        return Distances(
            edges,
            self.dataset.regions.cache.get("all pairs", all_pairs),
            histogram(rows, columns, sample.data),
            grid,
            decay_curves(self.weights.parsed_recipe, grid, spacing),
        )


def decay_curves(recipe: Recipe, grid: Floats, spacing: float) -> list[tuple[str, Floats]]:
    curves = [curve for part in recipe.parts for curve in decay_curves(part, grid, spacing)]
    if recipe.family.decay:
        # In units of the spacing, so that inverse distance, which has no top, is 1 about there.
        options = recipe.options
        for option in recipe.family.options:
            if option.unit == "distance" and isinstance(value := options[option.name], float):
                options[option.name] = value / spacing
        weights = resolve(recipe.family.decay)(grid / spacing, **options)
        curves.append((str(recipe), np.where(weights <= 1.1, weights, np.nan)))
    return curves


def colour_range(values: Floats, around_zero: bool) -> tuple[float, float]:
    """The 2nd to the 98th percentile, so that a few extremes do not wash out the rest."""
    known = values[~np.isnan(values)]
    if not len(known):
        return 0.0, 1.0
    low, high = np.percentile(known, [2, 98])
    if low == high:
        low, high = known.min(), known.max()
    if around_zero:
        high = max(-low, high) or 1.0
        return float(-high), float(high)
    return float(low), float(high if high > low else low + 1)
