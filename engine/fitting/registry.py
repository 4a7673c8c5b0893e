"""The models and their estimators. Controls and the command line are built from these entries."""

from collections.abc import Mapping
from typing import TypeVar

from ..errors import InputError
from ..formatting import choices, listing
from ..options import Value
from . import cross_registry, panel_registry
from .entries import Estimator, Method, Model
from .model_options import COVARIANCE, OF_SPECIFICATION

__all__ = [
    "ESTIMATORS",
    "METHODS",
    "MODELS",
    "PANEL_OF",
    "PLAIN_MODELS",
    "Estimator",
    "Model",
    "common_model",
    "compared_by",
    "equation_of",
    "estimator_for",
    "given",
    "methods_of",
    "refuse_unsupported",
    "require_common",
    "specification",
    "taken_by",
    "title_of",
    "why_not_compared",
    "without_idle",
]

T = TypeVar("T")

MODELS = cross_registry.MODELS | panel_registry.MODELS
PLAIN_MODELS = {name: model for name, model in MODELS.items() if model.is_plain}
PANEL_OF = {name: "panel" if name == "ols" else f"panel_{name}" for name in PLAIN_MODELS}
"""The panel model that goes with each common one."""
METHODS = cross_registry.METHODS | panel_registry.METHODS
ESTIMATORS = cross_registry.ESTIMATORS + panel_registry.ESTIMATORS


def methods_of(model: str) -> dict[str, Estimator]:
    """Return a model's estimators by method, the default first."""
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"There is no model {model}. {choices(model, MODELS)}")
    return {entry.method: entry for entry in ESTIMATORS if entry.model == model}


def estimator_for(model: str, method: str | None) -> Estimator:
    """Look up an estimator. With no method, it is the model's first."""
    methods = methods_of(model)
    if method is None:
        method = next(iter(methods))
    if method == "ols" and "ml" in methods and methods["ml"].title is METHODS["ols"]:
        method = "ml"  # with no spatial parameter, the two are one estimator
    if not isinstance(method, str) or method not in methods:
        raise InputError(
            f"The model {model} has no method {method}. It can be fitted by {listing(methods)}."
        )
    return methods[method]


def why_not_compared(model: str, beside: str) -> str:
    """Say why a model cannot be ranked by its likelihood ``beside`` another, if it cannot."""
    ways = [methods_of(name).get("ml") for name in (model, beside)]
    labels = [f"“{MODELS[name].label}”" for name in (model, beside)]
    if ways[0] is None or not ways[0].has_likelihood:
        return f"The model {labels[0]} has no likelihood, so its fits cannot be ranked."
    # Fixed effects are swept out of y, so that likelihood is of other data.
    effects = [any(o.name == "effects" for o in way.options) for way in ways if way]
    if MODELS[model].data != MODELS[beside].data or len(set(effects)) > 1:
        return f"The likelihoods of {listing(labels)} are of different data, so do not compare."
    return ""


def given(model: str, method: str, options: Mapping[str, Value]) -> dict[str, Value]:
    """Keep the options that this estimator takes, and that are not at its defaults."""
    defaults = {option.name: option.default for option in estimator_for(model, method).options}
    return {name: value for name, value in options.items() if defaults.get(name, value) != value}


def taken_by(options: Mapping[str, T], model: str, method: str) -> dict[str, T | str]:
    """Keep the options that an estimator has. "robust" stands in for the book's robust kinds."""
    taken = {option.name: option for option in estimator_for(model, method).options}
    found: dict[str, T | str] = {name: value for name, value in options.items() if name in taken}
    kind = found.get("covariance")
    if kind in COVARIANCE[0].choices and kind not in taken["covariance"].choices:
        found["covariance"] = "robust"
    return found


def without_idle(options: Mapping[str, Value], model: str, method: str) -> dict[str, Value]:
    """Leave out the options that the others make meaningless, such as a cut-off without Conley."""
    needs = {each.name: each.needs for each in estimator_for(model, method).options if each.needs}
    return {k: v for k, v in options.items() if k not in needs or needs[k] in options.items()}


def specification(options: Mapping[str, Value], model: str, method: str) -> dict[str, Value]:
    """Select the options that say what is estimated, as far as this estimator takes them."""
    own = taken_by(options, model, method)
    found = {name: value for name, value in own.items() if name in OF_SPECIFICATION}
    return given(model, method, without_idle(found, model, method))


def compared_by(options: Mapping[str, object]) -> str:
    """Name the method by which Ws are compared: maximum likelihood, unless it cannot be."""
    return "iv" if options.get("endogenous") or options.get("instrument_columns") else "ml"


def equation_of(model: str, options: Mapping[str, Value]) -> str:
    """Write a model's equation, with the terms that its options add."""
    text = MODELS[model].equation
    if options.get("dynamic"):
        text = text.replace("ρWy", "ρWy + τy₋₁ + ηWy₋₁")
    if options.get("spatial_error"):
        text = text.replace("+ ε", "+ u, u = λWu + ε")
    if options.get("absorb"):
        text = text.replace("Xβ", "Xβ + effects")
    return text.replace("WXθ", "W₂Xθ") if options.get("durbin_weights") else text


def title_of(estimator: Estimator) -> Method:
    """Return the names of an estimator's method."""
    return estimator.title or METHODS[estimator.method]


def refuse_unsupported(task: str, options: Mapping[str, object], *more: str) -> None:
    """Raise if a model has options that a task on W cannot follow, or any of ``more``."""
    if options.get("effects") == "random":
        raise InputError(
            f"{task} does not support random effects. Choose fixed effects, which assume less, "
            "or a pooled fit."
        )
    for name in ("dynamic", "spatial_error", "endogenous", "instrument_columns", *more):
        if options.get(name):
            raise InputError(
                f"{task} does not support the option {name}. Turn it off, or use a comparison of "
                "Ws, which supports it."
            )


def require_common(model: str, task: str) -> None:
    """Raise unless the model is a common one, or its panel form. ``task`` opens the message."""
    methods_of(model)
    if model not in (*PANEL_OF, *PANEL_OF.values()):
        raise InputError(
            f"{task} does not support the model “{MODELS[model].label}”. Choose one of the common "
            f"models, or its panel form: {listing(PANEL_OF)}."
        )


def common_model(model: str) -> str:
    """Name the common model that has the same spatial terms as this one."""
    return next((name for name, panel in PANEL_OF.items() if panel == model), model)
