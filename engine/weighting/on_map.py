"""What pictures show of a W. Arrays cover the whole map in map order, with NaN where it drops."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints, row_of_entries, row_on_map
from ..options import resolve
from .recipe import Recipe
from .structure import column_sums
from .weights import Weights

_BINS, _CURVE_POINTS = 30, 120
_SAMPLED_LINKS = 20_000


def region_values(w: Weights, column: str) -> Floats:
    """Compute one column of `Weights.by_region`: neighbours, column_sum or centrality."""
    if column == "neighbours":
        return w.by_id.on_map(np.diff(w.operator.matrix.indptr))
    if column == "column_sum":
        return w.by_id.on_map(column_sums(w.operator))
    return w.by_id.on_map(w.leading_eigenpair[1])


def region_row(w: Weights, place: int) -> Floats:
    """Return one region's weights on all the others, with NaN where there is no link."""
    return row_on_map(w.operator.matrix, w.rows, place, w.space.n)


def spatial_lag(w: Weights, values: Floats) -> Floats:
    """Multiply the values by W. An island gets NaN, as its lag of 0 is no average of anything."""
    lags = w.by_id.on_map(w.operator.matrix @ values[w.rows])
    return np.where(region_values(w, "neighbours") > 0, lags, np.nan)


class MoranScatter(NamedTuple):
    """A variable's standard scores and their spatial lags, with the line's slope and Moran's I."""

    scores: Floats
    lags: Floats
    slope: float
    statistic: float


def moran_scatter(w: Weights, values: Floats) -> MoranScatter | None:
    """Set a variable against its lag, unless it is constant. A missing value counts as the mean."""
    matrix, values = w.operator.matrix, values[w.rows]
    known = ~np.isnan(values)
    if not known.any() or not np.ptp(values[known]):
        return None
    scores = np.where(known, values - values[known].mean(), 0) / values[known].std()
    lags = matrix @ scores
    slope = float(scores @ lags / (scores @ scores))
    statistic = slope * len(scores) / matrix.data.sum()
    scores, lags = w.by_id.on_map(np.where(known, [scores, lags], np.nan))
    return MoranScatter(scores, lags, slope, float(statistic))


class DistanceProfile(NamedTuple):
    """Histograms by distance of all pairs and of W's weight, each with its tallest bar at 1."""

    edges: Floats
    pairs: Floats
    weight: Floats
    grid: Floats
    curves: list[tuple[str, Floats]]
    """Each distance family in the recipe, with its weight along ``grid``."""


def distance_profile(w: Weights) -> DistanceProfile:
    """Find how W's weight falls with distance, from a sample of its links."""
    w.space.require_map("Weight by distance")
    nearby, matrix, n = w.space.nearby, w.operator.matrix, w.space.n
    edges = np.geomspace(nearby.spacing / 5, max(nearby.span, 2 * nearby.spacing), _BINS + 1)
    ends = np.log(edges[0]), np.log(edges[-1])

    def histogram(rows: Ints, columns: Ints, weights: Floats | None = None) -> Floats:
        logs = np.log(np.maximum(nearby.between(rows, columns), edges[0])).clip(*ends)
        heights = np.histogram(logs, _BINS, ends, weights=weights)[0]
        return heights / (heights.max() or 1)

    def all_pairs() -> Floats:
        rng = np.random.default_rng(0)
        rows = rng.integers(n, size=_SAMPLED_LINKS)
        return histogram(rows, (rows + rng.integers(1, n, size=_SAMPLED_LINKS)) % n)

    stride = matrix.nnz // _SAMPLED_LINKS + 1
    sample = matrix[::stride]
    rows, columns = w.rows[::stride][row_of_entries(sample)], w.rows[sample.indices]
    grid = np.geomspace(edges[0], edges[-1], _CURVE_POINTS)
    return DistanceProfile(
        edges,
        w.regions.cache.get("all pairs", all_pairs),
        histogram(rows, columns, sample.data),
        grid,
        decay_curves(w.parsed_recipe, grid, nearby.spacing),
    )


def decay_curves(recipe: Recipe, grid: Floats, spacing: float) -> list[tuple[str, Floats]]:
    """Evaluate the weight of each distance family in a recipe, along a grid of distances."""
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
