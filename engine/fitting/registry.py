"""The models and their estimators. Controls and the command line are built from these entries."""

from dataclasses import replace

from ..errors import InputError
from ..options import Option
from ..phrases import choices, listing
from . import panel_registry
from .entries import Estimator, Method, Model

__all__ = [
    "ESTIMATORS",
    "METHODS",
    "MODELS",
    "PLAIN_MODELS",
    "Estimator",
    "Model",
    "estimator_for",
    "methods_of",
    "require_plain",
    "title_of",
]

PLAIN_MODELS = {
    "ols": Model("No spatial terms", "y = Xβ + ε"),
    "slx": Model("Lagged regressors", "y = Xβ + WXθ + ε", lags_regressors=True),
    "lag": Model("Spatial lag", "y = ρWy + Xβ + ε", parameter="rho"),
    "error": Model("Spatial error", "y = Xβ + u, u = λWu + ε", parameter="lambda"),
    "durbin": Model("Spatial Durbin", "y = ρWy + Xβ + WXθ + ε", True, "rho"),
    "durbin_error": Model("Durbin error", "y = Xβ + WXθ + u, u = λWu + ε", True, "lambda"),
}
MODELS = PLAIN_MODELS | panel_registry.MODELS
METHODS = {
    "ml": Method("ML", "maximum likelihood"),
    "iv": Method("2SLS", "two-stage least squares"),
    "ols": Method("OLS", "least squares"),
} | panel_registry.METHODS

# fmt: off
_INSTRUMENTS = Option(
    name="instruments", kind=int, default=2, low=1, high=6, label="Instrument order", folded=True,
    help="For 2SLS: Wy is instrumented by WX, W²X and so on, up to this power.",
)
_LINEAR = "models.linear:least_squares", "diagnostics.after_ols:tests"
_LAG = "models.lag:maximum_likelihood", "diagnostics.after_spatial:after_lag"
_ERROR = "models.error:maximum_likelihood", "diagnostics.after_spatial:after_error"
_IV = "models.two_stage:two_stage_least_squares", "diagnostics.after_spatial:after_two_stage"

ESTIMATORS = (
    Estimator("ols", "ml", *_LINEAR, title=METHODS["ols"]),
    Estimator("slx", "ml", *_LINEAR, title=METHODS["ols"]),
    Estimator("lag", "ml", *_LAG, has_preview=True),
    Estimator("lag", "iv", *_IV, (_INSTRUMENTS,), has_likelihood=False, has_preview=True),
    Estimator("lag", "ols", "models.linear:lag_by_least_squares", None,
              has_likelihood=False, has_preview=True),
    Estimator("error", "ml", *_ERROR, has_preview=True),
    Estimator("durbin", "ml", *_LAG, has_preview=True),
    Estimator("durbin", "iv", *_IV, (replace(_INSTRUMENTS, default=3, low=2),),
              has_likelihood=False, has_preview=True),
    Estimator("durbin_error", "ml", *_ERROR, has_preview=True),
    *panel_registry.ESTIMATORS,
)
# fmt: on


def methods_of(model: str) -> dict[str, Estimator]:
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"There is no model {model}. {choices(model, MODELS)}")
    return {entry.method: entry for entry in ESTIMATORS if entry.model == model}


def estimator_for(model: str, method: str | None) -> Estimator:
    """With no method, the model's first."""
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


def title_of(estimator: Estimator) -> Method:
    return estimator.title or METHODS[estimator.method]


def require_plain(model: str, task: str) -> None:
    """``task`` opens the sentence: "The search"."""
    methods_of(model)
    if model not in PLAIN_MODELS:
        raise InputError(
            f"{task} does not support the model “{MODELS[model].label}”. "
            f"Choose one of the common models: {listing(PLAIN_MODELS)}."
        )
