"""Tests after a pooled, fixed-effects or random-effects panel."""

import numpy as np
from scipy import linalg, special

from ..errors import InputError
from ..models.estimate import SYMBOLS, Estimate, Problem
from ..models.space_time import panel
from ..models.space_time.dynamic import DynamicEstimate
from ..models.space_time.effects import PanelEstimate
from ..models.space_time.layout import by_period, lag
from ..models.space_time.random_effects import quasi_demeaned
from ..models.space_time.unbalanced import UnbalancedEstimate
from ..models.within import absorbing
from ..numerics.operator import SMALL
from ..regions.design import INTERCEPT
from . import durbin, instruments, lag_and_error, ols
from .panel_errors import common_shocks, serial_correlation
from .result import Invalid, Outcomes, Test, chi_square, wald_on

_NO_EFFECTS = "no unit effects"
_SCALED = ("lr", "lm_lag", "lm_error", "lm_joint")


def tests(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    if isinstance(estimate, UnbalancedEstimate):
        return list(_with_gaps(problem, estimate))
    assert isinstance(estimate, PanelEstimate)
    effects, names = estimate.effects, [estimate.names[place] for place in estimate.spatial]
    source = "random effects" if estimate.omega is not None else "pooled fit"
    source = effects.words if effects.count else source
    found = [*_of_spatial_terms(problem, estimate, names, source)]
    if isinstance(estimate, DynamicEstimate):
        found.insert(0, _stability(problem, estimate, source))
    elif len(names) < 2:
        found += _for_effects(problem, estimate, next(iter(names), None), source)
    if problem.has_wx:
        is_durbin = names == ["rho"] and not isinstance(estimate, DynamicEstimate)
        found += _of_lags(absorbing(problem, effects), estimate, is_durbin, source)
    if estimate.omega is None and not isinstance(estimate, DynamicEstimate):
        found += serial_correlation(problem, estimate, effects.units, source)
    if not effects.periods:
        found += common_shocks(problem, estimate, source)
    return found


def after_two_stage(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    effects = estimate.equations and estimate.equations.effects
    has_units = bool(effects and effects.words.startswith("unit"))
    serial = serial_correlation(problem, estimate, has_units, "2SLS")
    return [*instruments.tests(problem, estimate), *serial]


def _of_spatial_terms(
    problem: Problem, estimate: PanelEstimate, names: list[str], source: str
) -> Outcomes:
    effects = estimate.effects
    if not names:
        how = ", uncorrected" if effects.count and not effects.corrected else ""
        yield from _lagrange_multipliers(problem, estimate, source + how)
        return
    kind = ("pooled", "period", "unit", "both")[2 * effects.units + effects.periods]
    omega = estimate.omega if estimate.is_omega_fixed else None
    kind = kind if estimate.omega is None else "random"
    without = panel.estimate(problem, None, kind, effects.corrected, omega)
    gain, null = estimate.objective - without.objective, [SYMBOLS[name] for name in names]
    yield chi_square(
        "lr", 2 * gain, len(names), "Likelihood ratio", " = ".join([*null, "0"]), source
    )
    if len(names) > 1:
        yield from lag_and_error.spatial_wald_tests(problem, estimate)
    elif names == ["rho"] and not effects.periods:
        yield _error_given_lag(problem, estimate, source)


def _of_lags(swept: Problem, estimate: Estimate, is_durbin: bool, source: str) -> Outcomes:
    """Test θ = 0, and in a Durbin model the common factor. ``swept`` has the effects absorbed."""
    if swept.has_wx:
        yield durbin.of_lagged_regressors(swept, estimate, source)
        if is_durbin:
            yield durbin.common_factor(swept, estimate, source)


def _stability(problem: Problem, estimate: DynamicEstimate, source: str) -> Test | Invalid:
    slopes = np.zeros((1, len(estimate.values)))
    slopes[0, estimate.places] = 1, problem.within.radius, problem.within.radius
    words = "Wald, edge of stability", "τ + ρ + η = 1", source
    return wald_on(estimate, "stability", slopes @ estimate.values - 1, slopes, *words)


def _with_gaps(problem: Problem, estimate: UnbalancedEstimate) -> Outcomes:
    """Run a cross-section's tests, each scaled to the observations that the effects leave."""
    stacked, plain = estimate.stacked, estimate.uncorrected
    has_units = stacked.design.solver.absorbed > 0
    source = "unit effects" if has_units else "pooled fit"
    if not plain.spatial:
        found = ols.of_dependence(stacked, plain, source=source)
    else:
        after = lag_and_error.after_error if plain.rho is None else lag_and_error.after_lag
        found = after(stacked, plain)
    for test in found:
        if isinstance(test, Test) and test.name.removeprefix("robust_") in _SCALED:
            parts = estimate.share * test.statistic, test.freedom, test.label, test.null, source
            yield chi_square(test.name, *parts)
    yield from _of_lags(stacked, estimate, plain.rho is not None, source)
    yield from serial_correlation(problem, estimate, has_units, source)


def _error_score(problem: Problem, estimate: PanelEstimate, sigma2: float) -> float:
    errors = estimate.innovations
    return float(errors @ (problem.w.matrix @ errors)) / sigma2


def _lagrange_multipliers(problem: Problem, estimate: PanelEstimate, source: str) -> Outcomes:
    """Run the LM tests for a panel: Anselin (1988, 10.9, misprint mended), and one for a lag."""
    w, effects, weight = problem.within, estimate.effects, estimate.between_weight
    whitened, wy = estimate.residuals, effects.removed(by_period(problem, problem.wy)).ravel()
    if estimate.omega is not None:
        whitened, wy = (quasi_demeaned(problem, each, np.sqrt(weight)) for each in (whitened, wy))
    sigma2 = float(whitened @ whitened) / effects.size
    if not (trace := effects.score_variance(w)):
        yield Invalid("The LM tests are not valid here: the period effects absorb this W.")
        return
    we = effects.removed(lag(w, by_period(problem, whitened))).ravel()
    lagged_fit = wy - we
    if effects.count and not effects.corrected:  # as splm: the demeaned data are taken for plain
        wy = problem.w.matrix @ effects.swept(problem.design.y)
        lagged_fit, trace = wy - problem.w.matrix @ whitened, w.trace_ww + w.trace_wtw
    of_regressors = np.square(estimate.solver.residuals(lagged_fit)).sum() / sigma2
    scores = np.array([whitened @ wy / sigma2, _error_score(problem, estimate, sigma2)])
    if effects.loses_region:  # demeaning makes the errors of a period slightly unlike
        scores += effects.copies * w.row_sums.mean()
    shared, of_error = (trace * (effects.t - 1 + weight**power) for power in (1, 2))
    information = np.array([[trace * effects.copies + of_regressors, shared], [shared, of_error]])
    plain = scores**2 / np.diag(information)
    yield chi_square("lm_lag", plain[0], 1, "LM lag", "ρ = 0", source)
    yield chi_square("lm_error", plain[1], 1, "LM error", "λ = 0", source)
    if shared**2 >= (1 - 1e-10) * np.diag(information).prod():
        yield Invalid(
            "The robust LM tests are not valid here: no regressor tells a lag from an error."
        )
        return
    joint = scores @ np.linalg.solve(information, scores)
    of_lambda, of_rho = joint - plain
    yield chi_square("robust_lm_lag", of_rho, 1, "Robust LM lag", "ρ = 0, whatever λ", source)
    yield chi_square(
        "robust_lm_error", of_lambda, 1, "Robust LM error", "λ = 0, whatever ρ", source
    )
    yield chi_square("lm_joint", joint, 2, "Joint LM", "ρ = λ = 0", source)


def _error_given_lag(problem: Problem, estimate: PanelEstimate, source: str) -> Test | Invalid:
    """Run the LM error test in a lag model over all periods (Anselin 1988, equation 8.11)."""
    assert estimate.traces is not None and estimate.trace_wtg is not None
    w, t, weight = problem.within, estimate.effects.t, estimate.between_weight
    own = (t - 1 + weight**2) * (w.trace_ww + w.trace_wtw)
    shared = (t - 1 + weight) * (estimate.traces.wg + estimate.trace_wtg)
    variance = own - shared**2 * estimate.classic_covariance[-1, -1]
    if variance <= 1e-6 * own:
        return Invalid("The LM error test is not valid here: no regressor tells it from the lag.")
    statistic = _error_score(problem, estimate, estimate.sigma2) ** 2 / variance
    return chi_square("lm_error", statistic, 1, "LM error, given the lag", "λ = 0", source)


def _for_effects(
    problem: Problem, estimate: PanelEstimate, parameter: str | None, source: str
) -> Outcomes:
    effects = estimate.effects
    try:
        if estimate.omega is not None:
            pooled = panel.estimate(problem, parameter, "pooled")
            yield _breusch_pagan(problem, pooled)
            if not estimate.is_omega_fixed:
                # ω = 0 is on the edge of its range, so half of the null's mass is at 0.
                ratio = 2 * (estimate.objective - pooled.objective) if estimate.omega else 0
                test = chi_square("lr_effects", ratio, 1, "LR, random effects", _NO_EFFECTS, source)
                yield test._replace(p_value=test.p_value / 2 if estimate.omega else 1.0)
                yield _hausman(panel.estimate(problem, parameter, "unit"), estimate)
        elif not effects.count:
            yield _breusch_pagan(problem, estimate)
        else:
            if parameter is None:
                yield _f_test(problem, estimate, source)
            if effects.periods or not effects.corrected:
                return
            if parameter == "lambda" and effects.n > SMALL:
                yield Invalid(
                    "For the Hausman test, fit random effects: on a large map they are slow."
                )
            else:
                yield _hausman(estimate, panel.estimate(problem, parameter, "random"))
    except InputError as error:
        yield Invalid(f"A test of the effects is left out, as the rival model failed. {error}")


def _breusch_pagan(problem: Problem, pooled: PanelEstimate) -> Test:
    """Test for unit effects, one-sided: errors that are unlike over time are no sign of them."""
    errors = by_period(problem, pooled.innovations)
    excess = np.square(errors.sum(axis=0)).sum() / np.square(errors).sum() - 1
    z = float(np.sqrt(errors.size / (2 * (len(errors) - 1))) * excess)
    p_value = float(special.ndtr(-z))
    return Test("lm_effects", z, p_value, "Breusch-Pagan z", _NO_EFFECTS, "pooled fit")


def _f_test(problem: Problem, estimate: PanelEstimate, source: str) -> Test:
    design, freedom = problem.design, estimate.degrees_of_freedom
    assert freedom is not None
    added = max(len(design.y) - len(design.names) - freedom, 1)
    gain = np.square(design.solver.residuals(design.y)).sum() - estimate.sigma2 * freedom
    ratio = float(max(gain, 0) / added / estimate.sigma2)
    p_value = float(special.fdtrc(added, freedom, ratio))
    return Test("f_effects", ratio, p_value, "F, fixed effects", f"no {source}", source)


def _hausman(fixed: PanelEstimate, random: PanelEstimate) -> Test | Invalid:
    """Run Hausman's test on the slopes, with one σ², where random effects gain precision."""
    names = [name for name in fixed.names if name not in (INTERCEPT, "rho", "lambda")]
    one, other = ([each.names.index(name) for name in names] for each in (fixed, random))
    wide = fixed.classic_covariance[np.ix_(one, one)]
    narrow = random.classic_covariance[np.ix_(other, other)] * fixed.sigma2 / random.sigma2
    gains, axes = linalg.eigh(wide - narrow, wide) if names else (np.empty(0), np.empty((0, 0)))
    if not (useful := gains > 1e-6).any():
        return Invalid(
            "The Hausman test is not valid here: random effects make no slope more precise."
        )
    gaps = (fixed.values[one] - random.values[other]) @ axes[:, useful]
    statistic, null = (gaps**2 / gains[useful]).sum(), "effects unrelated to X"
    return chi_square("hausman", statistic, int(useful.sum()), "Hausman", null, "fixed and random")
