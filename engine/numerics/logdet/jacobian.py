"""ln|I − ρW| for a search over several parameters at once."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from ..arrays import Floats
from ..lu.factors import determinant
from ..newton import Unsettled
from ..operator import SMALL, Operator
from .eigen import EigenLogDet
from .optimum import Traces, refuse_bound
from .preview import series_of, traces_from_derivatives
from .profile import MARGIN
from .refinement import CorrectedLogDet
from .series import REACH

T = TypeVar("T")

_MOST_ROUNDS = 40


class _Bending(Protocol):
    def value(self, rho: Floats) -> Floats: ...

    def slope(self, rho: float) -> float: ...

    def curvature(self, rho: float) -> float: ...


class Jacobian:
    """A ``curve`` that holds from ``low`` to ``high``. On a large map it starts as the series."""

    def __init__(self, w: Operator, preview: bool) -> None:
        self.w, self.is_preview = w, preview and w.n > SMALL
        self.curve: _Bending
        if w.n <= SMALL:
            self.curve = EigenLogDet(w)
            self.low, self.high = w.lower * (1 - MARGIN), w.upper * (1 - MARGIN)
        else:
            self.curve = series_of(w, 0)
            self.low, self.high = -REACH * w.upper, w.upper * (1 - 1e3 * MARGIN)

    def holds_at(self, rho: float) -> bool:
        """Whether the curve is accurate at ρ. If not, it is rebuilt around ρ."""
        w, curve = self.w, self.curve
        refuse_bound(w, rho)
        if w.n <= SMALL:
            return True
        series = series_of(w, rho) if rho > -REACH * w.upper else None
        self.is_preview = self.is_preview and series is not None and rho < self.high
        if self.is_preview and series:
            self.curve = series
            return series is curve
        room = w.upper - abs(rho) if series else min(w.upper - rho, rho - w.lower)
        if isinstance(curve, CorrectedLogDet) and curve.is_accurate_at(rho, room, w.trace_wtw):
            return True
        points = [determinant(w, rho + offset * room) for offset in (-1e-3, 1e-3, 0)]
        self.curve = CorrectedLogDet(series, points)
        self.low, self.high = rho - 0.9 * room, rho + 0.9 * room
        return False

    def traces(self, rho: float) -> Traces:
        slope, curvature = self.curve.slope(rho), self.curve.curvature(rho)
        return traces_from_derivatives(self.w, rho, slope, curvature)


def settled(
    jacobians: Sequence[Jacobian],
    search: Callable[[T], T],
    start: T,
    rhos: Callable[[T], Floats],
) -> T:
    """Search again from the last result, until each curve is accurate at that result's ρ."""
    for _ in range(_MOST_ROUNDS):
        start = search(start)
        checks = [each.holds_at(rho) for each, rho in zip(jacobians, rhos(start), strict=True)]
        if all(checks):
            return start
    raise Unsettled(rhos(start))
