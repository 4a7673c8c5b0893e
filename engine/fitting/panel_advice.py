"""What the tests of a panel's fit suggest trying next."""

from collections.abc import Iterator, Mapping

from .advice import Options, Suggestion, Verdicts, dependence

_SPATIAL = {
    "panel": {"lag": "panel_lag", "error": "panel_error"},
    "panel_slx": {"lag": "panel_durbin", "error": "panel_durbin_error"},
    "sur": {"lag": "sur_lag", "error": "sur_error"},
}
_PLAIN = {spatial: plain for plain, by_kind in _SPATIAL.items() for spatial in by_kind.values()}
_AS_PANEL = {
    "error_components": "panel",
    "error_components_spatial": "panel_error",
    "sur": "panel",
    "sur_lag": "panel_lag",
    "sur_error": "panel_error",
}


def _spatial_terms(model: str, kept: Options, tests: Verdicts) -> Iterator[Suggestion]:
    if model in _SPATIAL and (found := dependence(tests)):
        yield Suggestion(found[1], _SPATIAL[model][found[0]], options=kept)
    elif model in _PLAIN and tests.keep("lr"):
        yield Suggestion("The spatial term could be 0.", _PLAIN[model], options=kept)
    elif model == "panel_lag" and tests.reject("lm_error"):
        reason = "A spatial pattern is left, which the neighbours' regressors may explain."
        yield Suggestion(reason, "panel_durbin", options=kept)


def _effects(effects: object, tests: Verdicts) -> Iterator[tuple[str, str]]:
    if effects == "pooled" and tests.reject("lm_effects"):
        yield "A region's errors are alike over time.", "unit"
    elif effects == "random" and tests.reject("hausman"):
        yield "The effects seem related to the regressors, which biases random effects.", "unit"
    elif tests.keep("lr_effects") or tests.keep("f_effects"):
        yield "There is no clear sign of the effects.", "pooled"
    elif effects == "unit" and tests.keep("hausman"):
        yield "The Hausman test does not reject random effects, which are more precise.", "random"


def panel_suggestions(
    model: str, options: Options, p_values: Mapping[str, float]
) -> list[Suggestion]:
    tests, kept = Verdicts(p_values), {"unbalanced": options["unbalanced"]}
    if model == "system":
        return []
    if not model.startswith("sur"):
        model, effects = _AS_PANEL.get(model, model), options.get("effects", "random")
        return [
            *_spatial_terms(model, kept | {"effects": effects}, tests),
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
