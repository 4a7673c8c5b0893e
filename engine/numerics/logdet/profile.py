"""Maximising a concentrated log-likelihood, f(ρ) + ln|I − ρW|, over ρ."""

from typing import Protocol

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats


class Curve(Protocol):
    def value(self, rho: Floats) -> Floats: ...

    def slope(self, rho: float) -> float: ...


MARGIN = 1e-7
"""How near to an end of its range the search lets ρ go, relative to that end."""


def climb(fit: Curve, log_det: Curve, low: float, high: float) -> float:
    """The peak between two points, or the end towards which the sum rises."""

    def score(rho: float) -> float:
        return fit.slope(rho) + log_det.slope(rho)

    if score(low) <= 0:
        return low
    if score(high) >= 0:
        return high
    # SciPy keeps the function that it is given in a reference cycle, but not the arguments.
    return float(brentq(lambda rho, f: f(rho), low, high, (score,), xtol=1e-14 * (high - low)))


def highest_peak(fit: Curve, log_det: Curve, low: float, high: float) -> float:
    """The maximum over a range that holds 0. A grid comes first, in case of several peaks."""
    grid = np.concatenate([np.linspace(low, 0, 16, endpoint=False), np.linspace(0, high, 17)])
    best = int(np.argmax(fit.value(grid) + log_det.value(grid)))
    return climb(fit, log_det, grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
