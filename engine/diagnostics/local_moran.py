"""Local Moran statistics (Anselin 1995), with control of the false discovery rate."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints, Mask
from ..numerics.jit import compiled
from ..numerics.operator import Operator
from ..parallel.progress import Reporter

CLUSTERS = ("none", "high among high", "low among low", "high among low", "low among high")
FALSE_DISCOVERY_RATE = 0.05

_ENOUGH = 40  # draws past the data's lag, after which a p-value is known well enough
_MIN_DRAWS, _MAX_DRAWS = 999, 19_999
_MAX_PICKS = 2_000_000  # for one region, so that a dense W takes seconds and not minutes
_ROWS_AT_ONCE = 100


class LocalMoran(NamedTuple):
    statistics: Floats
    p_values: Floats
    clusters: Ints
    """Each region's position in ``CLUSTERS``."""


@compiled()
def _tail(
    weights: Floats, others: Floats, lag: float, side: float, picks: Ints, rng: np.random.Generator
) -> float:
    """Estimate how often random neighbours give so extreme a lag (Besag and Clifford 1991).

    ``picks`` is room to note the swaps in ``others``, which are undone at the end.
    """
    count = len(weights)
    most, draws, beyond = min(max(_MAX_PICKS // count, _MIN_DRAWS), _MAX_DRAWS), 0, 0
    while draws < most and beyond < _ENOUGH:
        total = 0.0
        for place in range(count):
            pick = picks[draws * count + place] = place + int(rng.random() * (len(others) - place))
            others[place], others[pick] = others[pick], others[place]
            total += weights[place] * others[place]
        beyond += side * (total - lag) >= -1e-12
        draws += 1
    for draw in range(draws - 1, -1, -1):
        for place in range(count - 1, -1, -1):
            pick = picks[draw * count + place]
            others[place], others[pick] = others[pick], others[place]
    return beyond / draws if beyond == _ENOUGH else (beyond + 1) / (most + 1)


def discoveries(p_values: Floats) -> Mask:
    """Mark the p-values that pass Benjamini and Hochberg's rule."""
    ordered = np.sort(p_values)
    passing = ordered <= FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / len(ordered)
    return p_values <= ordered[passing].max(initial=-1)


def local_moran(
    w: Operator, values: Floats, rng: np.random.Generator, report: Reporter
) -> LocalMoran:
    """Compute local Moran's I, with two-sided p-values by permutation. An island's p is 1."""
    scores = (values - values.mean()) / values.std(ddof=1)
    lags, p_values = w.matrix @ scores, np.ones(w.n)
    starts, others = w.matrix.indptr, scores[1:].copy()
    picks = np.empty(max(_MAX_PICKS, _MIN_DRAWS * np.diff(starts).max()), np.int32)
    for row, total in enumerate(w.row_sums):
        if row % _ROWS_AT_ONCE == 0:
            report(row / w.n)
        if row:  # it holds every score but this row's, with no copy made for each row
            others[row - 1] = scores[row - 1]
        if total:
            weights, lag = w.matrix.data[starts[row] : starts[row + 1]] / total, lags[row] / total
            side = 1.0 if lag >= -scores[row] / (w.n - 1) else -1.0
            p_values[row] = min(2 * _tail(weights, others, lag, side, picks, rng), 1)
    quadrants = np.where(scores * lags > 0, 1, 3) + (scores < 0)
    return LocalMoran(scores * lags, p_values, quadrants * discoveries(p_values))
