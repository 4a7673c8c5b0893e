"""What a fit's tests suggest trying next. Each test is read at the 5% level."""

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..models.dependence import usual_cutoff
from ..options import Value
from ..regions.regions import Regions
from .model_options import OF_COVARIANCE
from .registry import MODELS, given, methods_of, specification

LEVEL = 0.05
Options = Mapping[str, Value]
_MANY_PERIODS = 20
_MAY_BE_LOST = {"covariance", *OF_COVARIANCE, "durbin", "durbin_weights"}

_SPATIAL = {
    "panel": {"lag": "panel_lag", "error": "panel_error"},
    "panel_slx": {"lag": "panel_durbin", "error": "panel_durbin_error"},
    "sur": {"lag": "sur_lag", "error": "sur_error"},
}
_PLAIN = {spatial: plain for plain, by_kind in _SPATIAL.items() for spatial in by_kind.values()}
_WITHOUT_WX = {
    "panel_slx": "panel",
    "panel_durbin": "panel_lag",
    "panel_durbin_error": "panel_error",
}
_AS_PANEL = {
    "error_components": "panel",
    "error_components_spatial": "panel_error",
    "sur": "panel",
    "sur_lag": "panel_lag",
    "sur_error": "panel_error",
}


class Suggestion(NamedTuple):
    """A model to fit next, and the reason for it."""

    reason: str
    model: str
    method: str = "ml"
    options: Options = MappingProxyType({})


class _Decisions:
    """Reads p-values by the name of their test. One that was not run neither rejects nor keeps."""

    def __init__(self, p_values: Mapping[str, float]) -> None:
        self.p = p_values

    def reject(self, name: str) -> bool:
        return self.p.get(name, 1) < LEVEL

    def keep(self, name: str) -> bool:
        return self.p.get(name, 0) >= LEVEL


def _dependence(tests: _Decisions) -> tuple[str, str] | None:
    """Choose lag or error by the plain LM tests, or by the robust ones if both of those reject."""
    lag, error = tests.reject("lm_lag"), tests.reject("lm_error")
    if not (lag or error):
        return None
    if lag != error:
        kind = "lag" if lag else "error"
        return kind, f"Of the two LM tests, only that for a spatial {kind} rejects."
    prefix = "robust_" if "robust_lm_lag" in tests.p else ""
    kind = min(("lag", "error"), key=lambda kind: tests.p[f"{prefix}lm_{kind}"])
    return kind, f"Both LM tests reject, and the evidence for a spatial {kind} is the stronger."


def _after_least_squares(model: str, options: Options, tests: _Decisions) -> Iterator[Suggestion]:
    names = {
        "ols": {"lag": "lag", "error": "error"},
        "slx": {"lag": "durbin", "error": "durbin_error"},
        "regimes": {"lag": "regimes_lag", "error": "regimes_error"},
    }.get(model, {"lag": "lag", "error": "error"})
    if found := _dependence(tests):
        kept = {name: options[name] for name in ("regimes", "separate") if name in options}
        yield Suggestion(found[1], names[found[0]], options=kept)
    if model == "ols" and tests.reject("robust_lm_lag") and tests.reject("robust_lm_error"):
        yield Suggestion("Each robust LM test rejects, whatever the other term.", "sac")
    if tests.reject("koenker") and options.get("covariance") == "classic":
        reason = "The variances are unequal, so the usual standard errors mislead."
        yield Suggestion(reason, model, options={**options, "covariance": "adjusted"})
    if tests.keep("expansion"):
        yield Suggestion("The slopes show no clear drift across the map.", "ols")


def _after_lag(
    model: str, method: str, options: Options, tests: _Decisions
) -> Iterator[Suggestion]:
    if tests.keep("lr"):
        yield Suggestion("ρ could be 0.", "ols" if model == "lag" else "slx")
    if model == "lag" and (tests.reject("lm_error") or tests.reject("anselin_kelejian")):
        reason = "A spatial pattern is left in the errors"
        second = {"error_weights": options.get("error_weights")}
        yield Suggestion(f"{reason}.", "sac", "ml" if method == "ml" else "gmm", second)
        yield Suggestion(
            f"{reason}, which the neighbours' regressors may explain.", "durbin", method
        )
    if tests.keep("wald_wx"):
        yield Suggestion("The lagged regressors add little.", "lag", method)
    if tests.keep("common_factor"):
        yield Suggestion("The common factor could hold, which makes this an error model.", "error")
    if tests.reject("breusch_pagan"):
        reason = "The variances are unequal, which can bias maximum likelihood."
        yield Suggestion(reason, model, "iv", {"covariance": "white"})


