"""Dynamic panels: yₜ = ρWyₜ + τyₜ₋₁ + ηWyₜ₋₁ + Xₜβ + effects + εₜ (Yu, de Jong and Lee 2008).

In the long run y follows a static model, with κ = (ρ + η)/(1 − τ) for ρ and β/(1 − τ) for β.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...formatting import number
from ...numerics.arrays import Floats
from ...numerics.multipliers import mean_diagonal, mean_row_sum, traces_at
from ...numerics.operator import SMALL, Operator
from ..estimate import Estimate, Problem, channels_of
from ..impacts import Impacts, in_range, joined
from ..inference import TAILS
from ..marginal import LONG_RUN, with_marginal_impacts
from .effects import Effects, PanelEstimate, effect_fields
from .fixed_effects import FixedEffects

TIME_LAGS = ("y_lag", "W_y_lag")
_DRAWS = 4000
_SHORT = 10  # periods, below which much of the bias is left
_SHORT_RUN = "The impacts are those within one period, unless they are marked as long-run."


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicEstimate(PanelEstimate):
    largest_root: float
    """The largest size of an eigenvalue of (I − ρW)⁻¹(τI + ηW). A stable model's is below 1."""

    @property
    def places(self) -> list[int]:
        """Those of τ, η and ρ."""
        return _places(self)


def _places(estimate: Estimate) -> list[int]:
    return [estimate.names.index(name) for name in (*TIME_LAGS, "rho")]


def _largest_root(w: Operator, tau: Floats, eta: Floats, rho: Floats) -> Floats:
    """On a large map it is taken over the real range of the eigenvalues, whose ends decide."""
    roots = w.eigenvalues if w.n <= SMALL else np.array([1 / w.lower, w.radius])
    tau, eta, rho = (np.asarray(each)[..., None] for each in (tau, eta, rho))
    return np.abs((tau + eta * roots) / (1 - rho * roots)).max(axis=-1)


def _bias(problem: Problem, estimate: PanelEstimate) -> Floats:
    """Estimate the bias of order 1/T, which comes of demeaning the lagged outcome."""
    w, effects, places = problem.within, estimate.effects, _places(estimate)
    tau, eta, rho = estimate.values[places]
    kappa = (rho + eta) / (1 - tau)

    def trace_of_g(value: float) -> float:
        at, traces = (
            np.array([value]),
            traces_at(w, value, problem.preview) if w.n > SMALL else None,
        )
        of_constant = mean_row_sum(w, at)[0] if effects.periods else 0
        return float(w.n * mean_diagonal(w, at, value, traces)[0] - of_constant)

    # With R = ((1 − τ)I − (ρ + η)W)⁻¹, the scores' means are −tr R, −tr WR and tr G − tr WR.
    trace_wr = trace_of_g(kappa) / (1 - tau)
    trace_r = (w.n - effects.periods) / (1 - tau) + kappa * trace_wr
    scores = -np.array([trace_r, trace_wr, trace_wr - trace_of_g(rho)])
    return estimate.covariance[:, places] @ scores * effects.copies / effects.t


def _corrected(problem: Problem, estimate: PanelEstimate) -> PanelEstimate:
    design, effects, bias = problem.design, estimate.effects, _bias(problem, estimate)
    values = estimate.values - bias
    if not in_range(problem.within, values[-1]):
        raise InputError(
            "The bias correction puts ρ outside its range, as the panel is too short or too near "
            "to unstable. Set corrected to False, or use more periods."
        )
    kept = [design.names.index(name) for name in estimate.names[:-1]]
    levels = design.y - values[-1] * problem.wy - design.x[:, kept] @ values[:-1]
    errors = effects.swept(levels)
    fields = effect_fields(problem, effects, levels - errors)
    table = pd.DataFrame({"uncorrected": estimate.values, "bias": bias}, estimate.names)
    fields["tables"] = {"Bias correction": table, **fields.get("tables", {})}
    assert estimate.equations is not None and estimate.channels is not None
    return replace(
        estimate,
        values=values,
        residuals=errors,
        innovations=errors,
        equations=estimate.equations._replace(errors=errors),
        channels=(estimate.channels[0]._replace(traces=None),),
        **fields,
    )


