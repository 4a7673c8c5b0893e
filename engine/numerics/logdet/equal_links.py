"""A W that links every pair equally, whose log-determinant needs no factors."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..operator import Operator
from .profile import MARGIN, RhoFunction, highest_peak, refuse_bound


class _EqualLogDet(NamedTuple):
    """W has the eigenvalue −weight n − 1 times, and (n − 1)·weight once."""

    others: int
    weight: float

    def value(self, rho: Floats) -> Floats:
        step = rho * self.weight
        return np.asarray(self.others * np.log1p(step) + np.log1p(-self.others * step))

    def slope(self, rho: float) -> float:
        step = rho * self.weight
        return self.others * self.weight * (1 / (1 + step) - 1 / (1 - self.others * step))


def refuse_equal_links(w: Operator, fit: RhoFunction) -> None:
    """Raise `InputError` if W links all pairs equally, and ρ then runs to a bound.

    It does so whenever the model has a constant (Kelejian and Prucha 2002).
    """
    weights = w.matrix.data
    if len(weights) == w.n * (w.n - 1) and np.ptp(weights) <= 1e-12 * weights[0]:
        log_det, edge = _EqualLogDet(w.n - 1, float(weights[0])), (1 - 5 * MARGIN) / weights[0]
        refuse_bound(w, highest_peak(fit, log_det, -edge, edge / (w.n - 1)))
