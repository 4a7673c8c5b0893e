"""Adding and removing links by picking two regions, with undo."""

from dataclasses import replace

from markupsafe import Markup

import whichw as ww
from whichw.weighting import parse_recipe, region_row

from ...components.html import action, tag
from ...sidebar.recipe_form import RecipeForm
from ...state.store import State


def pick(state: State, region: str) -> None:
    """Show a region's neighbours; while editing, the second of two picks edits their link."""
    first, fit = state.settings.focus, state.fit.result
    if not (state.settings.is_editing and fit and first and region and region != first):
        state.change(focus=region)
        return
    a, b = state.dataset.place_of[first], state.dataset.place_of[region]
    are_linked = bool(region_row(fit.weights, a)[b] > 0 or region_row(fit.weights, b)[a] > 0)
    form = RecipeForm.of(state.parsed_recipe)
    recipe = str(form.toggled(first, region, are_linked).recipe)
    try:
        parse_recipe(recipe)
    except ww.InputError as error:
        state.rejected = f"{error} To edit further, save this W and upload it."
    else:
        state.workspace.earlier_edits.append((form.add, form.remove))
        state.change(recipe=recipe, focus="")


def undo(state: State) -> None:
    """Take back the last edit of a link."""
    if state.workspace.earlier_edits:
        add, remove = state.workspace.earlier_edits.pop()
        form = replace(RecipeForm.of(state.parsed_recipe), add=add, remove=remove)
        state.change(recipe=str(form.recipe), focus="")


def editing_bar(state: State) -> list[Markup]:
    """Make the prompt, the keys and the buttons that replace the map's legend while editing."""
    focus, dataset = state.settings.focus, state.dataset
    prompt = "Click two regions to link or part them."
    if focus:
        prompt = f"Now click the other end, for {dataset.names[dataset.place_of[focus]]}."
    keys = (tag("span", tag("i", class_=f"swatch line {k}"), k) for k in ("added", "removed"))
    back = action("Undo", "undo") if state.workspace.earlier_edits else ""
    return [tag("b", prompt), *keys, tag("span", back, " ", action("Done", "done"))]
