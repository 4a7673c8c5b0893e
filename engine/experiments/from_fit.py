"""The design that takes a fit as the truth."""

from typing import Any

from ..errors import InputError
from ..fitting.registry import MODELS, require_plain
from ..fitting.result import Fit
from ..formatting import rounded
from ..weighting.summary import effective_neighbours
from .registry import OWN_MAP

_USUAL_WIDE = 20


def wider_than(fit: Fit) -> str:
    """Twenty neighbours, or four times as many as this W has in effect. On a small map, fewer."""
    n, own = len(fit.weights.rows), float(effective_neighbours(fit.weights.operator).mean())
    count = min(_USUAL_WIDE if own <= _USUAL_WIDE / 2.5 else round(4 * own), n // 2)
    return f"knn(k={count if count > 1.5 * own else 2})"  # nothing is much wider, so go narrow


def usual_estimators(model: str, regressors: int) -> list[str]:
    parameter = MODELS[model].parameter
    return ["ml", *["iv"] * (parameter == "rho" and regressors > 0), *["ols"] * bool(parameter)]


def fields_of(fit: Fit) -> dict[str, Any]:
    if not isinstance(fit, Fit):
        raise InputError(f"from_fit takes the result of whichw.fit, not a {type(fit).__name__}.")
    require_plain(fit.model, "A simulation")
    if fit.is_explosive:
        raise InputError("This fit's ρ is outside its range, so it cannot be the truth. Fit by ML.")
    model, regions = MODELS[fit.model], fit.weights.regions
    found = {name: rounded(value, 6) for name, value in fit.coefficients.estimate.items()}
    problem = fit.problem
    values = [found[name] for name in problem.design.names]
    thetas = [0.0 if lag is None else values[lag] for _, lag in problem.terms.values()]
    return {
        "map": OWN_MAP,
        "regions": regions,
        "periods": len(regions.periods) or 1,
        "formula": fit.formula,
        "weights": fit.weights.recipe,
        "model": fit.model,
        "rho": found.get(model.parameter, 0.0),  # a pre-test may have dropped it
        "beta": values[: len(values) - problem.lag_count],
        "theta": thetas * model.lags_regressors,
        "sigma": rounded(fit.sigma2**0.5, 6),
        "wrong": wider_than(fit),
        "estimators": usual_estimators(fit.model, len(problem.terms)),
    }
