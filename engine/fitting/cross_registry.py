"""The registry's entries for a cross-section."""

from dataclasses import replace

from ..options import Option
from . import model_options as o
from .entries import Estimator, Method, Model

METHODS = {
    "ml": Method("ML", "maximum likelihood"),
    "iv": Method("2SLS", "two-stage least squares"),
    "ols": Method("OLS", "least squares"),
    "gmm": Method("GMM", "GMM, robust to unequal variances"),
    "bayes": Method("Bayes", "the posterior under flat priors"),
    "bootstrap": Method("Bootstrap", "the residual bootstrap"),
    "pretest": Method("Pre-test", "the pre-test estimator"),
    "egls": Method("EGLS", "estimated generalised least squares"),
    "nonlinear_iv": Method("NL-IV", "nonlinear instrumental variables"),
    "cochrane_orcutt": Method("C-O", "Cochrane-Orcutt's rounds, which are inconsistent"),
    "filter": Method("Filter", "Foster and Gorr's rounds of feedback"),
}

_MORE, _UNEQUAL, _VARYING = "Other spatial processes", "Unequal variances", "Coefficients that vary"
_ERROR = "u = λWu + ε"

# fmt: off
MODELS = {
    "ols": Model("No spatial terms", "y = Xβ + ε"),
    "slx": Model("Lagged regressors", "y = Xβ + WXθ + ε", lags_regressors=True),
    "lag": Model("Spatial lag", "y = ρWy + Xβ + ε", parameter="rho"),
    "error": Model("Spatial error", f"y = Xβ + u, {_ERROR}", parameter="lambda"),
    "durbin": Model("Spatial Durbin", "y = ρWy + Xβ + WXθ + ε", True, "rho"),
    "durbin_error": Model("Durbin error", f"y = Xβ + WXθ + u, {_ERROR}", True, "lambda"),
    "sac": Model("Lag plus error", "y = ρWy + Xβ + u, u = λW₂u + ε", False, "rho", _MORE),
    "autoregression": Model("Pure autoregression", "y = α + ρWy + ε", False, "rho", _MORE,
                            has_regressors=False),
    "heteroskedastic_error": Model(
        "Error, unequal variances", f"y = Xβ + u, {_ERROR}, Var εᵢ = zᵢ'α",
        False, "lambda", _UNEQUAL),
    "general": Model("Lag, error, unequal variances",
                     "y = ρWy + Xβ + u, u = λW₂u + ε, Var εᵢ = zᵢ'α", False, "rho", _UNEQUAL),
    "random_coefficients": Model("Random coefficients", "yᵢ = xᵢ'(β + vᵢ) + εᵢ", group=_UNEQUAL),
    "random_coefficients_error": Model("Random slopes, error", f"yᵢ = xᵢ'(β + vᵢ) + uᵢ, {_ERROR}",
                                       False, "lambda", _UNEQUAL),
    "regimes": Model("Regimes", "y = Xβᵣ + ε in regime r", group=_VARYING),
    "regimes_error": Model("Regimes, spatial error", f"y = Xβᵣ + u in regime r, {_ERROR}",
                           False, "lambda", _VARYING),
    "regimes_lag": Model("Regimes, spatial lag", "y = ρWy + Xβᵣ + ε in regime r",
                         False, "rho", _VARYING),
    "expansion": Model("Spatial expansion", "yᵢ = xᵢ'βᵢ + εᵢ, βᵢ = β + Γzᵢ", group=_VARYING),
    "adaptive_filter": Model("Adaptive filter", "yᵢ = xᵢ'βᵢ + εᵢ", group=_VARYING),
}

_OLS = METHODS["ols"]
_GENERAL = "diagnostics.lag_and_error:after_general"
_WALD = "diagnostics.lag_and_error:spatial_wald_tests"
_CHOW = "diagnostics.chow:tests"
_AFTER_LAG = "diagnostics.lag_and_error:after_lag"
_SAC = o.INSTRUMENTS, o.ERROR_WEIGHTS
_ROBUST = *o.ML_COVARIANCE, o.SMALL_SAMPLE
_TWO_STAGE = "models.two_stage:two_stage_least_squares", "diagnostics.lag_and_error:after_two_stage"


def _lags(model: str) -> tuple[Option, ...]:
    return o.DURBIN if MODELS[model].lags_regressors else ()


def _shaping(model: str) -> tuple[Option, ...]:
    return *_lags(model), o.ABSORB, o.CASE_WEIGHTS


def _linear(model: str) -> tuple[Estimator, ...]:
    return (
        Estimator(model, "ml", "models.linear:least_squares", "diagnostics.ols:tests",
                  (*o.COVARIANCE, *_shaping(model), o.TESTED_WEIGHTS, *o.TESTING), title=_OLS),
        Estimator(model, "iv", *_TWO_STAGE, (*o.ENDOGENOUS, *o.IV_COVARIANCE, *_shaping(model)),
                  has_likelihood=False),
    )


