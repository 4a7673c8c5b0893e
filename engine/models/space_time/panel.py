"""The panel models with one set of coefficients, as the registry calls them."""

from ..estimate import Problem
from .effects import Effects, PanelEstimate
from .error_components import error_components
from .fixed_effects import FixedEffects
from .layout import never_back, require_balance
from .random_effects import random_effects


def estimate(
    problem: Problem,
    parameter: str | None,
    effects: str,
    corrected: bool = True,
    omega: float | None = None,
) -> PanelEstimate:
    """``parameter`` is "rho", "lambda" or None."""
    if effects == "random":
        if parameter == "lambda":
            return error_components(never_back(problem), omega)
        return random_effects(problem, parameter == "rho", omega)
    model = FixedEffects(problem, Effects.of(problem, effects, corrected))
    return {None: model.plain, "rho": model.lag, "lambda": model.error}[parameter]()


def plain(
    problem: Problem, *, unbalanced: str, effects: str = "random", omega: float | None = None
) -> PanelEstimate:
    require_balance(problem, unbalanced)
    return estimate(problem, None, effects, omega=omega)


def lag(problem: Problem, *, unbalanced: str, effects: str, corrected: bool) -> PanelEstimate:
    require_balance(problem, unbalanced)
    return estimate(problem, "rho", effects, corrected)


def error(
    problem: Problem,
    *,
    unbalanced: str,
    effects: str = "random",
    corrected: bool = True,
    omega: float | None = None,
) -> PanelEstimate:
    require_balance(problem, unbalanced)
    return estimate(problem, "lambda", effects, corrected, omega)
