"""The approximate fit on a large map, from the series alone."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..arrays import Floats
from ..asymmetry import Asymmetry
from ..operator import Operator
from .profile import MARGIN, Optimum, RhoFunction, Traces, highest_peak
from .series import REACH, SeriesLogDet, order_for

_series: WeakKeyDictionary[Operator, dict[int, SeriesLogDet]] = WeakKeyDictionary()


def series_of(w: Operator, rho: float) -> SeriesLogDet:
    """Return the series for use near ρ. It lives as long as W, for the exact fit that follows."""
    known, order = _series.setdefault(w, {}), order_for(w, rho)
    if order not in known:
        known[order] = SeriesLogDet(w, order, known.get(order // 2) or known.get(order // 4))
    return known[order]


def series_peak(w: Operator, fit: RhoFunction) -> float | None:
    """Find the maximum by the series, or None if it lies where the series is unreliable."""
    low, high = -REACH * w.upper, w.upper * (1 - 1e3 * MARGIN)
    rho = highest_peak(fit, series_of(w, 0), low, high)
    if order_for(w, rho) > order_for(w, 0):
        rho = highest_peak(fit, series_of(w, rho), low, high)
    return rho if low < rho < high else None


def traces_from_derivatives(w: Operator, rho: float, slope: float, curvature: float) -> Traces:
    """Get the traces from the derivatives of ln|I − ρW|, which are −tr G and −tr GG."""
    if abs(rho) * w.radius < 2e-3:
        # tr G/ρ is 0/0 here. To first order in ρ, tr WG lies midway between tr WW and tr GG.
        return Traces(-slope, -curvature, (w.trace_ww - curvature) / 2)
    return Traces(-slope, -curvature, -slope / rho)


class PreviewOptimum(Optimum):
    is_preview = True

    def __init__(self, w: Operator, rho: float) -> None:
        series = series_of(w, rho)
        traces = traces_from_derivatives(w, rho, series.slope(rho), series.curvature(rho))
        super().__init__(w, rho, float(series.value(np.asarray(rho))), traces)

    def solve(self, vector: Floats) -> Floats:
        matrix = self.w.matrix
        a = LinearOperator(matrix.shape, lambda v: v - self.rho * (matrix @ v), dtype=float)
        return np.asarray(gmres(a, vector, rtol=1e-4, restart=30, maxiter=1)[0])

    def asymmetry(self, information: float) -> Asymmetry:
        # G is taken to be about as asymmetric as W.
        w = self.w
        excess = w.trace_wtw - w.trace_ww
        if w.trace_ww < excess:
            return Asymmetry(excess, excess)
        return Asymmetry(*(excess * t / w.trace_ww for t in (self.traces.gg, self.traces.wg)))
