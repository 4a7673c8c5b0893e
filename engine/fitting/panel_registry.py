"""The registry's entries for panels."""

from dataclasses import replace

from ..options import Option
from . import model_options as o
from .entries import Estimator, Method, Model

_PANEL, _EQUATIONS = "Panel: one set of coefficients", "Panel: several equations"

# fmt: off
MODELS = {
    "panel": Model("Panel, no spatial terms", "y = Xβ + effects + ε", group=_PANEL, data="panel"),
    "panel_slx": Model("Panel, lagged regressors", "y = Xβ + WXθ + effects + ε", True,
                       group=_PANEL, data="panel"),
    "panel_lag": Model("Panel, spatial lag", "y = ρWy + Xβ + effects + ε", False, "rho",
                       group=_PANEL, data="panel"),
    "panel_error": Model("Panel, spatial error", "y = Xβ + effects + u, u = λWu + ε", False,
                         "lambda", group=_PANEL, data="panel"),
    "panel_durbin": Model("Panel, spatial Durbin", "y = ρWy + Xβ + WXθ + effects + ε", True, "rho",
                          group=_PANEL, data="panel"),
    "panel_durbin_error": Model("Panel, Durbin error", "y = Xβ + WXθ + effects + u, u = λWu + ε",
                                True, "lambda", group=_PANEL, data="panel"),
    "error_components": Model("Error components", "y = Xβ + μ + ε", group=_PANEL, data="panel",
                              help="Each region has a random effect μ."),
    "error_components_spatial": Model("Error components, spatial", "y = Xβ + μ + u, u = λWu + ε",
                                      False, "lambda", group=_PANEL, data="panel",
                                      help="Each region has a random effect μ."),
    "sur": Model("SUR", "yₜ = Xₜβₜ + εₜ", group=_EQUATIONS, data="panel",
                 help="Each period has its own coefficients. A region's errors are related."),
    "sur_lag": Model("SUR, spatial lag", "yₜ = ρₜWyₜ + Xₜβₜ + εₜ", False, "rho",
                     group=_EQUATIONS, data="panel", help="Each period has its own β and ρ."),
    "sur_error": Model("SUR, spatial error", "yₜ = Xₜβₜ + uₜ, uₜ = λₜWuₜ + εₜ", False, "lambda",
                       group=_EQUATIONS, data="panel", help="Each period has its own β and λ."),
    "system": Model("Simultaneous system", "yᵢ = Σⱼ δᵢⱼyⱼ + Xᵢβᵢ + εᵢ", False, "rho",
                    group=_EQUATIONS, data="panel",
                    help="Each link of W has a coefficient. Needs more periods than regions."),
}
METHODS = {
    "two_step": Method("2-step", "two-step GLS"),
    "3sls": Method("3SLS", "three-stage least squares"),
}

_UNBALANCED = Option(
    name="unbalanced", kind=str, default="refuse", choices=("refuse", "drop"), advanced=True,
    label="Regions with gaps",
    help="For an unbalanced panel: refuse it, keep each region in the periods that it has (with "
    "unit or pooled effects), or drop the regions that lack a period.",
)
_WITH_GAPS = replace(_UNBALANCED, choices=("refuse", "keep", "drop"))
_WITH_A_LAG = (
    Option(name="dynamic", kind=bool, default=False, label="Dynamic: last period's y and Wy",
           help="For a panel with a lag: add y and Wy of the period before."),
    Option(name="spatial_error", kind=bool, default=False, advanced=True,
           label="A spatial error too",
           help="For a panel with a lag: add a spatial error under the same W."),
)
_EFFECTS = Option(
    name="effects", kind=str, default="unit", label="Effects",
    choices=("unit", "period", "both", "random", "pooled"),
    help="For a panel: a fixed effect for each region (unit), each period or both; a random one "
    "for each region; or none (pooled).",
)
_CORRECTED = Option(
    name="corrected", kind=bool, default=True, advanced=True, label="Correct for the fixed effects",
    help="Count only the observations that fixed effects leave over (Lee and Yu 2010).",
)
_OMEGA = Option(
    name="omega", kind=float, high=1e12, advanced=True, label="Hold ω at", blank="estimated",
    help="For error components: the effects' variance over the errors', if it is known.",
)
_ERRORS = Option(
    name="errors", kind=str, default="correlated", choices=("correlated", "independent"),
    label="Errors across equations",
    help="For SUR: independent errors fit each equation alone, and allow any number of them.",
)
_AXIS = Option(
    name="equations", kind=str, default="period", choices=("period", "region"), advanced=True,
    label="An equation for each",
    help="For SUR: one for each region needs many periods, and tests dependence without any W.",
)
_LAMBDAS = Option(
    name="lambdas", kind=str, advanced=True, label="Hold the λ at", blank="estimated",
    help="For SUR: one number, or one for each period with commas. By default they are estimated.",
)
_INSTRUMENTING = (
    Option(name="instruments", kind=int, default=1, high=6, label="Instrument order", advanced=True,
           help="For 2SLS: Wy is instrumented by WX, W²X and so on, up to this power."),
    Option(name="instrument_lags", kind=str, label="Instruments: lags of", advanced=True,
           blank="the regressors",
           help='For SUR: terms such as "x + z" whose spatial lags are the instruments. By '
           "default, the regressors."),
    replace(o.ENDOGENOUS[1], advanced=True),
)
_SHARING = Option(
    name="sharing", kind=str, default="common", choices=("common", "own", "own_gls", "book"),
    label="Instruments across periods", advanced=True,
    help="For 3SLS: all periods' instruments in every equation (common), or each period's own. "
    "own_gls is spreg's form, and book that of Anselin's Table 12.22.",
)

