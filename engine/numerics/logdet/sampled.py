"""The fit for a W that is too wide to factor: a longer series from more probes, and its error."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .. import loops
from ..arrays import Floats
from ..asymmetry import Asymmetry, asymmetry
from ..operator import Operator
from .preview import traces_from_derivatives
from .profile import MARGIN, Optimum, RhoFunction, Uncertainty, peak_between, refuse_bound
from .series import REACH, SeriesLogDet

_BLOCKS = 4
_ORDERS = {24: 0.7, 48: 0.9, 96: 0.97, 192: np.inf}
"""How many terms serve, up to what share of ρ's bound."""
_MAX_TERMS = 400
_SOLVED = 1e-4  # a term of this size, beside the first, ends the sum for a block of probes


class SampledLogDet:
    """The mean of several series, each from probes of its own."""

    def __init__(self, w: Operator, rho: float, report: Callable[[float], None]) -> None:
        order = next(order for order, reach in _ORDERS.items() if abs(rho) * w.radius <= reach)
        self._parts, self._halves = [], []
        for index in range(_BLOCKS):
            report(index / (_BLOCKS + 1))
            self._halves.append(SeriesLogDet(w, order // 2, index=index))
            self._parts.append(SeriesLogDet(w, order, self._halves[-1], index))

    def value(self, rho: Floats) -> Floats:
        return np.mean([part.value(rho) for part in self._parts], axis=0)

    def slope(self, rho: float) -> float:
        return float(np.mean([part.slope(rho) for part in self._parts]))

    def curvature(self, rho: float) -> float:
        return float(np.mean([part.curvature(rho) for part in self._parts]))

    def uncertainty(self, rho: float) -> Uncertainty:
        """Estimate the errors from the scatter of the probes and the later half of the terms."""
        shares = np.hstack([part.by_probe(rho) for part in self._parts])
        scatter = shares.std(axis=1, ddof=1) / np.sqrt(shares.shape[1])
        at = np.asarray(rho)
        halves = np.mean(
            [(float(half.value(at)), half.slope(rho)) for half in self._halves], axis=0
        )
        cut = halves - np.array([self.value(at), self.slope(rho)])
        return Uncertainty(*np.hypot(scatter, cut).tolist())


class SampledOptimum(Optimum):
    """The maximum under a `SampledLogDet`. ``start`` is the preview's ρ."""

    def __init__(
        self, w: Operator, fit: RhoFunction, start: float, report: Callable[[float], None]
    ) -> None:
        self._report = partial(report, _BLOCKS / (_BLOCKS + 1))
        log_det = SampledLogDet(w, start, report)
        rho = peak_between(fit, log_det, -REACH * w.upper, w.upper * (1 - MARGIN))
        refuse_bound(w, rho)
        traces = traces_from_derivatives(w, rho, log_det.slope(rho), log_det.curvature(rho))
        super().__init__(w, rho, float(log_det.value(np.asarray(rho))), traces)
        self.uncertainty = log_det.uncertainty(rho)

    def solve(self, vector: Floats) -> Floats:
        def times(v: Floats) -> Floats:
            self._report()
            return v - self.rho * (self.w.matrix @ v)

        a = LinearOperator(self.w.matrix.shape, times, dtype=float)
        return np.asarray(gmres(a, vector, rtol=1e-8, restart=50, maxiter=20)[0])

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        """Solve by summing (ρW)^p, closely enough for the small traces that need it."""
        matrix = self.w.transposed if transposed else self.w.matrix
        single = loops.SingleMatrix(matrix, self.rho, self.w.coordinates)
        term = block.astype(np.float32)
        total, enough = block.copy(), _SOLVED * np.linalg.norm(block)
        for _ in range(_MAX_TERMS):
            self._report()
            term = single.times(term)
            total += term
            if np.linalg.norm(term) <= enough:
                break
        return total

    def asymmetry(self, information: float) -> Asymmetry:
        return asymmetry(self.w, self, information, self._report, most=_BLOCKS * loops.LANES)