def _after_error(model: str, options: Options, tests: _Decisions) -> Iterator[Suggestion]:
    if tests.keep("lr") or tests.keep("wald_lambda"):
        yield Suggestion("λ could be 0.", "ols" if model == "error" else "slx")
    if tests.reject("lm_wx"):
        yield Suggestion("The neighbours' regressors matter too.", "durbin")
    if tests.keep("wald_wx"):
        yield Suggestion("The lagged regressors add little.", "error")
    if tests.reject("breusch_pagan"):
        reason = "The variances are unequal."
        yield Suggestion(f"{reason} GMM does not mind that.", model, "gmm")
        if model == "error":
            terms = {"variance": options.get("variance")}
            yield Suggestion(
                f"{reason} They can be modelled.", "heteroskedastic_error", "ml", terms
            )


def _after_regimes(model: str, options: Options, tests: _Decisions) -> Iterator[Suggestion]:
    pooled = {"regimes": "ols", "regimes_lag": "lag", "regimes_error": "error"}[model]
    if tests.reject("equal_variances"):
        own = {**options, "separate": "variances"}
        yield Suggestion("The regimes' error variances differ.", model, options=own)
    elif tests.keep("chow_wald") and options["separate"] == "coefficients":
        yield Suggestion("The regimes could share their coefficients.", pooled)
    if model == "regimes":
        yield from _after_least_squares(model, options, tests)


def _after_general(
    model: str, method: str, options: Options, tests: _Decisions
) -> Iterator[Suggestion]:
    if model == "sac":
        by_likelihood = method == "ml"
        if tests.keep("wald_joint"):
            yield Suggestion("ρ and λ could both be 0.", "ols")
            return
        if tests.keep("wald_lambda"):
            yield Suggestion("λ could be 0, given the lag.", "lag", "ml" if by_likelihood else "iv")
        if tests.keep("wald_rho"):
            reason = "ρ could be 0, given the error."
            yield Suggestion(reason, "error", "ml" if by_likelihood else "gmm")
    elif model == "random_coefficients":
        if tests.reject("lm_error"):
            reason = "The errors have a spatial pattern as well."
            yield Suggestion(
                reason, "random_coefficients_error", options={"varying": options["varying"]}
            )
        elif tests.keep("lr"):
            yield Suggestion("The coefficients could be fixed.", "ols")
    elif model == "random_coefficients_error":
        if tests.keep("wald_lambda"):
            yield Suggestion(
                "λ could be 0.", "random_coefficients", options={"varying": options["varying"]}
            )
    elif tests.keep("wald_variance"):
        second = {name: options[name] for name in ("error_weights",) if name in options}
        yield Suggestion(
            "The variances could be equal.", "sac" if second else "error", "ml", second
        )


def _spatial_terms(model: str, kept: Options, tests: _Decisions) -> Iterator[Suggestion]:
    if model in _SPATIAL and (found := _dependence(tests)):
        yield Suggestion(found[1], _SPATIAL[model][found[0]], options=kept)
    elif model in _PLAIN and tests.keep("lr"):
        yield Suggestion("The spatial term could be 0.", _PLAIN[model], options=kept)
    elif model == "panel_lag" and tests.reject("lm_error"):
        reason = "A spatial pattern is left, which the neighbours' regressors may explain."
        yield Suggestion(reason, "panel_durbin", options=kept)


def _simpler_panels(model: str, kept: Options, tests: _Decisions) -> Iterator[Suggestion]:
    if tests.keep("wald_wx"):
        yield Suggestion("The lagged regressors add little.", _WITHOUT_WX[model], options=kept)
    if tests.keep("common_factor"):
        reason = "The common factor could hold, which makes this an error model."
        yield Suggestion(reason, "panel_error", options=kept)
    if tests.keep("wald_lambda"):
        yield Suggestion(
            "λ could be 0, given the lag.", model, options={**kept, "spatial_error": False}
        )


def _effects(effects: object, tests: _Decisions) -> Iterator[tuple[str, str]]:
    if effects == "pooled" and tests.reject("lm_effects"):
        yield "A region's errors are alike over time.", "unit"
    elif effects == "random" and tests.reject("hausman"):
        yield "The effects seem related to the regressors, which biases random effects.", "unit"
    elif tests.keep("lr_effects") or tests.keep("f_effects"):
        yield "There is no clear sign of the effects.", "pooled"
    elif effects == "unit" and tests.keep("hausman"):
        yield "The Hausman test does not reject random effects, which are more precise.", "random"


