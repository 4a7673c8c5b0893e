"""The models and their estimators. Controls and the command line are built from these entries."""

from dataclasses import dataclass, replace
from typing import Literal

from ..errors import InputError
from ..options import Option
from ..phrases import choices, listing


@dataclass(frozen=True, slots=True)
class Model:
    label: str
    equation: str
    lags_regressors: bool = False
    parameter: Literal["rho", "lambda"] | None = None


@dataclass(frozen=True, slots=True)
class Estimator:
    model: str
    method: str
    function: str
    """A function of (problem, **options) that returns an `Estimate`."""
    tests: str | None
    """A function of (problem, estimate) that returns the tests that are valid after it."""
    options: tuple[Option, ...] = ()
    data: Literal["cross-section"] = "cross-section"
    weights: int = 1
    has_likelihood: bool = True
    has_std_errors: bool = True
    has_impacts: bool = True
    has_preview: bool = False


MODELS = {
    "ols": Model("No spatial terms", "y = Xβ + ε"),
    "slx": Model("Lagged regressors", "y = Xβ + WXθ + ε", lags_regressors=True),
    "lag": Model("Spatial lag", "y = ρWy + Xβ + ε", parameter="rho"),
    "error": Model("Spatial error", "y = Xβ + u, u = λWu + ε", parameter="lambda"),
    "durbin": Model("Spatial Durbin", "y = ρWy + Xβ + WXθ + ε", True, "rho"),
    "durbin_error": Model("Durbin error", "y = Xβ + WXθ + u, u = λWu + ε", True, "lambda"),
}
METHODS = {"ml": "maximum likelihood", "iv": "two-stage least squares", "ols": "least squares"}

# fmt: off
_INSTRUMENTS = Option(
    name="instruments", kind=int, default=2, low=1, high=6, label="Instrument order",
    help="For 2SLS: Wy is instrumented by WX, W²X and so on, up to this power.",
)
_LINEAR = "models.linear:least_squares", "diagnostics.after_ols:tests"
_LAG = "models.lag:maximum_likelihood", "diagnostics.after_spatial:after_lag"
_ERROR = "models.error:maximum_likelihood", "diagnostics.after_spatial:after_error"
_IV = "models.two_stage:two_stage_least_squares", "diagnostics.after_spatial:after_two_stage"

ESTIMATORS = (
    Estimator("ols", "ml", *_LINEAR),
    Estimator("slx", "ml", *_LINEAR),
    Estimator("lag", "ml", *_LAG, has_preview=True),
    Estimator("lag", "iv", *_IV, (_INSTRUMENTS,), has_likelihood=False, has_preview=True),
    Estimator("lag", "ols", "models.linear:lag_by_least_squares", None,
              has_likelihood=False, has_preview=True),
    Estimator("error", "ml", *_ERROR, has_preview=True),
    Estimator("durbin", "ml", *_LAG, has_preview=True),
    Estimator("durbin", "iv", *_IV, (replace(_INSTRUMENTS, default=3, low=2),),
              has_likelihood=False, has_preview=True),
    Estimator("durbin_error", "ml", *_ERROR, has_preview=True),
)
# fmt: on


def methods_of(model: str) -> dict[str, Estimator]:
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"There is no model {model}. {choices(model, MODELS)}")
    return {entry.method: entry for entry in ESTIMATORS if entry.model == model}


def estimator_for(model: str, method: str) -> Estimator:
    methods = methods_of(model)
    if method == "ols" and MODELS[model].parameter is None:
        method = "ml"  # with no spatial parameter, the two are one estimator
    if not isinstance(method, str) or method not in methods:
        raise InputError(
            f"The model {model} has no method {method}. It can be fitted by {listing(methods)}."
        )
    return methods[method]
