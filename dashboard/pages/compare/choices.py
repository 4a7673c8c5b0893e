"""What the user has chosen on the Compare page, and the buttons that change it."""

from markupsafe import Markup

from whichw.weighting import parse_recipe

from ...components.html import action
from ...state.request import SYMBOLS
from ...state.store import State
from .work import Overview

_LONGEST_LABEL = 26


def own_recipes(state: State) -> list[str]:
    """Those of the pinned fits, and those that were added."""
    return [*(pin.settings.recipe for pin in state.pins_here), *state.settings.added]


def measures_of(overview: Overview) -> dict[str, str]:
    """What the curve can show, by "kind:term": spillovers first, as W moves them most."""
    found = overview.estimates[["kind", "term"]].drop_duplicates().itertuples(index=False)
    order = ["indirect", "direct", "total", "coefficient"]
    return {
        f"{kind}:{term}": SYMBOLS.get(term) or f"{kind.capitalize()}: {term}"
        for kind, term in sorted(found, key=lambda pair: order.index(pair[0]))
    }


def measure_of(state: State, overview: Overview) -> tuple[str, str]:
    """The term and the kind of estimate on show."""
    measure, offered = state.settings.compared, list(measures_of(overview))
    if measure not in offered:
        moving = overview.estimates.query("estimate != 0")
        keys = set(moving.kind + ":" + moving.term) if len(moving) else set()
        measure = next((each for each in offered if each in keys), ":")
    kind, _, term = measure.partition(":")
    return term, kind


def short(recipe: str) -> str:
    recipe = recipe.replace(', shape="bisquare"', "")
    return recipe if len(recipe) <= _LONGEST_LABEL else f"{recipe[: _LONGEST_LABEL - 1]}…"


def use_button(recipe: str, label: str = "Use") -> Markup:
    return action(label, f"use:{recipe}", f"Make {recipe} the current W")


def add(state: State, text: str) -> None:
    recipe, settings = str(parse_recipe(text)), state.settings
    removed = tuple(each for each in settings.removed if each != recipe)
    state.change(added=tuple(dict.fromkeys([*settings.added, recipe])), removed=removed)


def act(state: State, name: str) -> None:
    verb, _, value = name.partition(":")
    settings = state.settings
    if verb == "use":
        # The W that is left stays in the comparison, so that the set does not change.
        kept = tuple(dict.fromkeys([*settings.added, settings.recipe]))
        state.adopt(str(parse_recipe(value)), added=kept, picked="")
    elif verb == "add":
        add(state, value)
    elif verb == "remove":
        state.change(removed=(*settings.removed, value))
    elif verb == "restore":
        state.change(added=(), removed=())
    elif verb == "sort":
        state.change(sort=f"-{value}" if settings.sort == value else value)
