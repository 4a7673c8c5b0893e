"""What pooled, fixed-effects and random-effects fits share: one ρ for many cross-sections."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares
from ...numerics.logdet.optimum import Optimum
from ...numerics.logdet.profile import Curve
from ..estimate import Estimate
from ..likelihood import Precision, precision
from .layout import lag
from .within import Effects


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelEstimate(Estimate):
    effects: Effects
    solver: LeastSquares
    """Of the regressors as the fit transformed them."""
    height: float
    """The likelihood that was maximised. It is ``loglik`` unless fixed effects were corrected."""
    omega: float | None = None
    """With random effects, their variance over that of the errors."""
    is_omega_fixed: bool = False

    @property
    def between_weight(self) -> float:
        """What a region's mean over time counts for, beside its deviations from that mean."""
        if self.omega is None:
            return 0.0 if self.effects.units and self.effects.corrected else 1.0
        return 1 / (1 + self.effects.t * self.omega)


class Scaled(NamedTuple):
    """A profile over all the periods, as a multiple of which one log-determinant is added."""

    curve: Curve
    factor: float

    def value(self, rho: Floats) -> Floats:
        return self.factor * self.curve.value(rho)

    def slope(self, rho: float) -> float:
        return self.factor * self.curve.slope(rho)


def spread(optimum: Optimum, errors: Floats) -> Floats:
    """G = W(I − ρW)⁻¹ times each period's errors."""
    return lag(optimum.w, np.array([optimum.solve(np.ascontiguousarray(e)) for e in errors]))


def lag_covariance(
    optimum: Optimum,
    solver: LeastSquares,
    expected_wy: Floats,
    sigma2: float,
    copies: int,
    adjustment: float = 0.0,
) -> tuple[Floats, Precision]:
    """That of β and ρ. ``adjustment`` is added to one cross-section's information on ρ."""
    unexplained = solver.residuals(expected_wy)
    found = precision(optimum, "ρ", float(unexplained @ unexplained) / sigma2 / copies + adjustment)
    direction = np.append(-solver.coefficients(expected_wy), 1)
    covariance = found.variance / copies * np.outer(direction, direction)
    covariance[:-1, :-1] += sigma2 * solver.inverse_gram
    return covariance, found
