"""ln|I − ρW| = −Σ ρ^p tr(W^p)/p, with estimated traces: fast enough to follow a slider."""

from functools import lru_cache

import numpy as np
from scipy.special import spence

from .. import loops, probes
from ..arrays import Floats
from ..operator import Operator

REACH = 0.95
"""The series is used above −REACH times the upper bound of ρ; it diverges past −1."""

_ORDERS = {12: 0.7, 24: 0.9, 48: np.inf}
"""How many terms serve, up to what share of ρ's bound."""
_MANY_LINKS = 300  # in a row; a wide W mixes fast, so its traces settle early


def order_for(w: Operator, rho: float) -> int:
    share = abs(rho) * w.radius if w.matrix.nnz < _MANY_LINKS * w.n else 0
    return next(order for order, reach in _ORDERS.items() if share <= reach)


@lru_cache(maxsize=1)
def _start(n: int, index: int) -> Floats:
    start = loops.aligned_block(n)
    start[:] = probes.signs(n, index)
    # The constant vector is close to the leading eigenvector, which would add the most noise. It
    # gets a lane of its own, and the probes sample only what is orthogonal to it.
    start -= start.mean(axis=0)
    start /= np.sqrt(loops.LANES - 1)
    start[:, 0] = n**-0.5
    return start


class SeriesLogDet:
    """The truncated series, with a tail that keeps it usable as ρ nears its upper bound."""

    def __init__(
        self, w: Operator, order: int, shorter: "SeriesLogDet | None" = None, index: int = 0
    ) -> None:
        """Extend a ``shorter`` series, if there is one. ``index`` picks the block of probes."""
        matrix, start = w.single, _start(w.n, index)
        block, found = (shorter.last_block, list(shorter.by_lane)) if shorter else (start, [])
        while len(found) < order:
            block = matrix.times(block)
            found.append(loops.column_products(start, block))
        # tr((W/radius)^p) for p from 1: exact to p = 2, and then from the probes.
        traces = np.array([0, w.trace_ww / w.radius**2, *np.sum(found[2:], axis=1)])
        self.last_block: Floats = block
        self.by_lane: list[Floats] = found
        self._radius = w.radius
        self._powers = np.arange(1, order + 1)
        # On a map the traces fall like a + b/p, with a ≥ 1 from the leading eigenvalue. That sums
        # to a logarithm and a dilogarithm. Pairs are averaged because a rook grid has no odd loops.
        half = order // 2
        middle, last = traces[half - 2 : half].mean(), traces[-2:].mean()
        self._b = float(np.clip((middle - last) * order, 0, max(last - 1, 0) * order))
        self._a = max(float(last) - self._b / order, 1.0)
        self._rest = traces - self._a - self._b / self._powers

    def value(self, rho: Floats) -> Floats:
        x = rho * self._radius
        polynomial = np.power.outer(x, self._powers) @ (self._rest / self._powers)
        return np.asarray(self._a * np.log1p(-x) - self._b * spence(1 - x) - polynomial)

    def by_probe(self, rho: float) -> Floats:
        """Return each probe's own estimate of the sampled part of the value and the slope."""
        powers, shares = self._powers[2:], np.array(self.by_lane)[2:, 1:] * (loops.LANES - 1)
        x = rho * self._radius
        return -np.array([x**powers / powers, self._radius * x ** (powers - 1)]) @ shares

    def slope(self, rho: float) -> float:
        x = rho * self._radius
        dilogarithm = -np.log1p(-x) / x if x else 1.0
        polynomial = self._rest @ x ** (self._powers - 1)
        return float(-self._radius * (self._a / (1 - x) + self._b * dilogarithm + polynomial))

    def curvature(self, rho: float) -> float:
        x = rho * self._radius
        dilogarithm = (x / (1 - x) + np.log1p(-x)) / x**2 if abs(x) > 1e-5 else 0.5 + 2 * x / 3
        polynomial = (self._rest[1:] * self._powers[:-1]) @ x ** (self._powers[:-1] - 1)
        tail = self._a / (1 - x) ** 2 + self._b * dilogarithm
        return float(-(self._radius**2) * (tail + polynomial))
