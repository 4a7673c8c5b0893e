"""Maximising a profile log-likelihood, f(ρ) + ln|I − ρW|, and what is known at its maximum."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

from ...errors import InputError
from ..arrays import Floats
from ..asymmetry import Asymmetry
from ..operator import Operator


class RhoFunction(Protocol):
    def value(self, rho: Floats) -> Floats: ...

    def slope(self, rho: float) -> float: ...


MARGIN = 1e-7
"""How near to an end of its range the search lets ρ go, relative to that end."""


def peak_between(fit: RhoFunction, log_det: RhoFunction, low: float, high: float) -> float:
    """Find the maximum of the sum between two points, or the end towards which it rises."""

    def score(rho: float) -> float:
        return fit.slope(rho) + log_det.slope(rho)

    if score(low) <= 0:
        return low
    if score(high) >= 0:
        return high
    # SciPy keeps the function that it is given in a reference cycle, but not the arguments.
    return float(brentq(lambda rho, f: f(rho), low, high, (score,), xtol=1e-14 * (high - low)))


def highest_peak(fit: RhoFunction, log_det: RhoFunction, low: float, high: float) -> float:
    """Find the maximum over a range that holds 0. A grid comes first, in case of several."""
    grid = np.concatenate([np.linspace(low, 0, 16, endpoint=False), np.linspace(0, high, 17)])
    best = int(np.argmax(fit.value(grid) + log_det.value(grid)))
    return peak_between(fit, log_det, grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])


class Traces(NamedTuple):
    """Traces of products of W and G = W(I − ρW)⁻¹."""

    g: float
    gg: float
    wg: float


class Uncertainty(NamedTuple):
    """The likely errors of an estimated log-determinant."""

    value: float
    slope: float


class Optimum(ABC):
    """What an estimator needs to know about I − ρW at the estimate of ρ."""

    is_preview = False
    uncertainty: Uncertainty | None = None

    def __init__(self, w: Operator, rho: float, log_det: float, traces: Traces) -> None:
        self.w, self.rho, self.log_det, self.traces = w, rho, log_det, traces

    @abstractmethod
    def solve(self, vector: Floats) -> Floats:
        """Return (I − ρW)⁻¹ times a vector."""

    @abstractmethod
    def asymmetry(self, information: float) -> Asymmetry:
        """Compute the traces that hold a transpose, closely beside this much ``information``."""


def refuse_bound(w: Operator, rho: float) -> None:
    """Raise `InputError` if ρ is on a bound, where the likelihood has no maximum."""
    near = 1 - 10 * MARGIN
    if rho >= w.upper * near:
        side, bound = "upper", w.upper
    elif rho <= -w.upper * near and rho <= w.lower * near:
        side, bound = "lower", w.lower
    else:
        return
    raise InputError(
        f"The spatial parameter ran to its {side} bound, {bound:.4g}, so this W gives no estimate. "
        "That happens when W links almost everyone equally, or when the outcome is a smooth "
        "trend. Try a W with fewer neighbours, or add the trend to the model."
    )
