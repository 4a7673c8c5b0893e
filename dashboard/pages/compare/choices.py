"""What the user has chosen on the Compare page, and the buttons that change it."""

from contextlib import suppress
from typing import Any

import pandas as pd
from markupsafe import Markup

import whichw as ww
from whichw.fitting import MODELS, compared_by, given, taken_by
from whichw.study import compared_options
from whichw.weighting import make_recipe, parse_recipe

from ...components.html import action
from ...state.settings import Settings
from ...state.store import State
from ...workers.derived import DerivedCache


def own_recipes(state: State, settings: Settings) -> list[str]:
    """List the recipes of the pinned fits, those that the user added, and the uploaded Ws."""
    files = (str(make_recipe("file", (), {"path": name})) for name in state.workspace.files)
    pins = state.workspace.pins_on(settings.data)
    return [*(pin.settings.recipe for pin in pins), *settings.added, *files]


def chosen_curve(
    state: State, comparison: "ww.Comparison", derived: DerivedCache
) -> pd.DataFrame | None:
    """Give the specification curve that the user chose, or else the default one, if any."""
    measure, _, term = state.settings.compared.partition(":")

    def find() -> pd.DataFrame | None:
        for choice in ((term, measure), ()):
            with suppress(ww.InputError):
                return comparison.specification_curve(*choice)
        return None

    return derived.get(("curve", term, measure), find)


def chosen_term(state: State, comparison: "ww.Comparison", derived: DerivedCache) -> str | None:
    """Name the regressor whose impacts are on show, if the model has one."""

    def find() -> str | None:
        curve = chosen_curve(state, comparison, derived)
        if curve is not None and curve.term[0] in comparison.terms:
            return comparison.row_for(str(curve.term[0]))
        return next(iter(comparison.terms), None)

    return derived.get(("term", state.settings.compared), find)


def is_unranked(comparison: "ww.Comparison", derived: DerivedCache) -> bool:
    """Say whether there are fits, and none has a likelihood to rank it by."""
    fits = derived.get("fits", lambda: comparison.table_without_j)
    return bool(fits.plausible.any() and fits.loglik.isna().all())


def use_button(recipe: str, label: str = "Use", model: str = "") -> Markup:
    """Make a button that puts a W in the sidebar, and a ``model`` if one is given."""
    if model:
        hint = f"Use {recipe}, with the model “{MODELS[model].label}”"
        return action(label, f"use {model}:{recipe}", hint)
    return action(label, f"use:{recipe}", f"Make {recipe} the current W")


def add(state: State, text: str) -> None:
    """Add a recipe to the comparison."""
    recipe, settings = str(parse_recipe(text)), state.settings
    removed = tuple(each for each in settings.removed if each != recipe)
    state.change(
        added=tuple(dict.fromkeys([*settings.added, recipe])), removed=removed, picked=recipe
    )


def _to_model(settings: Settings, model: str) -> dict[str, Any]:
    """Give the changes that put one of the compared models in the sidebar, and keep the others."""
    if model not in settings.more_models or model == settings.model:
        return {}
    options = compared_options(settings.model, dict(settings.options))
    method = compared_by(options)
    others = (settings.model, *(each for each in settings.more_models if each != model))
    kept = tuple(given(model, method, taken_by(options, model, method)).items())
    return {"model": model, "method": method, "options": kept, "more_models": others}


def act(state: State, name: str) -> None:
    """Carry out one of the page's buttons, whose name is a verb, a colon and a value."""
    verb, _, value = name.partition(":")
    settings, (verb, _, model) = state.settings, verb.partition(" ")
    if verb == "use":
        # The W that is left stays in the comparison, so that the set does not change.
        kept = tuple(dict.fromkeys([*settings.added, settings.recipe]))
        state.adopt(str(parse_recipe(value)), added=kept, picked="", **_to_model(settings, model))
    elif verb == "add":
        add(state, value)
    elif verb == "remove":
        state.change(removed=(*settings.removed, value))
    elif verb == "restore":
        state.change(added=(), removed=(), spectral=None)
    elif verb == "table":  # with no fit named, it clears the table
        tabled, fit = settings.tabled if value else (), (value, model)
        others = tuple(each for each in tabled if each != fit)
        state.change(tabled=others if fit in tabled or not value else (*tabled, fit))
    elif verb == "sort":
        state.change(sort=value)