def _after_panel(model: str, options: Options, tests: _Decisions) -> list[Suggestion]:
    kept = {"unbalanced": options["unbalanced"]}
    if model == "system":
        return []
    if not model.startswith("sur"):
        model, effects = _AS_PANEL.get(model, model), options.get("effects", "random")
        return [
            *_spatial_terms(model, kept | {"effects": effects}, tests),
            *_simpler_panels(model, kept | {"effects": effects}, tests),
            *(
                Suggestion(why, model, options=kept | {"effects": other})
                for why, other in _effects(effects, tests)
            ),
        ]
    found = [*_spatial_terms(model, kept | {"errors": options.get("errors", "correlated")}, tests)]
    if tests.keep("equal_slopes") and not (
        tests.reject("equal_rho") or tests.reject("equal_lambda")
    ):
        effects = "unit" if options.get("equations") == "region" else "both"
        reason = "The equations could share their coefficients."
        found.append(Suggestion(reason, _AS_PANEL[model], options=kept | {"effects": effects}))
    return found


def _allows_neighbours(options: Options) -> bool:
    """Say whether the standard errors allow for correlation between regions."""
    return options.get("covariance") in ("conley", "driscoll_kraay") or bool(options.get("cluster"))


def _covariances(
    model: str, options: Options, tests: _Decisions, regions: Regions
) -> Iterator[tuple[str, Options]]:
    """Give each kind of standard error that the residuals call for, after the reason."""
    kind, entry = options.get("covariance"), MODELS[model]
    if kind == "classic" and tests.reject("breusch_pagan") and entry.parameter:
        yield "Under unequal variances the usual standard errors mislead.", {"covariance": "robust"}
    if kind in ("classic", "robust") and tests.reject("serial"):
        reason = "A region's errors are correlated over time, so these standard errors mislead."
        yield reason, {"covariance": "cluster"}
    is_long = len(regions.periods) >= _MANY_PERIODS and options.get("effects") != "random"
    if kind in ("classic", "robust", "cluster") and is_long and tests.reject("pesaran_cd"):
        reason = "Regions share shocks within a period, which these standard errors ignore."
        yield reason, {"covariance": "driscoll_kraay"}
    has_pattern = tests.reject("moran" if "moran" in tests.p else "lm_error")
    if (
        has_pattern
        and regions.space.has_map
        and not _allows_neighbours(options)
        and model in ("ols", "slx", "panel", "panel_slx")
    ):
        reason = "Near regions' errors are alike. To keep this model, allow for that."
        yield reason, {"covariance": "conley", "cutoff": usual_cutoff(regions)}


def _with_specification(
    suggestion: Suggestion, model: str, method: str, options: Options
) -> Suggestion | None:
    """Carry over what the fit estimates. A model that would lose some of that is no advice."""
    own = specification(options, model, method)
    carried = specification(own, suggestion.model, suggestion.method)
    if own.keys() - carried.keys() - _MAY_BE_LOST:
        return None
    if "covariance" in suggestion.options:
        carried = {name: value for name, value in carried.items() if name not in OF_COVARIANCE}
    chosen = given(suggestion.model, suggestion.method, {**carried, **suggestion.options})
    return suggestion._replace(options=chosen)


def suggestions(
    model: str,
    method: str,
    options: Options,
    p_values: Mapping[str, float],
    regions: Regions | None = None,
) -> list[Suggestion]:
    """List the models that the tests after a fit point to."""
    tests = _Decisions(p_values)
    found: Iterable[Suggestion] = ()
    if MODELS[model].data == "panel":
        found = _after_panel(model, options, tests)
    elif model in ("ols", "slx", "expansion"):
        found = _after_least_squares(model, options, tests)
    elif model in ("lag", "durbin"):
        found = _after_lag(model, method, options, tests)
    elif model in ("error", "durbin_error"):
        found = _after_error(model, options, tests)
    elif model.startswith("regimes"):
        found = _after_regimes(model, options, tests)
    elif model in ("sac", "general", "heteroskedastic_error") or model.startswith("random_coef"):
        found = _after_general(model, method, options, tests)
    others = {name: value for name, value in options.items() if name not in OF_COVARIANCE}
    kinds = _covariances(model, options, tests, regions) if regions else ()
    found = [*found, *(Suggestion(why, model, method, {**others, **kind}) for why, kind in kinds)]
    has_both = method == "ml" and "iv" in methods_of(model) and MODELS[model].parameter == "rho"
    if has_both and _allows_neighbours(options) and options.get("effects") != "random":
        reason = "If neighbours' errors are correlated, as the standard errors allow, ML is biased."
        found.append(
            Suggestion(
                reason, model, "iv", {name: options[name] for name in options.keys() & {"effects"}}
            )
        )
    return list(filter(None, (_with_specification(each, model, method, options) for each in found)))
