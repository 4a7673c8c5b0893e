"""What an estimator is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.operator import Operator
from ..numerics.optimum import Traces
from ..regions.design import Design, checked_design


@dataclass(frozen=True, eq=False)
class Problem:
    """Data and W on the same regions, in map order."""

    design: Design
    w: Operator
    terms: dict[str, tuple[int, int | None]]
    """For each regressor, its column in the design and that of its spatial lag."""
    preview: bool
    report: Callable[[float], None]

    @property
    def regressors(self) -> Floats:
        """X without the constant and without WX."""
        return self.design.x[:, [own for own, _ in self.terms.values()]]

    @cached_property
    def wy(self) -> Floats:
        return np.asarray(self.w.matrix @ self.design.y)


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The design's coefficients, then ``rho`` or ``lambda`` if the model has one."""

    names: tuple[str, ...]
    values: Floats
    covariance: Floats
    sigma2: float
    residuals: Floats
    """y less ρWy and Xβ."""
    innovations: Floats
    """The residuals with any spatial error filtered out."""
    loglik: float | None = None
    degrees_of_freedom: int | None = None
    """For Student's t; None where inference is by the normal distribution."""
    traces: Traces | None = None
    trace_wtg: float | None = None
    """tr W'G, where a lag model's search has found it."""
    first_stage_f: float | None = None
    is_preview: bool = False
    notes: tuple[str, ...] = ()

    @property
    def rho(self) -> float | None:
        return float(self.values[-1]) if self.names[-1] == "rho" else None


def with_lagged_regressors(design: Design, w: Operator) -> Design:
    """Add WX. The constant is not lagged: its lag is the constant again, or nearly."""
    names = [*design.names, *(f"W_{design.names[j]}" for j in design.slopes)]
    columns = np.hstack([design.x, w.matrix @ design.x[:, design.slopes]])
    return checked_design(design.outcome, design.y, names, columns)


def gaussian_loglik(sum_of_squares: float, n: int) -> float:
    """The log-likelihood of independent normal errors at the best σ², with every constant."""
    return float(-n / 2 * (np.log(2 * np.pi * sum_of_squares / n) + 1))
