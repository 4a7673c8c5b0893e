"""What pooled, fixed-effects and random-effects fits share: their effects, and their result."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...formatting import listing
from ...numerics.arrays import Floats, Sparse
from ...numerics.groups import unit_dummies
from ...numerics.least_squares import LeastSquares
from ...numerics.logdet.profile import Optimum
from ...numerics.operator import Operator
from ..estimate import Estimate, Problem
from .layout import by_period, lag


@dataclass(frozen=True, slots=True)
class Effects:
    """The fixed effects of a panel. ``corrected`` counts only what they leave (Lee, Yu 2010)."""

    units: bool
    periods: bool
    corrected: bool
    n: int
    t: int

    @classmethod
    def of(cls, problem: Problem, effects: str, corrected: bool) -> "Effects":
        kinds = effects in ("unit", "both"), effects in ("period", "both")
        return cls(*kinds, corrected, problem.within.n, len(problem.periods))

    @property
    def count(self) -> int:
        return self.n * self.t - (self.n - self.periods) * (self.t - self.units)

    @property
    def copies(self) -> int:
        """How many independent cross-sections the likelihood counts."""
        return self.t - (self.units and self.corrected)

    @property
    def loses_region(self) -> bool:
        return self.periods and self.corrected

    @property
    def size(self) -> int:
        return self.copies * (self.n - self.loses_region)

    @property
    def words(self) -> str:
        kinds = compress(("unit", "period"), (self.units, self.periods))
        return f"{listing(kinds)} effects"

    def score_variance(self, w: Operator) -> float:
        """Return the variance of one period's e'We/σ², less what period effects take out."""
        trace = w.trace_ww + w.trace_wtw
        if self.periods:
            mean, both = w.row_sums.mean(), w.row_sums + w.transposed.sum(axis=1)
            trace += 2 * mean**2 * (w.n - 2) / (w.n - 1) - np.square(both).mean()
        return trace if trace > 1e-9 * w.trace_wtw else 0.0

    def removed(self, values: Floats) -> Floats:
        for axis, is_fixed in enumerate((self.units, self.periods)):
            if is_fixed:
                values = values - values.mean(axis=axis, keepdims=True)
        return values

    def swept(self, values: Floats) -> Floats:
        """Take the effects out of values that run period after period."""
        return self.removed(values.reshape(self.t, self.n, *values.shape[1:])).reshape(values.shape)

    @property
    def dummies(self) -> Sparse:
        codes = np.divmod(np.arange(self.n * self.t), self.n)[::-1]
        blocks = map(unit_dummies, compress(codes, (self.units, self.periods)))
        return Sparse(sparse.hstack([Sparse((self.n * self.t, 0)), *blocks]))

    def within_loglik(self, objective: float) -> tuple[float, int] | None:
        return (objective, self.count) if self.count and self.corrected else None


def effect_fields(problem: Problem, effects: Effects, levels: Floats) -> dict[str, Any]:
    """Split the sum of the effects into an estimate's fields. With both, the periods' sum to 0."""
    levels, found = by_period(problem, levels), dict[str, Any]()
    if effects.units:
        found["by_region"] = {"Unit effect": np.tile(levels.mean(axis=0), effects.t)}
    if effects.periods:
        means = levels.mean(axis=1) - (levels.mean() if effects.units else 0)
        found["tables"] = {"Period effects": pd.DataFrame({"estimate": means}, problem.periods)}
    return found


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelEstimate(Estimate):
    effects: Effects
    solver: LeastSquares
    """The regressors as the fit transformed them, factored."""
    objective: float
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


def times_g(optimum: Optimum, errors: Floats) -> Floats:
    """Multiply each period's errors by G = W(I − ρW)⁻¹."""
    return lag(optimum.w, np.array([optimum.solve(np.ascontiguousarray(e)) for e in errors]))
