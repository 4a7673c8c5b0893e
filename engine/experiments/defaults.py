"""Sensible values for a design's fields: from a fit, for a new model, and along an axis."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.registry import MODELS, common_model, refuse_unsupported, require_common
from ..fitting.result import Fit
from ..formatting import rounded
from ..regions.formulas import parse_formula
from ..weighting.recipe import make_recipe
from ..weighting.summary import effective_neighbours
from .design import Design
from .geography import Geography, files_of
from .registry import AXES, OWN_MAP, SIMULATION_ESTIMATORS, split_estimator

_USUAL_WIDE = 20


def _wider_than(fit: Fit) -> str:
    """Pick a wrong W: 20 neighbours, or four times the fit's own, and fewer on a small map."""
    n, own = len(fit.weights.rows), float(effective_neighbours(fit.weights.operator).mean())
    if not fit.weights.space.has_map:
        recipe = fit.weights.parsed_recipe.changed(scale=None, islands=None)
        recipe = recipe.parts[0] if recipe.is_idle_form else recipe
        is_sparse = 3 * fit.weights.operator.matrix.nnz < n * n / 2
        form = ("higher_order", {"order": 2}) if is_sparse else ("strongest", {"k": 2})
        return str(make_recipe(form[0], [recipe], form[1]))
    count = min(_USUAL_WIDE if own <= _USUAL_WIDE / 2.5 else round(4 * own), n // 2)
    return f"knn(k={count if count > 1.5 * own else 2})"  # nothing is much wider, so go narrow


def _usual_estimators(model: str, regressors: int, effects: str) -> list[str]:
    parameter, plain = MODELS[model].parameter, "ols" if effects == "pooled" else "aspatial"
    if parameter == "rho" and regressors:
        return ["ml", "iv", plain]
    return ["ml", plain] if parameter else ["ml"]


def fields_of(fit: Fit) -> dict[str, Any]:
    """Give the fields of the design that takes a fit as the truth."""
    if not isinstance(fit, Fit):
        raise InputError(f"from_fit takes the result of whichw.fit, not a {type(fit).__name__}.")
    require_common(fit.model, "A simulation")
    refuse_unsupported("A simulation", fit.options, "absorb", "case_weights", "durbin_weights")
    if fit.problem.has_gaps:
        raise InputError(
            "A simulation needs every region in every period. Set unbalanced to “drop”."
        )
    if fit.is_explosive:
        raise InputError("This fit's ρ is outside its range, so it cannot be the truth. Fit by ML.")
    model, regions = MODELS[fit.model], fit.weights.regions
    found = {name: rounded(value, 6) for name, value in fit.coefficients.estimate.items()}
    problem = fit.problem
    values = [found.get(name, 0.0) for name in problem.design.names]  # effects absorb some
    name, effects = common_model(fit.model), str(fit.options.get("effects", "pooled"))
    thetas = [0.0 if lag is None else values[lag] for _, lag in problem.terms.values()]
    return {
        "map": OWN_MAP,
        "regions": regions,
        "periods": len(regions.periods) or 1,
        "formula": fit.formula,
        "weights": fit.weights.recipe,
        "model": name,
        "effects": effects,
        "rho": found.get(model.parameter, 0.0),  # a pre-test may have dropped it
        "beta": values[: len(values) - problem.lag_count],
        "theta": thetas if model.lags_regressors else [],
        "sigma": rounded(fit.sigma2**0.5, 6),
        "wrong": _wider_than(fit),
        "estimators": _usual_estimators(name, len(problem.terms), effects),
    }


def changes_for_model(design: Design, model: str) -> dict[str, Any]:
    """Give the changes that a design needs for another true model."""
    count = len(design.beta) - (not design.formula or parse_formula(design.formula).has_intercept)
    kept = [text for text in design.estimators if model in split_estimator(text)[0].models]
    theta = list(design.theta) or [0.0] * count
    return {
        "model": model,
        "theta": theta,
        "estimators": kept or _usual_estimators(model, count, design.effects),
    }


def changes_for_effects(design: Design, effects: str) -> dict[str, Any]:
    """Give the changes that a design needs for other fixed effects."""
    kept = [
        e for e in design.estimators if effects == "pooled" or split_estimator(e)[0].takes_effects
    ]
    return {"effects": effects, "estimators": kept or ["ml"]}


def estimators_for(design: Design) -> list[str]:
    """List a design's own estimators, and then the others that suit its model and periods."""
    suited = (
        name
        for name, entry in SIMULATION_ESTIMATORS.items()
        if design.model in entry.models and (design.periods == 1 or entry.takes_panels)
        if design.effects == "pooled" or entry.takes_effects
    )
    return list(dict.fromkeys([*design.estimators, *suited]))


def usual_values(design: Design, axis: str) -> list[float]:
    """Suggest the values to sweep along an axis, on the design's map."""
    if axis == "periods" and design.effects != "pooled":
        return [count for count in AXES[axis].values if count > 1]
    if AXES[axis].values:
        return [15, 47] if (axis, design.map) == ("n", "capitals") else list(AXES[axis].values)
    geography = Geography(design.points()[0], 1, 0, files_of(design))
    if axis == "h":
        spacing = geography.space.nearby.spacing
        return [rounded(spacing * each, 2) for each in np.geomspace(0.5, 4, 7)]
    return [k for k in (1, 2, 3, 4, 6, 8, 10, 15, 20, 30) if 2 * k < len(geography.rows)]
