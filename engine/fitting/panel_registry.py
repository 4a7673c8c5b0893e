"""The registry's entries for panels."""

from ..options import Option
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
    help="For a panel: refuse one that is unbalanced, or drop the regions that lack a period.",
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
    Option(name="instrument_columns", kind=str, label="Further instruments", advanced=True,
           blank="none",
           help="For SUR: terms that are instruments as they stand."),
)
_SHARING = Option(
    name="sharing", kind=str, default="common", choices=("common", "own", "own_gls", "book"),
    label="Instruments across periods", advanced=True,
    help="For 3SLS: all periods' instruments in every equation (common), or each period's own. "
    "own_gls is spreg's form, and book that of Anselin's Table 12.22.",
)

_IN = "models.space_time."
_AFTER_PANEL, _AFTER = "diagnostics.panel:tests", "diagnostics.sur:after_"
_PLAIN = f"{_IN}panel:plain", _AFTER_PANEL
_LAG = f"{_IN}panel:lag", _AFTER_PANEL, (_EFFECTS, _CORRECTED, _UNBALANCED)
_ERROR = f"{_IN}panel:error", _AFTER_PANEL, (_EFFECTS, _CORRECTED, _UNBALANCED)

ESTIMATORS = (
    Estimator("panel", "ml", *_PLAIN, (_EFFECTS, _UNBALANCED)),
    Estimator("panel_slx", "ml", *_PLAIN, (_EFFECTS, _UNBALANCED)),
    Estimator("panel_lag", "ml", *_LAG, has_preview=True),
    Estimator("panel_error", "ml", *_ERROR, has_preview=True),
    Estimator("panel_durbin", "ml", *_LAG, has_preview=True),
    Estimator("panel_durbin_error", "ml", *_ERROR, has_preview=True),
    Estimator("error_components", "ml", *_PLAIN, (_OMEGA, _UNBALANCED)),
    Estimator("error_components_spatial", "ml", *_ERROR[:2], (_OMEGA, _UNBALANCED),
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