def _with_lag(model: str) -> tuple[Estimator, ...]:
    instruments = o.INSTRUMENTS if model == "lag" else replace(o.INSTRUMENTS, default=3, low=2)
    return (
        Estimator(model, "ml", "models.lag:maximum_likelihood", _AFTER_LAG,
                  (*o.ML_COVARIANCE, *_shaping(model), o.TESTED_WEIGHTS, *o.TESTING),
                  has_preview=True),
        Estimator(model, "iv", *_TWO_STAGE,
                  (*o.ENDOGENOUS, instruments, *o.IV_COVARIANCE, *_shaping(model)),
                  has_likelihood=False, has_preview=True),
        *_further(model, "lag_model", o.REFIT),
        Estimator(model, "ols", "models.linear:lag_by_least_squares", None, _lags(model),
                  has_likelihood=False, has_preview=True),
    )


def _with_error(model: str) -> tuple[Estimator, ...]:
    return (
        Estimator(model, "ml", "models.error:maximum_likelihood",
                  "diagnostics.lag_and_error:after_error",
                  (*o.ML_COVARIANCE, *_shaping(model), o.TESTED_VARIANCE, o.SMALL_SAMPLE),
                  has_preview=True),
        Estimator(model, "gmm", "models.moments:error_model", _WALD, _lags(model),
                  has_likelihood=False),
        *_further(model, "error_model"),
        Estimator(model, "egls", "models.error:at_fixed_lambda", None,
                  (replace(o.FIXED_LAMBDA, default=0.5, blank=""), *_lags(model)),
                  title=Method("GLS", "generalised least squares at a given λ")),
        Estimator(model, "ols", "models.error_by_least_squares:least_squares", None,
                  (o.FIXED_LAMBDA, *_lags(model)), has_likelihood=False, has_preview=True),
        Estimator(model, "cochrane_orcutt", "models.error_by_least_squares:cochrane_orcutt", None,
                  _lags(model), has_likelihood=False),
    )


def _further(model: str, function: str, *of_bootstrap: Option) -> tuple[Estimator, ...]:
    return (
        Estimator(model, "bayes", f"models.bayes:{function}", None, _lags(model),
                  has_likelihood=False, has_preview=True),
        Estimator(model, "bootstrap", f"models.bootstrap:{function}", None,
                  (*o.BOOTSTRAP, *of_bootstrap, *_lags(model)), has_preview=True),
        Estimator(model, "pretest", f"fitting.pretest:{function}", None, (o.LEVEL, *_lags(model)),
                  has_likelihood=False, has_preview=True),
    )


ESTIMATORS = (
    *_linear("ols"),
    *_linear("slx"),
    *_with_lag("lag"),
    *_with_error("error"),
    *_with_lag("durbin"),
    *_with_error("durbin_error"),
    Estimator("sac", "ml", "models.sac:maximum_likelihood", _GENERAL,
              (o.ERROR_WEIGHTS, o.CASE_WEIGHTS, *_ROBUST), has_preview=True),
    Estimator("sac", "gmm", "models.moments:lag_and_error", _WALD, _SAC,
              has_likelihood=False, has_preview=True),
    Estimator("sac", "iv", "models.sac:with_error_covariance", _WALD,
              (*_SAC, o.FIXED_LAMBDA), has_likelihood=False, has_preview=True,
              title=Method("IV", "instrumental variables with an error covariance")),
    Estimator("sac", "nonlinear_iv", "models.sac:nonlinear", None, _SAC,
              has_likelihood=False, has_preview=True),
    Estimator("autoregression", "ml", "models.lag:maximum_likelihood", _AFTER_LAG, _ROBUST,
              has_impacts=False, has_preview=True),
    Estimator("autoregression", "bayes", "models.bayes:autoregression", None,
              has_likelihood=False, has_impacts=False, has_preview=True),
    Estimator("heteroskedastic_error", "ml", "models.variances:error_model", _GENERAL,
              (o.VARIANCE, *_ROBUST), has_preview=True),
    Estimator("heteroskedastic_error", "egls", "models.variances:feasible_gls", _GENERAL,
              (o.VARIANCE, o.SMALL_SAMPLE), has_preview=True),
    Estimator("general", "ml", "models.variances:general_model", _GENERAL,
              (o.VARIANCE, o.ERROR_WEIGHTS, *_ROBUST), has_preview=True),
    Estimator("random_coefficients", "ml", "models.variances:random_coefficients", _GENERAL,
              (o.VARYING, *_ROBUST)),
    Estimator("random_coefficients_error", "ml", "models.random_slopes:maximum_likelihood", _WALD,
              (o.VARYING, *_ROBUST)),
    Estimator("regimes", "ml", "models.regimes:without_dependence", _CHOW,
              (o.REGIMES, replace(o.SEPARATE, choices=("coefficients", "variances")), *_ROBUST),
              title=_OLS),
    Estimator("regimes_error", "ml", "models.regimes:with_error", _CHOW,
              (o.REGIMES, o.SEPARATE, *_ROBUST), has_preview=True),
    Estimator("regimes_lag", "ml", "models.regimes:with_lag", _CHOW,
              (o.REGIMES, o.SEPARATE, *_ROBUST), has_preview=True),
    Estimator("expansion", "ml", "models.expansion:expansion",
              "diagnostics.ols:after_expansion",
              (*o.EXPANSION, *o.COVARIANCE, o.TESTED_VARIANCE, o.SMALL_SAMPLE), title=_OLS),
    Estimator("adaptive_filter", "filter", "models.adaptive_filter:adaptive_filter", None,
              (o.DAMPING,), has_likelihood=False, has_std_errors=False, has_impacts=False),
)
# fmt: on
