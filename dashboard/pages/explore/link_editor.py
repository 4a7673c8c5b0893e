"""Adding and removing links by picking two regions, with undo."""

from dataclasses import replace

import numpy as np
from markupsafe import Markup

import whichw as ww
from whichw.formatting import counted, number
from whichw.weighting import Recipe, parse_recipe, region_row

from ...components.html import action, tag
from ...sidebar.recipe_form import RecipeForm
from ...state.store import State
from ...state.tab import LinkEdit

_FAINT = 0.05  # of the strongest link at its end, below which a link is easily overlooked


def _families(recipe: Recipe) -> tuple[object, ...]:
    return recipe.family.name, *map(_families, recipe.parts)


def _shape(data: str, recipe: Recipe) -> object:
    """Describe a W as far as moving a slider leaves it the same."""
    form = RecipeForm.of(recipe)
    return data, _families(recipe), form.add, form.remove


def _link(state: State, one: str, other: str) -> tuple[float, float]:
    """Give the larger weight between two regions, and its share of its row's largest."""
    fit, (a, b) = state.fit.result, (state.dataset.place_of[id] for id in (one, other))
    if fit is None:
        return 0, 0
    rows = [np.nan_to_num(region_row(fit.weights, place)) for place in (a, b)]
    pairs = zip(rows, (b, a), strict=True)
    share, weight = max((row[end] / (row.max() or 1), row[end]) for row, end in pairs)
    return weight, share


def pick(state: State, region: str) -> None:
    """Show a region's neighbours; while editing, the second of two picks edits their link."""
    first, fit = state.settings.focus, state.fit.result
    if not (state.settings.is_editing and fit and first and region and region != first):
        state.change(focus=region, other_end="")
    elif 0 < _link(state, first, region)[1] < _FAINT:  # the user may well mean to link them
        state.change(other_end=region)
    else:
        toggle(state, region)


def toggle(state: State, other: str) -> None:
    """Link the region in focus to another, or part them if they are linked."""
    first, form = state.settings.focus, RecipeForm.of(state.parsed_recipe)
    if not (first and other):
        return
    try:
        recipe = parse_recipe(
            str(form.toggled(first, other, _link(state, first, other)[0] > 0).recipe)
        )
    except ww.InputError as error:
        state.rejected = f"{error} To edit further, save this W and upload it."
    else:
        state.tab.link_edits.append(
            LinkEdit(form.add, form.remove, _shape(state.settings.data, recipe))
        )
        state.change(recipe=str(recipe), focus="", other_end="")


def _can_undo(state: State) -> bool:
    edits = state.tab.link_edits
    return bool(edits) and edits[-1].led_to == _shape(state.settings.data, state.parsed_recipe)


def undo(state: State) -> None:
    """Take back the last edit of a link, unless another W has come since."""
    if _can_undo(state):
        add, remove, _ = state.tab.link_edits.pop()
        form = replace(RecipeForm.of(state.parsed_recipe), add=add, remove=remove)
        state.change(recipe=str(form.recipe), focus="", other_end="")


def editing_bar(state: State) -> list[Markup]:
    """Make the prompt, the keys and the buttons that replace the map's legend while editing."""
    focus, other, dataset = state.settings.focus, state.settings.other_end, state.dataset
    prompt = "Click two regions to link or part them."
    if focus and other:
        names = " and ".join(dataset.names[dataset.place_of[id]] for id in (focus, other))
        weight = number(_link(state, focus, other)[0], 2)
        buttons = action("Part them", "part"), " ", action("Leave them", "edit")
        return [
            tag("b", f"{names} are linked already, with a weight of {weight}."),
            tag("span", *buttons),
        ]
    if focus and (fit := state.fit.result):
        count = int((region_row(fit.weights, dataset.place_of[focus]) > 0).sum())
        prompt = (
            f"Now click the other end, for {dataset.names[dataset.place_of[focus]]}: one of its "
            f"{counted(count, 'neighbour')} to part them, or another to link."
        )
    keys = (tag("span", tag("i", class_=f"swatch line {k}"), k) for k in ("added", "removed"))
    back = action("Undo", "undo") if _can_undo(state) else ""
    return [tag("b", prompt), *keys, tag("span", back, " ", action("Done", "done"))]
