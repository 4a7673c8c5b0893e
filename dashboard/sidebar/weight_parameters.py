"""The options inside a recipe as parameters to vary, with ranges that come from the map."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import whichw as ww
from whichw import limits
from whichw.formatting import rounded
from whichw.options import Option, Value, resolve
from whichw.regions import quoted
from whichw.weighting import FAMILIES, Recipe, make_recipe, parse_recipe, part_at, with_option

from ..state.dataset import Dataset
from .formula_form import FormulaForm

_MOST_LIVE_LINKS = 10_000_000  # past this a preview takes seconds; a typed recipe can go on
_TICKS_PER_DECADE = 30


@dataclass(frozen=True, slots=True)
class WeightParameter:
    """One option of the recipe that ``path`` leads to."""

    path: tuple[int, ...]
    option: Option

    @property
    def key(self) -> str:
        return ".".join([*map(str, self.path), self.option.name])

    def value(self, recipe: Recipe) -> Value:
        return part_at(recipe, self.path)[self.option.name]

    def set_in(self, recipe: Recipe, value: Value) -> Recipe:
        return with_option(recipe, self.path, self.option.name, value)

    turned = set_in  # the name that the Explore page still uses

    def why_idle(self, recipe: Recipe) -> str:
        """Say why this parameter has no effect in the recipe. Empty if it has one."""
        for side in self.path:
            if recipe.family.name == "mix" and recipe["eta"] == 1 - side:
                return f"no effect at η = {1 - side}"
            recipe = recipe.parts[side]
        if len(recipe.parts) > 1 and len(set(recipe.parts)) == 1:
            return "both sides are the same"
        return ""


def parameters_of(recipe: Recipe, path: tuple[int, ...] = ()) -> Iterator[WeightParameter]:
    for side, part in enumerate(recipe.parts):
        yield from parameters_of(part, (*path, side))
    yield from (WeightParameter(path, option) for option in recipe.family.options)


def sliders_of(recipe: Recipe) -> dict[str, WeightParameter]:
    return {each.key: each for each in parameters_of(recipe) if each.option.slider}


def _no_islands_reach(dataset: Dataset) -> float:
    """Find a distance that gives every region a neighbour, unless some are very remote."""
    return min(float(dataset.space.nearby.nearest.max()) * 1.01, 5 * dataset.spacing)


def starting_recipe(dataset: Dataset, family: str) -> Recipe:
    """Choose a member of the family that suits this map."""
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
            regressors = FormulaForm.of(dataset.formula).regressors
            values[option.name] = next((c for c in columns if quoted(c) in regressors), columns[0])
    return make_recipe(family, (), values)


def default_recipe(dataset: Dataset) -> Recipe:
    if dataset.regions.recipe:  # an example's own W, with the kernel a slider away
        parts = parse_recipe(dataset.regions.recipe), starting_recipe(dataset, "kernel")
        return make_recipe("mix", parts, {"eta": 0.0})
    return make_recipe("mix", [starting_recipe(dataset, name) for name in ("queen", "kernel")], {})


def columns_for(dataset: Dataset, option: Option) -> list[str]:
    return dataset.columns.groupings if option.name == "group" else dataset.columns.varying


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
    if part.family.size is None or (option.kind is float and n * (n - 1) <= budget):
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
