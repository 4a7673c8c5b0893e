"""Tests after a pooled, fixed-effects or random-effects panel."""

import numpy as np
from scipy import linalg, special

from ..errors import InputError
from ..models.estimate import SYMBOLS, Problem
from ..models.space_time import panel
from ..models.space_time.effects import PanelEstimate
from ..models.space_time.layout import by_period, lag
from ..models.space_time.random_effects import quasi_demeaned
from ..numerics.operator import SMALL
from ..regions.design import INTERCEPT
from .result import Invalid, Outcomes, Test, chi_square

_NO_EFFECTS = "no unit effects"


def tests(problem: Problem, estimate: PanelEstimate) -> list[Test | Invalid]:
    parameter = estimate.names[-1] if estimate.spatial else None
    effects = estimate.effects
    source = "random effects" if estimate.omega is not None else "pooled fit"
    source = effects.words if effects.count else source
    found = [*_for_effects(problem, estimate, parameter, source)]
    if parameter is None:
        return [*_lagrange_multipliers(problem, estimate, source), *found]
    if parameter == "rho" and not effects.periods:
        found.insert(0, _error_given_lag(problem, estimate, source))
    if estimate.omega is None:
        kind = ("pooled", "period", "unit", "both")[2 * effects.units + effects.periods]
    else:
        kind = "random"
    omega = estimate.omega if estimate.is_omega_fixed else None
    without = panel.estimate(problem, None, kind, effects.corrected, omega)
    gain, null = estimate.objective - without.objective, f"{SYMBOLS[parameter]} = 0"
    return [chi_square("lr", 2 * gain, 1, "Likelihood ratio", null, source), *found]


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
    of_regressors = np.square(estimate.solver.residuals(wy - we)).sum() / sigma2
    scores = np.array([whitened @ wy / sigma2, _error_score(problem, estimate, sigma2)])
    if effects.periods:  # demeaning makes the errors of a period slightly unlike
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
    variance = own - shared**2 * estimate.covariance[-1, -1]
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
    wide = fixed.covariance[np.ix_(one, one)]
    narrow = random.covariance[np.ix_(other, other)] * fixed.sigma2 / random.sigma2
    gains, axes = linalg.eigh(wide - narrow, wide) if names else (np.empty(0), np.empty((0, 0)))
    if not (useful := gains > 1e-6).any():
        return Invalid(
            "The Hausman test is not valid here: random effects make no slope more precise."
        )
    gaps = (fixed.values[one] - random.values[other]) @ axes[:, useful]
    statistic, null = (gaps**2 / gains[useful]).sum(), "effects unrelated to X"
    return chi_square("hausman", statistic, int(useful.sum()), "Hausman", null, "fixed and random")
