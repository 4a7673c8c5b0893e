"""For each page, the Python that gives its numbers."""

import json
from collections.abc import Callable, Mapping

import whichw as ww
from whichw.fitting import ESTIMATORS, MODELS
from whichw.study import SUFFIX, Call, Code, W, named_in, python_script

from ..pages.local.choice_controls import recipes_of
from ..pages.search.surface import criterion_of
from ..pages.search.work import search_arguments
from ..state.dataset import EXAMPLE_TITLES
from ..state.settings import Settings
from ..state.store import State
from ..state.studies import comparison_of, period_of, simulation_of, stem_of

_REGIONS = Code("regions")
_WITH_TESTS = '{0}.report(), {0}.tests(), sep="\\n"'


def _marked(options: Mapping[str, object]) -> dict[str, object]:
    names = {option.name for each in ESTIMATORS for option in each.options if option.recipe}
    return {k: W(v) if k in names and isinstance(v, str) else v for k, v in options.items()}


def _explore(state: State) -> list[Call]:
    s = state.settings
    options = {"model": s.model, "method": s.method} | _marked(dict(s.options))
    return [Call("fit", "fit", [_REGIONS, s.formula, W(s.recipe)], options)]


def _compare(state: State) -> list[Call]:
    s, spec, defaults = state.settings, comparison_of(state), ww.candidates(state.dataset.regions)
    recipes = list(spec.candidates)
    listed: list[object] = [W(recipe) for recipe in recipes]
    if recipes[-len(defaults) :] == defaults and not state.workspace.tunings.keys() & defaults:
        listed[-len(defaults) :] = [Code("*ww.candidates(regions)")]
    options = {"models": list(spec.models)} | _marked(spec.options)
    judged = {"model": s.model, "candidates": listed}
    calls = [
        Call("comparison", "compare", [_REGIONS, s.formula, listed], options),
        Call("diagnosis", "diagnose", [_REGIONS, s.formula, W(s.recipe)], judged),
    ][: 1 + MODELS[s.model].is_plain]
    if (duel := state.works.get("duel")) and isinstance(duel.result, ww.NonNested):
        pair = [_REGIONS, s.formula, *(W(question.recipe) for question in duel.pair)]
        calls.append(Call("tests", "nonnested", pair, {"draws": duel.draws}))
    return calls


def _search(state: State) -> list[Call]:
    s, criterion = state.settings, criterion_of(state)
    choices = s.searched, criterion, s.is_searched_alone, s.is_search_wide
    start, ranges = search_arguments(state.request, *choices)
    options = {"model": s.model, "start": start and W(str(start)), "ranges": ranges or None}
    return [Call("search", "search", [_REGIONS, s.formula, s.searched, criterion], options)]


def _gwr(state: State) -> list[Call]:
    s, is_spatial = state.settings, state.settings.local_model != "ols"
    options = {
        "bandwidth": s.bandwidth,
        "kernel": s.kernel,
        "adaptive": s.is_adaptive,
        "k": s.sharpness if s.kernel == "power" else None,
        "criterion": None if MODELS[s.local_model].parameter else s.bandwidth_criterion,
        "model": s.local_model if is_spatial else None,
        "weights": W(s.recipe) if is_spatial else None,
    }
    return [Call("local", "gwr", [_REGIONS, s.formula], options)]


def _neighbourhoods(state: State) -> list[Call]:
    s, recipes = state.settings, list(map(W, recipes_of(state)))
    options = {"criterion": s.choice_criterion, "window": s.window}
    return [Call("choice", "neighbourhoods", [_REGIONS, s.formula, recipes], options)]


def _supports(s: Settings) -> dict[str, object]:
    names = "supports", "beta_support", "rho_support", "error_support"
    return {name: getattr(s, name) for name in names}


def _adjusted(state: State) -> list[Call]:
    s = state.settings
    given = [_REGIONS, s.formula, W(s.recipe)]
    return [Call("adjustment", "update_weights", given, _supports(s), _WITH_TESTS)]


def _spillovers(state: State) -> list[Call]:
    s = state.settings
    given = [_REGIONS, s.formula, W(s.recipe) if s.is_masked else None, s.form]
    return [Call("spillovers", "spillovers", given, _supports(s), _WITH_TESTS)]


def _simulate(state: State) -> list[Call]:
    if (work := simulation_of(state)) is None:
        raise ww.InputError("Run a simulation first. Its script repeats that run.")
    fields = json.loads(work.design.changed(reps=work.reps).to_text())
    fields |= {"format": None, "regions": _REGIONS if work.design._is_on_own_map else None}
    shown = "ww.summarise({}).to_string()"
    return [
        Call("design", "Design", [], fields, ""),
        Call("results", "simulate", [Code("design")], {"seed": work.seed}, shown),
    ]


CALLS: dict[str, Callable[[State], list[Call]]] = {
    "compare": _compare,
    "search": _search,
    "gwr": _gwr,
    "neighbourhoods": _neighbourhoods,
    "adjusted": _adjusted,
    "spillovers": _spillovers,
    "simulate": _simulate,
}
"""By page. Any other gets the sidebar's fit, as Explore shows it."""
_ON_ALL_PERIODS = ("adjusted", "spillovers")


def _recipes_in(value: object) -> list[str]:
    if isinstance(value, list):
        return [recipe for each in value for recipe in _recipes_in(each)]
    return [value] if isinstance(value, W) else []


def script_of(state: State) -> tuple[str, str]:
    """The script, and the name of the study that it opens, if an example is not enough."""
    s, workspace = state.settings, state.workspace
    calls = CALLS.get(s.page, _explore)(state)
    recipes = _recipes_in([[*call.arguments, *call.options.values()] for call in calls])
    own = frozenset(
        recipe for recipe in recipes if recipe in workspace.tunings or named_in([recipe], "file")
    )
    is_plain = not own and not any(name in str(calls) for name in state.dataset.space.stored)
    study = "" if s.data in EXAMPLE_TITLES and is_plain else stem_of(state) + SUFFIX
    period = s.period if s.page in ("gwr", "neighbourhoods") else period_of(s)
    period *= s.page not in _ON_ALL_PERIODS
    return python_script(calls, example=s.data, study=study, period=period, in_study=own), study
