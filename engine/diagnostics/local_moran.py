"""Local Moran statistics (Anselin 1995), with control of the false discovery rate."""

from typing import NamedTuple

import numba
import numpy as np

from ..jobs.progress import Report
from ..numerics.arrays import Floats, Ints, Mask
from ..numerics.operator import Operator

CLUSTERS = ("none", "high among high", "low among low", "high among low", "low among high")
FALSE_DISCOVERY_RATE = 0.05

_ENOUGH = 40  # draws past the data's lag, after which a p-value is known well enough
_MOST_DRAWS = 19_999
_MOST_PICKS = 2_000_000  # for one region, so that a dense W takes seconds and not minutes
_ROWS_AT_ONCE = 100


class LocalMoran(NamedTuple):
    statistics: Floats
    p_values: Floats
    clusters: Ints
    """Places in ``CLUSTERS``."""


@numba.njit(cache=True, nogil=True)
def _tail(
    weights: Floats, others: Floats, lag: float, most: int, rng: np.random.Generator
) -> float:
    """How often random neighbours give a lag as far out, by Besag and Clifford's (1991) rule."""
    side = 1.0 if lag >= weights.sum() * others.mean() else -1.0
    beyond = 0
    for draw in range(1, most + 1):
        total = 0.0
        for place in range(len(weights)):
            pick = place + int(rng.random() * (len(others) - place))
            others[place], others[pick] = others[pick], others[place]
            total += weights[place] * others[place]
        beyond += side * (total - lag) >= -1e-12
        if beyond == _ENOUGH:
            return beyond / draw
    return (beyond + 1) / (most + 1)


def discoveries(p_values: Floats) -> Mask:
    """Benjamini and Hochberg's rule."""
    ordered = np.sort(p_values)
    passing = ordered <= FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / len(ordered)
    return p_values <= ordered[passing].max(initial=-1)


def local_moran(
    w: Operator, values: Floats, rng: np.random.Generator, report: Report
) -> LocalMoran:
    """Two-sided p-values come from permuting the other regions' values. An island's is 1."""
    scores = (values - values.mean()) / values.std(ddof=1)
    lags, p_values = w.matrix @ scores, np.ones(w.n)
    for row in np.flatnonzero(w.row_sums):
        if row % _ROWS_AT_ONCE == 0:
            report(row / w.n)
        weights = w.matrix.data[slice(*w.matrix.indptr[row : row + 2])] / w.row_sums[row]
        most = min(max(_MOST_PICKS // len(weights), 999), _MOST_DRAWS)
        tail = _tail(weights, np.delete(scores, row), lags[row] / w.row_sums[row], most, rng)
        p_values[row] = min(2 * tail, 1)
    quadrants = np.where(scores * lags > 0, 1, 3) + (scores < 0)
    return LocalMoran(scores * lags, p_values, quadrants * discoveries(p_values))
