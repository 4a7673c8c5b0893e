"""Each unknown is the mean of a distribution on a few fixed points, its support."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.jit import compiled


class Tilted(NamedTuple):
    """Uniform weights on the points z, tilted by exp(a·z)."""

    log_sum: float
    """Σ ln mean exp(a·z)."""
    largest: float
    """Σ max a·z, which that sum nears as a grows."""
    mean: Floats
    variance: Floats


@compiled(error_model="numpy")
def _tilted(points: Floats, tilts: Floats) -> tuple[float, float, Floats, Floats]:
    """Tilt each row of rising ``points``, or the only one. Even steps share one exponential."""
    count = points.shape[1]
    means, variances, weights = np.empty(len(tilts)), np.empty(len(tilts)), np.empty(count)
    log_sum, largest, product = 0.0, 0.0, 1.0  # a product spares most of the logarithms
    for i, tilt in enumerate(tilts):
        row = i if len(points) > 1 else 0
        heaviest, way = (count - 1, -1) if tilt > 0 else (0, 1)
        last = points[row, heaviest]
        largest += tilt * last
        step, ratio, weight, total, mean, variance = 0.0, 1.0, 1.0, 0.0, 0.0, 0.0
        for m in range(count):
            point = points[row, heaviest + way * m]
            if point - last != step:
                step = point - last
                ratio = np.exp(tilt * step)
            weights[m] = weight = weight * ratio
            last, total, mean = point, total + weight, mean + weight * point
        mean /= total
        for m in range(count):
            variance += weights[m] * (points[row, heaviest + way * m] - mean) ** 2
        means[i], variances[i] = mean, variance / total
        product *= total / count
        if product < 1e-200:
            log_sum, product = log_sum + np.log(product), 1.0
    return largest + log_sum + np.log(product), largest, means, variances


@dataclass(frozen=True, eq=False)
class Support:
    points: Floats
    """Along the first axis. A second axis gives each unknown its own."""

    @classmethod
    def of(cls, given: object, name: str, count: int = 0) -> "Support":
        """Read a half-width, a list of points, or if ``count`` is given, a list for each."""
        try:
            points = np.array(given, float)
        except (TypeError, ValueError):
            points = np.array(np.nan)
        if points.ndim == 0:
            points = points * np.array([-1, 0, 1]) if points > 0 else np.zeros(1)
        is_shaped = points.ndim == 1 or (points.ndim == 2 and len(points) == count > 0)
        is_finite = is_shaped and points.size and (np.abs(points) < 1e100).all()
        if not (is_finite and np.ptp(points, axis=-1).all()):
            each = f", or such a list for each of the {count} coefficients" if count else ""
            raise InputError(
                f"The support of {name} must be a half-width above 0, or a list of two or more "
                f"different numbers{each}; not {given!r:.40}."
            )
        return cls(np.broadcast_to(points, (count, points.shape[-1])).T if count else points)

    @cached_property
    def _by_unknown(self) -> Floats:
        """The points in rising order, with a row for each unknown, or one row for all."""
        return np.ascontiguousarray(np.sort(np.atleast_2d(self.points.T)), float)

    def tilted(self, a: Floats) -> Tilted:
        log_sum, largest, mean, variance = _tilted(self._by_unknown, a.ravel())
        return Tilted(log_sum, largest, mean.reshape(a.shape), variance.reshape(a.shape))

    def tilt_for(self, value: float) -> float:
        """The a whose mean is this value, which must lie strictly inside."""
        gaps = self._by_unknown - value

        def excess(a: float) -> float:
            return float(_tilted(gaps, np.array([a]))[2][0])

        reach = 1 / float(np.ptp(self.points))
        while excess(-reach) > 0 or excess(reach) < 0:
            reach *= 8
        return float(brentq(excess, -reach, reach, xtol=1e-14 * reach))

    def cost(self, value: float) -> float:
        """The least divergence from uniform weights that gives this mean."""
        low, high = self.points.min(), self.points.max()
        if not low < value < high:
            return float(-np.log(np.mean(self.points == value))) if value in (low, high) else np.inf
        a = self.tilt_for(value)
        return a * value - self.tilted(np.array([a])).log_sum

    def __str__(self) -> str:
        rows = {", ".join(f"{z:.3g}" for z in row) for row in np.atleast_2d(self.points.T)}
        return f"({rows.pop()})".replace("-", "−") if len(rows) == 1 else "one for each"
