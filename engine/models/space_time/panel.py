"""The panel models with one set of coefficients, as the registry calls them."""

from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..estimate import Estimate, Problem, channels_of
from ..two_stage import two_stage_least_squares
from ..within import absorbing
from .dynamic import dynamic_lag
from .effects import Effects, PanelEstimate
from .error_components import error_components
from .fixed_effects import FixedEffects
from .lag_and_error import lag_and_error
from .layout import monotone_progress, require_balance
from .random_effects import random_effects
from .unbalanced import unbalanced as with_gaps
from .unbalanced import with_unit_effects

_TAKE_GAPS = ("unit", "pooled")


def estimate(
    problem: Problem,
    parameter: str | None,
    effects: str = "random",
    corrected: bool = True,
    omega: float | None = None,
) -> PanelEstimate:
    """Fit a balanced panel whose spatial ``parameter`` is "rho", "lambda" or None."""
    if effects == "random":
        if parameter == "lambda":
            return error_components(monotone_progress(problem), omega)
        return random_effects(problem, parameter == "rho", omega)
    model = FixedEffects(problem, Effects.of(problem, effects, corrected))
    return {None: model.plain, "rho": model.lag, "lambda": model.error}[parameter]()


def _static(
    problem: Problem,
    parameter: str | None,
    unbalanced: str,
    effects: str = "random",
    corrected: bool = True,
    omega: float | None = None,
) -> Estimate:
    if problem.has_gaps and effects in _TAKE_GAPS:
        return with_gaps(problem, parameter, effects, corrected)
    require_balance(problem, unbalanced)
    return estimate(problem, parameter, effects, corrected, omega)


def plain(problem: Problem, **options: Any) -> Estimate:
    return _static(problem, None, **options)


def error(problem: Problem, **options: Any) -> Estimate:
    return _static(problem, "lambda", **options)


def lag(
    problem: Problem,
    *,
    effects: str,
    corrected: bool,
    unbalanced: str,
    dynamic: bool,
    spatial_error: bool,
) -> Estimate:
    if not (dynamic or spatial_error):
        return _static(problem, "rho", unbalanced, effects, corrected)
    if dynamic and spatial_error:
        raise InputError("A dynamic panel takes no spatial error. Choose one of the two.")
    if effects == "random":
        subject = "A dynamic panel" if dynamic else "A lag with a spatial error"
        raise InputError(f"{subject} takes fixed effects, or none, and not random effects.")
    require_balance(problem, unbalanced)
    if dynamic:
        return dynamic_lag(problem, effects, corrected)
    return lag_and_error(problem, Effects.of(problem, effects, corrected))


def two_stage(problem: Problem, *, effects: str, unbalanced: str, **options: Any) -> Estimate:
    """Fit by 2SLS on the data less their effects."""
    if problem.has_gaps and effects in _TAKE_GAPS:
        swept = with_unit_effects(problem, effects)
    else:
        require_balance(problem, unbalanced)
        swept = absorbing(problem, Effects.of(problem, effects, True))
    found = two_stage_least_squares(swept, **options)
    channel = channels_of(swept, found)[0]
    if not problem.has_gaps:
        channel = channel._replace(w=problem.within, durbin_w=problem.durbin_within)
    return replace(found, channels=(channel,), remarks=swept.remarks)
