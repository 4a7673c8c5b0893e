"""The panel models with one set of coefficients, as the registry calls them."""

from typing import Any

from ..estimate import Problem
from .effects import Effects, PanelEstimate
from .error_components import error_components
from .fixed_effects import FixedEffects
from .layout import monotone_progress, require_balance
from .random_effects import random_effects


def estimate(
    problem: Problem,
    parameter: str | None,
    effects: str = "random",
    corrected: bool = True,
    omega: float | None = None,
    unbalanced: str = "drop",
) -> PanelEstimate:
    """Fit a panel whose spatial ``parameter`` is "rho", "lambda" or None."""
    require_balance(problem, unbalanced)
    if effects == "random":
        if parameter == "lambda":
            return error_components(monotone_progress(problem), omega)
        return random_effects(problem, parameter == "rho", omega)
    model = FixedEffects(problem, Effects.of(problem, effects, corrected))
    return {None: model.plain, "rho": model.lag, "lambda": model.error}[parameter]()


def plain(problem: Problem, **options: Any) -> PanelEstimate:
    return estimate(problem, None, **options)


def lag(problem: Problem, **options: Any) -> PanelEstimate:
    return estimate(problem, "rho", **options)


def error(problem: Problem, **options: Any) -> PanelEstimate:
    return estimate(problem, "lambda", **options)