def dynamic_lag(problem: Problem, kind: str, corrected: bool) -> DynamicEstimate:
    """Fit by quasi-ML. Period effects are always transformed away, as Lee and Yu (2010) do."""
    w, effects = problem.within, Effects.of(problem, kind, True)
    estimate = FixedEffects(problem, effects).lag()
    if absorbed := [name for name in TIME_LAGS if name not in estimate.names]:
        raise InputError(f"The {effects.words} absorb {absorbed[0]}. Choose other effects.")
    notes: tuple[str, ...] = ()
    is_stable = _largest_root(w, *estimate.values[_places(estimate)]) < 1
    if effects.units and corrected and is_stable:
        estimate = _corrected(problem, estimate)
        if effects.t < _SHORT:
            notes = (
                f"With {effects.t} periods to fit, the correction leaves part of the bias: y_lag "
                "is still too low, and its interval too narrow.",
            )
    elif effects.units:
        notes = ("This fit is not corrected for its unit effects, so y_lag is too low.",)
    tau, eta, rho = estimate.values[_places(estimate)]
    if (root := float(_largest_root(w, tau, eta, rho))) >= 1:
        notes += (
            f"The dynamic fit is unstable: its largest root is {number(root, 4)}, and must be "
            "below 1. A shock never dies out, so there are no long-run impacts. The outcome may "
            "have a trend or a unit root: add period effects, or model its change.",
        )
    rows = {"largest root": root, "τ + ρ + η": tau + (rho + eta) * w.radius}
    estimate = replace(
        estimate,
        notes=estimate.notes + notes,
        remarks=(*estimate.remarks, _SHORT_RUN),
        tables={"Stability": pd.Series(rows).to_frame("estimate"), **estimate.tables},
    )
    return DynamicEstimate(**vars(estimate), largest_root=root)


def _in_the_long_run(values: Floats, places: Sequence[int]) -> Floats:
    tau, eta, rho = (values[..., [place]] for place in places)
    found = values / (1 - tau)
    found[..., places[-1:]] = (rho + eta) / (1 - tau)
    return found


def long_run_impacts(
    problem: Problem, estimate: Estimate, seed: int, levels: Sequence[float] = TAILS
) -> Impacts:
    """Compute the impacts of a lasting change. Their intervals are from the stable draws."""
    if not (isinstance(estimate, DynamicEstimate) and estimate.largest_root < 1):
        return joined([], estimate, levels)
    (tau, eta, _), values = estimate.places, _in_the_long_run(estimate.values, estimate.places)
    jacobian = np.eye(len(values))
    jacobian[-1, eta] = 1
    jacobian[:, tau] += values
    jacobian /= 1 - estimate.values[tau]
    scales, rng = np.sqrt(np.diag(estimate.covariance)), np.random.default_rng(seed)
    correlations = estimate.covariance / np.outer(scales, scales)
    shocks = rng.multivariate_normal(0 * scales, correlations, _DRAWS // 2, check_valid="ignore")
    draws = estimate.values + scales * np.vstack([shocks, -shocks])
    draws = draws[_largest_root(problem.within, *draws[:, estimate.places].T) < 1]
    static = replace(
        estimate,
        values=values,
        covariance=jacobian @ estimate.covariance @ jacobian.T,
        draws=_in_the_long_run(draws, estimate.places),
        channels=(channels_of(problem, estimate)[0]._replace(traces=None),),
        robust=estimate.robust and estimate.robust.transformed(jacobian),
    )
    found = with_marginal_impacts(problem, static, seed, levels)
    # Draws near the edge of stability would swamp a standard deviation.
    variances = ((found.gradients @ static.covariance) * found.gradients).sum(axis=-1)
    return found._replace(std_errors=np.sqrt(variances), gradients=found.gradients @ jacobian)


def all_impacts(
    problem: Problem, estimate: Estimate, seed: int, levels: Sequence[float] = TAILS
) -> Impacts:
    """Compute the impacts of terms and variables, and after them any of the long run."""
    found = with_marginal_impacts(problem, estimate, seed, levels)
    if not (lasting := long_run_impacts(problem, estimate, seed, levels)).names:
        return found
    lasting = lasting._replace(names=list(map(LONG_RUN.format, lasting.names)))
    return joined([found, lasting], estimate, levels)
