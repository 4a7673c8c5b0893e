"""The models and their estimators. Controls and the command line are built from these entries."""

from collections.abc import Mapping

from ..errors import InputError
from ..formatting import choices, listing
from ..options import Value
from . import cross_registry, panel_registry
from .entries import Estimator, Method, Model

__all__ = [
    "ESTIMATORS",
    "METHODS",
    "MODELS",
    "PANEL_OF",
    "PLAIN_MODELS",
    "Estimator",
    "Model",
    "estimator_for",
    "given",
    "methods_of",
    "require_plain",
    "title_of",
    "why_not_compared",
]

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


def title_of(estimator: Estimator) -> Method:
    """Return the names of an estimator's method."""
    return estimator.title or METHODS[estimator.method]


def require_plain(model: str, task: str) -> None:
    """Raise unless the model is a common one. ``task`` opens the message, as in "The search"."""
    methods_of(model)
    if model not in PLAIN_MODELS:
        raise InputError(
            f"{task} does not support the model “{MODELS[model].label}”. "
            f"Choose one of the common models: {listing(PLAIN_MODELS)}."
        )
