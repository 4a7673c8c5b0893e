"""Each unknown is the mean of a distribution on a few fixed points, its support."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..errors import InputError
from ..numerics.arrays import Floats


class Tilted(NamedTuple):
    """Uniform weights on the points z, tilted by exp(a·z)."""

    log_sum: float
    """Σ ln mean exp(a·z)."""
    largest: float
    """Σ max a·z, which that sum nears as a grows."""
    mean: Floats
    variance: Floats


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

    def tilted(self, a: Floats) -> Tilted:
        points = self.points.reshape(self.points.shape + (1,) * (a.ndim + 1 - self.points.ndim))
        exponents = points * a
        largest = exponents.max(axis=0)
        weights = np.exp(exponents - largest)
        total = weights.sum(axis=0)
        mean = (weights * points).sum(axis=0) / total
        variance = (weights * (points - mean) ** 2).sum(axis=0) / total
        top = float(largest.sum())
        return Tilted(top + float(np.log(total / len(points)).sum()), top, mean, variance)

    def tilt_for(self, value: float) -> float:
        """The a whose mean is this value, which must lie strictly inside."""

        def excess(a: float) -> float:
            weights = np.exp(self.points * a - (self.points * a).max())
            return float(weights @ (self.points - value) / weights.sum())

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
