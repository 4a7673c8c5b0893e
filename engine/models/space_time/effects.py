"""What pooled, fixed-effects and random-effects fits share: their effects, and their result."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...formatting import listing
from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares
from ...numerics.logdet.profile import Optimum
from ...numerics.operator import Operator
from ...regions.design import INTERCEPT, DesignMatrices
from ..estimate import Estimate, Problem, Terms
from ..lagged_regressors import left_out_notes, without_collinear_lags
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


class WithinDesign(NamedTuple):
    """The design after the within transformation, which removes the fixed effects."""

    design: DesignMatrices
    kept: list[int]
    """The positions of the remaining columns in the full design."""
    terms: Terms
    remarks: tuple[str, ...]


def within(problem: Problem, effects: Effects) -> WithinDesign:
    design = problem.design
    if not effects.count:
        return WithinDesign(design, list(range(len(design.names))), problem.terms, ())
    whole = np.column_stack([design.x, design.y])
    data = effects.removed(by_period(problem, whole)).reshape(whole.shape)
    varies = np.linalg.norm(data, axis=0) > 1e-11 * np.linalg.norm(whole, axis=0)
    if not varies[-1]:
        raise InputError(
            f"The {effects.words} give {design.outcome} exactly, so there is nothing to explain. "
            "Choose other effects."
        )
    kept = np.flatnonzero(varies[:-1]).tolist()
    names = [design.names[j] for j in kept]
    if len(whole) - effects.count < len(kept) + 3:
        raise InputError(
            f"Too few observations: the {effects.words} leave {len(whole) - effects.count}, which "
            f"cannot support {len(kept)} coefficients. Use fewer regressors, or other effects."
        )
    first_lag = sum(j < len(design.names) - problem.lag_count for j in kept)
    try:
        reduced = without_collinear_lags(
            design.outcome, data[:, -1], names, data[:, kept], first_lag
        )
    except InputError as error:
        raise InputError(f"With the {effects.words} removed: {error}") from None
    kept = [j for j in kept if design.names[j] in reduced.names]
    terms = {
        term: (kept.index(own), kept.index(lagged) if lagged in kept else None)
        for term, (own, lagged) in problem.terms.items()
        if varies[own] and (lagged is None or varies[lagged])
    }
    remarks = [*left_out_notes([name for name in names if name not in reduced.names])]
    if absorbed := [name for name in design.names if name not in (*names, INTERCEPT)]:
        remarks.append(
            f"The {effects.words} absorb {listing(absorbed)}, which "
            f"{'has' if len(absorbed) == 1 else 'have'} no variation left. Pooled or random "
            "effects would keep such a regressor."
        )
    return WithinDesign(reduced, kept, terms, tuple(remarks))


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
