"""The values of W's parameters at which a handout is fitted."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..formatting import choices, rounded
from ..regions.regions import Regions
from ..weighting.parameters import WeightParameter, named_parameters
from ..weighting.recipe import Recipe

_MOST_SLIDERS, _MOST_FITS = 3, 2000
_MOST_REGIONS = 10_000  # past which a browser recolours the shapes too slowly
_MOST_VALUES = 5_000_000  # regions times fits, at 11 bytes each
_SMALL = 1000  # regions
_FIRST = ("h", "k", "eta")


class Grid(NamedTuple):
    """Some parameters of a recipe, and the values of each."""

    recipe: Recipe
    parameters: Sequence[WeightParameter]
    values: Sequence[Sequence[float]]

    def recipe_at(self, values: Sequence[float]) -> str:
        """Set the parameters. One that has no effect there keeps its start, which saves fits."""
        recipe = self.recipe
        for parameter, value in zip(self.parameters, values, strict=True):
            recipe = parameter.set_in(recipe, value)
        for parameter in self.parameters:
            if parameter.why_idle(recipe):
                recipe = parameter.set_in(recipe, parameter.value(self.recipe))
        return str(recipe)

    def sliders(self, regions: Regions) -> list[dict[str, Any]]:
        """Describe each slider. It starts at the value nearest to the recipe's own."""
        return [
            {
                "label": p.option.label
                + (f", {regions.unit}" if p.option.unit == "distance" else ""),
                "ticks": [f"{value:,g}" for value in values],
                "start": int(np.abs(np.array(values) - p.value(self.recipe)).argmin()),
            }
            for p, values in zip(self.parameters, self.values, strict=True)
        ]


def _around(parameter: WeightParameter, own: Any, is_small: bool, is_alone: bool) -> list[float]:
    """Choose values around a parameter's own. A large map gets fewer, and none that reach far."""
    option, values = parameter.option, list[Any]()
    if option.name == "eta":
        values = [0, 0.25, 0.5, 0.75, 1]
    elif option.name == "k" and option.kind is float:
        values = [1, 1.5, 2, 3, 4] if is_small else [1.5, 2, 3, 4]
    elif isinstance(option.slider, tuple):
        start, stop, step = option.slider
        if option.kind is int:
            stop = min(stop, max(2 * own, own + 2))
        shares = np.linspace(start, stop, 13 if is_alone else 7)
        values = [
            option.kind(np.round(start + step * round((v - start) / step), 6)) for v in shares
        ]
    else:
        powers = np.arange(-3, 6) / 3 if is_small else np.arange(-2, 3) / 2
        values = [rounded(own * 2**power, 2) for power in powers if power]
    return sorted({*values, own})


def _checked(name: str, parameter: WeightParameter, given: Any) -> list[float]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    values: set[Any] = {parameter.option.checked(value, "the grid") for value in listed}
    if len(values) < 2 or None in values:
        raise InputError(f"The grid needs a list of two or more numbers for {name}.")
    return sorted(values)


def grid_of(regions: Regions, recipe: Recipe, given: Mapping[str, Iterable[float]]) -> Grid:
    """Take the user's grid, or else choose one for h, k and η, or whichever sliders W has."""
    named = named_parameters(recipe)
    if len(regions) > _MOST_REGIONS:
        raise InputError(
            f"A handout takes {_MOST_REGIONS:,} regions, and these are {len(regions):,}."
        )
    if not named:
        raise InputError(f"{recipe} has nothing for a slider to move. Mix it with a kernel.")
    if not isinstance(given, Mapping) or len(given) > _MOST_SLIDERS:
        raise InputError('Give the grid as up to three lists by name, as in {"h": [20, 40, 80]}.')
    if unknown := [name for name in given if name not in named]:
        raise InputError(f"{recipe} has no parameter {unknown[0]}. {choices(unknown[0], named)}")
    preferred = sorted(named, key=lambda name: named[name].option.name not in _FIRST)
    names = list(given) or [name for name in named if name in preferred[:_MOST_SLIDERS]]
    values = [
        _checked(name, named[name], given[name])
        if given
        else _around(
            named[name], named[name].value(recipe), len(regions) <= _SMALL, len(names) == 1
        )
        for name in names
    ]
    most = min(_MOST_FITS, _MOST_VALUES // len(regions))
    if (count := math.prod(map(len, values))) > most:
        raise InputError(
            f"This grid has {count:,} points, and a handout of this map takes {most:,}."
        )
    return Grid(recipe, [named[name] for name in names], values)
