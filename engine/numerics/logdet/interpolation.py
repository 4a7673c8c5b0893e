"""ln|I − ρW| along a range of ρ, where a fit needs it only at the peak."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..operator import SMALL, Operator
from .eigen import EigenLogDet
from .preview import series_of
from .profile import MARGIN, Traces
from .series import REACH

LogDet = Callable[[Floats], Floats]


class LogDetRange(NamedTuple):
    """A range of ρ, and the log-determinant on it."""

    low: float
    high: float
    log_det: LogDet


def range_around(
    w: Operator, rho: float, width: float, value: float, traces: Traces
) -> LogDetRange:
    """Approximate within ``width`` of a ρ at which ``value`` and ``traces`` are exact."""
    has_series = w.n > SMALL and rho > -REACH * w.upper
    lower = -w.upper if has_series else w.lower
    low, high = max(rho - width, lower * (1 - MARGIN)), min(rho + width, w.upper * (1 - MARGIN))
    if w.n <= SMALL:
        return LogDetRange(low, high, EigenLogDet(w).value)
    series = series_of(w, rho) if has_series else None
    errors = np.array([value, -traces.g, -traces.gg])
    if series:
        errors -= [series.value(np.asarray(rho)), series.slope(rho), series.curvature(rho)]

    def log_det(rhos: Floats) -> Floats:
        step = rhos - rho
        correction = errors[0] + step * (errors[1] + step * errors[2] / 2)
        return correction + (series.value(rhos) if series else 0)

    return LogDetRange(low, high, log_det)


def chebyshev_points(low: float, high: float, count: int) -> Floats:
    """Return points that crowd at both ends, where a log-determinant plunges."""
    return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
