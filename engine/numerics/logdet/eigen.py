"""The exact fit on a small map, from the eigenvalues of W."""

import numpy as np

from ..arrays import Floats
from ..asymmetry import Asymmetry
from ..operator import Operator
from .profile import MARGIN, Optimum, RhoFunction, Traces, highest_peak, refuse_bound


class EigenLogDet:
    """The log-determinant from the eigenvalues ω: Σ ln|1 − ρω| (Anselin 1988, 12.1.2)."""

    def __init__(self, w: Operator) -> None:
        self._roots = w.eigenvalues

    def value(self, rho: Floats) -> Floats:
        return np.asarray(np.log(np.abs(1 - np.multiply.outer(rho, self._roots))).sum(axis=-1))

    def slope(self, rho: float) -> float:
        return float(-(self._roots / (1 - rho * self._roots)).sum().real)

    def curvature(self, rho: float) -> float:
        return float(-np.square(self._roots / (1 - rho * self._roots)).sum().real)


class EigenOptimum(Optimum):
    def __init__(self, w: Operator, fit: RhoFunction) -> None:
        log_det = EigenLogDet(w)
        rho = highest_peak(fit, log_det, w.lower * (1 - MARGIN), w.upper * (1 - MARGIN))
        refuse_bound(w, rho)
        g = self._g = np.linalg.solve(np.eye(w.n) - rho * w.dense, w.dense)
        traces = Traces(float(g.trace()), float((g * g.T).sum()), float((w.dense * g.T).sum()))
        super().__init__(w, rho, float(log_det.value(np.asarray(rho))), traces)

    def solve(self, vector: Floats) -> Floats:
        return vector + self.rho * (self._g @ vector)

    def asymmetry(self, information: float) -> Asymmetry:
        k = self._g - self._g.T
        return Asymmetry(float((k * k).sum() / 2), float((k * self.w.dense).sum()))
