"""The options inside a recipe as parameters to vary, with ranges that come from the map."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np

import whichw as ww
from whichw import limits
from whichw.formatting import rounded
from whichw.options import Option, Value, resolve
from whichw.regions import quoted
from whichw.weighting import (
    FAMILIES,
    Recipe,
    WeightParameter,
    make_recipe,
    parameters_of,
    parse_recipe,
    part_at,
)

from ..state.dataset import Dataset
from .formula_form import FormulaForm

_MOST_LIVE_LINKS = 10_000_000  # past this a preview takes seconds; a typed recipe can go on
_TICKS_PER_DECADE = 30


def sliders_of(recipe: Recipe) -> dict[str, WeightParameter]:
    return {each.key: each for each in parameters_of(recipe) if each.option.slider}


def _no_islands_reach(dataset: Dataset) -> float:
    """Find a distance that gives every region a neighbour, unless some are very remote."""
    return min(float(dataset.space.nearby.nearest.max()) * 1.01, 5 * dataset.spacing)


def starting_recipe(dataset: Dataset, family: str) -> Recipe:
    """Choose a member of the family that suits this map."""
    return make_recipe(family, (), starting_values(dataset, family))


def starting_values(dataset: Dataset, family: str) -> dict[str, Value]:
    """Choose the distances and the columns of a family, to suit these data."""
    values: dict[str, Value] = {}
    for option in FAMILIES[family].options:
        if option.slider == "bandwidth":
            values[option.name] = rounded(dataset.spacing)
        elif option.slider == "reach":
            reach = _no_islands_reach(dataset) if option.required else 5 * dataset.spacing
            is_window = option.name == "h"  # its weights are 0 at the edge, so it must reach past
            values[option.name] = rounded((reach or 1) * (1.5 if is_window else 1))
        elif option.column:
            columns = columns_for(dataset, option)
            form = FormulaForm.of(dataset.formula)
            columns = sorted(columns, key=lambda name: quoted(name) == form.outcome)
            regressors = (name for name in columns if quoted(name) in form.regressors)
            values[option.name] = next(regressors, columns[0])
    return values


def _without_map(dataset: Dataset) -> Recipe:
    """Give a user's W with a slider that starts from it: its power, or else its order."""
    recipe, links = parse_recipe(dataset.recipe_without_map), dataset.space.first_links
    if links is None or not dataset.regions.recipe:
        return recipe
    firsts = np.repeat(
        links.data[np.minimum(links.indptr[:-1], links.nnz - 1)], np.diff(links.indptr)
    )
    if np.allclose(links.data, firsts, rtol=1e-3, atol=0):
        return make_recipe("higher_order", [recipe], {"order": 1})
    return make_recipe("power", [recipe], {"power": 1})


def default_recipe(dataset: Dataset) -> Recipe:
    if not dataset.space.has_map:
        return _without_map(dataset)
    if dataset.regions.recipe:  # the data's own W, with the kernel a slider away
        parts = parse_recipe(dataset.regions.recipe), starting_recipe(dataset, "kernel")
        return make_recipe("mix", parts, {"eta": 0.0})
    parts = starting_recipe(dataset, "queen"), starting_recipe(dataset, "kernel")
    # The kernel gives every region a neighbour, unless a fit drops those.
    return make_recipe("mix", parts, {"islands": "link" if dataset.has_gaps else None})


def moved_to(recipe: Recipe, source: Dataset, target: Dataset) -> Recipe:
    """Suit a W to another map: scale its distances by the regions' spacing, and link islands."""
    for parameter in parameters_of(recipe):
        if parameter.option.unit == "distance" and isinstance(
            value := parameter.value(recipe), float
        ):
            recipe = parameter.set_in(recipe, rounded(value * target.spacing / source.spacing, 2))
    return recipe.changed(islands="link") if target.regions.recipe else recipe


def columns_for(dataset: Dataset, option: Option) -> list[str]:
    columns = dataset.columns
    if option.name == "size":
        table = dataset.regions.table
        return [n if table[n].min() > 0 else f"exp(scale({quoted(n)}))" for n in columns.varying]
    return columns.groupings if option.name == "group" else columns.varying


def families_for(dataset: Dataset) -> dict[str, Any]:
    """Select the families that a menu can offer for these data."""
    needs = ("map", "regions") if dataset.space.has_points else ("map", "regions", "polygons")
    return {
        name: family
        for name, family in FAMILIES.items()
        if family.needs in needs and not family.parts
        if all(columns_for(dataset, option) for option in family.options if option.column)
    }


def _unsnapped(recipe: Recipe) -> list[WeightParameter]:
    return [p for p in parameters_of(recipe) if p.option.name == "snap" and not p.value(recipe)]


def snap_to_offer(dataset: Dataset, recipe: Recipe) -> float | None:
    return dataset.likely_gap if _unsnapped(recipe) else None


def with_snap(recipe: Recipe, snap: float) -> Recipe:
    for parameter in _unsnapped(recipe):
        recipe = parameter.set_in(recipe, snap)
    return recipe


def _full_range(dataset: Dataset, option: Option) -> list[Value]:
    if isinstance(option.slider, tuple):
        start, stop, step = option.slider
        return [option.kind(round(v, 6)) for v in np.arange(start, stop + step / 2, step)]
    low, high = (0.25, 12.0) if option.slider == "bandwidth" else (1.0, 30.0)
    high = max(min(high, dataset.space.nearby.span / dataset.spacing), 2)
    first, last = (round(math.log10(end) * _TICKS_PER_DECADE) for end in (low, high))
    steps = range(first, last + 1)
    values: list[Value] = [rounded(dataset.spacing * 10 ** (i / _TICKS_PER_DECADE)) for i in steps]
    return values if option.required else [*values, None]


def ticks(dataset: Dataset, recipe: Recipe, parameter: WeightParameter) -> list[Value]:
    """List a slider's values, short of those that make too many links. None means no limit."""
    option, part, n = parameter.option, part_at(recipe, parameter.path), len(dataset.ids)
    values = _full_range(dataset, option)
    budget = min(_MOST_LIVE_LINKS, limits.LINKS.value / 2)  # half, for each side of a mix
    if (
        part.family.size is None
        or option.period
        or (option.kind is float and n * (n - 1) <= budget)
    ):
        return values
    size = resolve(part.family.size)

    def too_large(value: Value) -> bool:
        try:
            return bool(size(dataset.space, **part.options | {option.name: value}) > budget)
        except ww.InputError:  # the fit will report it
            return False

    if too_large(values[-1]):
        return values[: max(bisect_left(values, True, key=too_large), 1)]
    return values[bisect_left(values, True, key=lambda value: not too_large(value)) :]