_IN = "models.space_time."
_AFTER_PANEL, _AFTER = "diagnostics.panel:tests", "diagnostics.sur:after_"
_COMPONENTS = _OMEGA, *o.ML_COVARIANCE, _UNBALANCED
_FIXED = replace(_EFFECTS, choices=("unit", "period", "both", "pooled"))


def _with_effects(model: str) -> tuple[Estimator, ...]:
    parameter, lags = MODELS[model].parameter, o.DURBIN if MODELS[model].lags_regressors else ()
    function = {None: "plain", "rho": "lag", "lambda": "error"}[parameter]
    more = _WITH_A_LAG if parameter == "rho" else ()
    by_likelihood = Estimator(model, "ml", f"{_IN}panel:{function}", _AFTER_PANEL,
                              (_EFFECTS, *more, *o.ML_COVARIANCE, *lags, _CORRECTED, _WITH_GAPS),
                              has_preview=bool(parameter))
    if parameter == "lambda":
        return (by_likelihood,)
    order = [replace(o.INSTRUMENTS, default=3, low=2) if lags else o.INSTRUMENTS] if more else []
    options = _FIXED, *o.ENDOGENOUS, *order, *o.IV_COVARIANCE, *lags, _WITH_GAPS
    return by_likelihood, Estimator(model, "iv", f"{_IN}panel:two_stage",
                                    "diagnostics.panel:after_two_stage", options,
                                    has_likelihood=False, has_preview=bool(parameter))


ESTIMATORS = (
    *(each for model in MODELS if model.startswith("panel") for each in _with_effects(model)),
    Estimator("error_components", "ml", f"{_IN}panel:plain", _AFTER_PANEL, _COMPONENTS),
    Estimator("error_components_spatial", "ml", f"{_IN}panel:error", _AFTER_PANEL, _COMPONENTS,
              has_preview=True),
    Estimator("sur", "ml", f"{_IN}sur:iterated", f"{_AFTER}plain", (_ERRORS, _AXIS, _UNBALANCED)),
    Estimator("sur", "two_step", f"{_IN}sur:two_step", f"{_AFTER}plain", (_AXIS, _UNBALANCED),
              has_likelihood=False),
    Estimator("sur_lag", "ml", f"{_IN}sur:with_lag", f"{_AFTER}spatial", (_ERRORS, _UNBALANCED),
              has_preview=True),
    Estimator("sur_lag", "3sls", f"{_IN}sur_instruments:three_stage", f"{_AFTER}spatial",
              (_SHARING, *_INSTRUMENTING, _UNBALANCED), has_likelihood=False, has_preview=True),
    Estimator("sur_lag", "iv", f"{_IN}sur_instruments:two_stage", f"{_AFTER}spatial",
              (*_INSTRUMENTING, _UNBALANCED), has_likelihood=False, has_preview=True),
    Estimator("sur_error", "ml", f"{_IN}sur:with_error", f"{_AFTER}spatial",
              (_ERRORS, _LAMBDAS, _UNBALANCED), has_preview=True),
    Estimator("system", "iv", f"{_IN}simultaneous:two_stage", f"{_AFTER}system", (_UNBALANCED,),
              has_likelihood=False, has_impacts=False),
    Estimator("system", "3sls", f"{_IN}simultaneous:three_stage", f"{_AFTER}system",
              (_UNBALANCED,), has_likelihood=False, has_impacts=False),
)
# fmt: on
