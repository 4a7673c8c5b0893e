"""Moran's I of the residuals in rings around each region, beside what the model would give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..formatting import rounded
from ..numerics.arrays import Floats, Ints, Sparse, select, strongest_in_rows, with_values
from ..parallel.progress import Reporter
from ..regions.space import Space
from ..weighting.families.contiguity import queen, up_to_order
from ..weighting.links import row_standardised, without_zeros

LEVEL = 0.01
"""The level of the test. It is strict, as a verdict combines tests and false alarms add up."""
_RANKS = (2, 4, 8, 16, 32, 64, 128)  # a ring ends where a typical region has so many others
_ORDERS, _STRONGEST = 5, 6
_MAX_PAIRS = 10_000_000
_MIN_PAIRS = 10
_AT_ONCE = 4_000_000  # numbers among the errors


class Ring(NamedTuple):
    kind: str
    """Either "distance" or "order"."""
    start: float
    end: float
    matrix: Sparse


def _usable(rings: list[Ring], n: int) -> list[Ring]:
    return [
        ring._replace(matrix=row_standardised(ring.matrix))
        for ring in rings
        if _MIN_PAIRS <= ring.matrix.nnz < n * (n - 1)
    ]


def rings_on(space: Space, rows: Ints) -> list[Ring]:
    """Build rings by distance and by order of contiguity, among some rows of the map."""

    def compute() -> list[Ring]:
        def ring(order: int) -> Sparse:
            return select(queen(space, order=order, exact=True, snap=0.0).matrix, rows)

        return _usable([*_by_distance(space, rows), *_by_order(ring)], len(rows))

    found: list[Ring] = space.cache.get(("rings", rows.tobytes()), compute)
    return found


def rings_along(weights: Sparse) -> list[Ring]:
    """Build rings by the steps along the strongest links of a W, for regions with no map."""
    steps = strongest_in_rows(weights, _STRONGEST).sign()
    return _usable(_by_order(lambda order: up_to_order(steps, order, True)), weights.shape[0])


def _by_distance(space: Space, rows: Ints) -> list[Ring]:
    nearby, n = space.nearby_among(rows), len(rows)
    ends = sorted({rounded(1.01 * nearby.typical_distance(k)) for k in _RANKS if k < 0.7 * n})
    ends = [end for end in ends if nearby.estimate_links(np.full(n, end)) <= _MAX_PAIRS]
    pairs = nearby.within(np.full(n, max(ends, default=0)))
    ring_of = np.searchsorted(ends, pairs.data)
    return [
        Ring("distance", start, end, without_zeros(with_values(pairs, (ring_of == ring) * 1.0)))
        for ring, (start, end) in enumerate(zip([0.0, *ends], ends, strict=False))
    ]


def _by_order(ring: Callable[[int], Sparse]) -> list[Ring]:
    rings: list[Ring] = []
    for order in range(1, _ORDERS + 1):
        try:
            matrix = ring(order)
        except InputError:  # too many links, or points that have no Thiessen cells
            break
        rings.append(Ring("order", order, order, matrix))
        if 3 * matrix.nnz > _MAX_PAIRS:
            break
    return rings


@dataclass(frozen=True, eq=False)
class Correlogram:
    rings: list[Ring]
    observed: Floats
    lower: Floats
    upper: Floats
    """An envelope that the model's own draws leave, in any ring, with probability ``LEVEL``."""
    p_value: float

    @property
    def has_pattern(self) -> bool:
        return self.p_value <= LEVEL


def correlogram(rings: list[Ring], errors: Floats, report: Reporter) -> Correlogram:
    """Compute the correlogram from errors by region, period and draw. Draw 0 is the data."""
    n, periods, draws = errors.shape
    statistics, width = np.empty((len(rings), draws)), max(_AT_ONCE // (n * periods), 1)
    for first in range(0, draws, width):
        some = errors[..., first : first + width].astype(float)
        some -= some.mean(axis=0)
        some /= np.linalg.norm(some, axis=(0, 1))
        for place, ring in enumerate(rings):
            report((first + some.shape[2] * place / len(rings)) / draws)
            lags = (ring.matrix @ some.reshape(n, -1)).reshape(some.shape)
            products = np.einsum("itj,itj->j", some, lags)
            statistics[place, first : first + width] = products * n / ring.matrix.data.sum()
    # The data count among the draws here, which makes the test exact under the null.
    centres, spreads = statistics.mean(axis=1), np.maximum(statistics.std(axis=1), 1e-12)
    deviations = (np.abs(statistics.T - centres) / spreads).max(axis=1, initial=0)
    margins = np.sort(deviations)[-int(LEVEL * len(deviations)) - 1] * spreads
    p_value = float((deviations >= deviations[0]).mean())
    return Correlogram(rings, statistics[:, 0], centres - margins, centres + margins, p_value)
