"""The exact fit on a large map, from a few LU factorisations around the preview's ρ.

The series is wrong by a small, smooth amount. A polynomial through that error at the factored
points corrects the series and its first two derivatives.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from ..arrays import Floats
from ..asymmetry import Asymmetry, asymmetry
from ..lu.factors import Determinant, determinant, determinant_ahead, factor
from ..operator import Operator
from .preview import series_of, traces_from_derivatives
from .profile import MARGIN, Optimum, RhoFunction, peak_between, refuse_bound
from .series import SeriesLogDet

# Spacing of the factored points, as a share of the distance to the nearest bound.
_FIRST_STEP = 5e-3
_LATER_STEP = 1e-3
_NEAR = 3e-4  # how far from the kept factors ρ may end
_MAX_ROUNDS = 40
_NO_SHIFT = 1e-6


class CorrectedLogDet:
    """The series, if any, plus the line or parabola through its error at two or three ρ."""

    def __init__(self, series: SeriesLogDet | None, points: Sequence[Determinant]) -> None:
        self._series = series
        self._at = np.array([point.rho for point in points])
        errors = np.array([point.log_det for point in points])
        if series:
            errors -= series.value(self._at)
        slopes = np.diff(errors) / np.diff(self._at)
        self._level, self._rise = errors[0], slopes[0]
        self._bend = (slopes[-1] - slopes[0]) / (self._at[-1] - self._at[0])

    def value(self, rho: Floats) -> Floats:
        error = self._level + (rho - self._at[0]) * (self._rise + self._bend * (rho - self._at[1]))
        return np.asarray(error + (self._series.value(rho) if self._series else 0))

    def slope(self, rho: float) -> float:
        error = self._rise + self._bend * (2 * rho - self._at[0] - self._at[1])
        return float(error + (self._series.slope(rho) if self._series else 0))

    def curvature(self, rho: float) -> float:
        return float(2 * self._bend + (self._series.curvature(rho) if self._series else 0))

    def is_accurate_at(self, rho: float, room: float, scale: float) -> bool:
        """Say whether the cubic term that the parabola lacks is too small to move ρ or tr GG."""
        share = max(abs(2 * self._bend) / max(abs(self.curvature(rho)), scale), 0.01)
        a, b, c = (rho - self._at) / room
        moves_rho, moves_trace = abs(a * b + a * c + b * c) / 3, 2 * abs(a + b + c) / 3
        return bool(share * moves_rho < 5e-7 and share * moves_trace < 2e-4)


def _search(w: Operator, fit: RhoFunction, exact: Callable[[float], Determinant]) -> float:
    """Find a rough maximum from exact log-determinants alone, where the series is no guide."""
    bounds = w.lower * (1 - MARGIN), w.upper * (1 - MARGIN)
    found = minimize_scalar(
        lambda rho: -float(fit.value(np.asarray(rho))) - exact(rho).log_det,
        bounds=bounds,
        method="bounded",
        options={"xatol": 1e-6 * w.upper},
    )
    return float(found.x)


class RefinedOptimum(Optimum):
    """The exact maximum. ``start`` is the series' ρ, or None where the series is no guide."""

    def __init__(
        self, w: Operator, fit: RhoFunction, start: float | None, report: Callable[[float], None]
    ) -> None:
        self.w, self._report, self._factored = w, report, 0
        series = None if start is None else series_of(w, start)
        rho = _search(w, fit, self._determinant) if start is None else start
        step = _FIRST_STEP
        for _ in range(_MAX_ROUNDS):
            refuse_bound(w, rho)
            room = w.distance_to_bound(rho, symmetric=series is not None)
            low, high, gap = rho - 0.9 * room, rho + 0.9 * room, step * room
            above = determinant_ahead(w, rho + gap)
            points = [self._determinant(rho - gap)]
            self._advance()
            points.append(above())
            # The third point goes where the first two put ρ, so its factors can serve for solves.
            third = peak_between(fit, CorrectedLogDet(series, points), low, high) if series else rho
            if abs(beyond := abs(third - rho) - gap) < gap / 20:  # too near one of the two
                third = rho + math.copysign(gap + math.copysign(gap / 20, beyond), third - rho)
            # A third point outside the two may need a fourth, which mirrors the nearer of them.
            nearer, mirrored = points[int(third > rho)], None
            if gap < abs(third - rho) < 2 * gap:
                mirrored = determinant_ahead(w, 2 * third - nearer.rho)
            self._advance()
            self._nearest = factor(w, third)
            centre = Determinant(third, self._nearest.log_det)
            log_det = CorrectedLogDet(series, [*points, centre])
            rho = peak_between(fit, log_det, low, high)
            is_near = abs(rho - third) < _NEAR * room
            if is_near and mirrored and not log_det.is_accurate_at(rho, room, scale=w.trace_wtw):
                self._advance()
                log_det = CorrectedLogDet(series, [nearer, mirrored(), centre])
                rho = peak_between(fit, log_det, low, high)
                is_near = abs(rho - third) < _NEAR * room
            if is_near and log_det.is_accurate_at(rho, room, scale=w.trace_wtw):
                break
            step = _LATER_STEP
            del self._nearest  # two sets of factors would double the memory
            if series and rho < -0.97 * w.upper:
                series = None
        else:
            raise ArithmeticError("The search for the spatial parameter did not settle.")
        traces = traces_from_derivatives(w, rho, log_det.slope(rho), log_det.curvature(rho))
        super().__init__(w, rho, float(log_det.value(np.asarray(rho))), traces)

    def _advance(self) -> None:
        self._report(1 - 0.6**self._factored)  # the number needed is not known ahead
        self._factored += 1

    def _determinant(self, rho: float) -> Determinant:
        self._advance()
        return determinant(self.w, rho)

    def solve(self, vector: Floats) -> Floats:
        shift = self.rho - self._nearest.rho
        result = self._nearest.solve(vector)
        if abs(shift) > _NO_SHIFT * (self.w.upper - abs(self.rho)):  # then gain over three digits
            result = self._nearest.solve(vector + shift * (self.w.matrix @ result))
        return result

    def asymmetry(self, information: float) -> Asymmetry:
        share = 1 - 0.6**self._factored
        return asymmetry(self.w, self._nearest, information, lambda: self._report(share))
