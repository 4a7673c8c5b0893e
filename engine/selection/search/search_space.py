"""A family of Ws to search: a recipe, and the options in it that are left free."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...formatting import choices, listing, rounded
from ...numerics.arrays import Floats
from ...options import Option, resolve
from ...regions.regions import Regions
from ...regions.space import Space
from ...weighting.link_features import log_sizes
from ...weighting.parameters import WeightParameter, named_parameters
from ...weighting.recipe import Path, Recipe, parse_recipe, part_at, paths_to, with_option
from ...weighting.registry import FAMILIES
from ..candidates import cutoff_for
from .registry import ANY, FREE, SEARCHABLE, SearchParameter

Point = tuple[float, ...]
"""A value for each axis."""
_MOST_WHOLE_VALUES = 200
_MOST_FREE, _NODES = 6, 400  # parameters; about so many nodes on the grid of three or more


@dataclass(frozen=True, slots=True)
class SearchAxis:
    """One parameter of a search, with its range."""

    option: Option
    parameter: SearchParameter
    low: float
    high: float
    path: Path
    """Leads to the part of the recipe that has this option."""

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def is_bounded(self) -> bool:
        """Whether the range holds all that the parameter could be, as for a share or an angle."""
        option, width = self.option, self.high - self.low
        return width >= option.period if option.period else option.high - option.low <= 1.01 * width

    def value_in(self, recipe: Recipe) -> float:
        """Read this parameter in a recipe. An angle is turned into the range."""
        value, period = float(str(part_at(recipe, self.path)[self.option.name])), self.option.period
        if period and not self.low <= value <= self.high:
            return (value - self.low) % period + self.low
        return value

    @property
    def is_log(self) -> bool:
        return self.parameter.scale == "log"

    def position(self, values: Floats | float) -> Floats:
        """Map values to positions, from 0 at the low end to 1 at the high one."""
        low, high, at = (np.log(v) if self.is_log else v for v in (self.low, self.high, values))
        return np.asarray((at - low) / (high - low))

    def value(self, positions: Floats | float) -> Floats:
        if self.is_log:
            return np.asarray(self.low * (self.high / self.low) ** positions)
        return np.asarray(self.low + (self.high - self.low) * positions)

    def values(self, start: float, end: float, count: int) -> list[float]:
        """Space values evenly between two positions, rounded to serve as keys."""
        values = self.value(np.linspace(start, end, count))
        if self.parameter.scale == "whole":
            values = np.rint(values)
        return sorted({rounded(value, 6) for value in values})

    @property
    def grid(self) -> list[float]:
        is_whole = self.parameter.scale == "whole"
        every = min(int(self.high - self.low) + 1, _MOST_WHOLE_VALUES)
        return self.values(0, 1, every if is_whole else self.parameter.count)


@dataclass(frozen=True, slots=True)
class SearchSpace:
    """The Ws that one search of one family can reach."""

    family: str
    template: Recipe
    """The recipe with every axis at its low end, so that equal searches have equal spaces."""
    path: Path
    axes: tuple[SearchAxis, ...]

    @property
    def is_smooth(self) -> bool:
        return all(axis.parameter.is_smooth for axis in self.axes)

    def recipe(self, point: Sequence[float]) -> Recipe:
        recipe = self.template
        for axis, value in zip(self.axes, point, strict=True):
            if axis.option.period:
                value = round(value % axis.option.period, 6)
            recipe = with_option(recipe, axis.path, axis.option.name, float(value))
        return recipe

    def links(self, space: Space, point: Sequence[float]) -> float:
        """Estimate quickly how many links the searched parts of W have."""
        recipe = self.recipe(point)
        parts = (part_at(recipe, path) for path in {axis.path for axis in self.axes})
        return sum(resolve(p.family.size)(space, **p.options) for p in parts if p.family.size)

    def around(self, point: Sequence[float]) -> "SearchSpace":
        """Turn the range of each free angle, so that this point lies in its middle."""
        axes = []
        for axis, value in zip(self.axes, point, strict=True):
            if axis.option.period and axis.is_bounded:
                low = round(value / 15) * 15 - axis.option.period / 2
                axis = replace(axis, low=low, high=low + axis.option.period)
            axes.append(axis)
        return replace(self, axes=tuple(axes))

    def recipe_near(self, point: Sequence[float]) -> Recipe:
        """Give the W nearest to a point that may lie out of range, in round numbers."""
        inside = [min(max(v, a.low), a.high) for a, v in zip(self.axes, point, strict=False)]
        values = zip(self.axes, self.point(self.positions(inside), 3), strict=True)
        return self.recipe([round(v) if a.option.kind is int else v for a, v in values])

    def point_in(self, recipe: Recipe) -> Point | None:
        """Find the point of a recipe, if it lies in this space."""
        try:
            point = tuple(axis.value_in(recipe) for axis in self.axes)
            return point if self.recipe(point) == recipe else None
        except (LookupError, ValueError):  # it has other parts or options
            return None

    def positions(self, point: Sequence[float]) -> Floats:
        return np.array([axis.position(v) for axis, v in zip(self.axes, point, strict=True)])

    def point(self, positions: Floats, digits: int = 6) -> Point:
        pairs = zip(self.axes, np.clip(positions, 0, 1), strict=True)
        return tuple(rounded(float(axis.value(position)), digits) for axis, position in pairs)


def plain_recipe(space: Space, family: str) -> Recipe:
    """Give a W of the family alone. A mix is of the queen and a narrow Gaussian kernel."""
    space.require_map(f"A search of {family} alone")
    kernel = f"kernel(h={rounded(space.nearby.spacing)}, k=2)"
    texts = {
        "kernel": kernel,
        "mix": f"mix(queen, {kernel})",
        "band": "band(d=1)",
        "directional": "directional(queen)",
        "decay": "decay(queen)",
        "inverse": f"inverse(power=1{cutoff_for(space)})",
    }
    if FAMILIES[family].needs == "regions":
        example = f'{family}(queen, "column")'
        raise InputError(f"A {family} needs a column, so start from a W such as {example}.")
    return parse_recipe(texts.get(family, family))


def _parameter_for(family: str, option: Option) -> SearchParameter:
    """Find how an option of a family is searched. One that is not listed goes by its slider."""
    for parameter in SEARCHABLE[family].parameters if family in SEARCHABLE else ():
        if parameter.name == option.name:
            return parameter
    if not isinstance(option.slider, tuple):
        widest = 6 if option.slider == "bandwidth" else 12
        return SearchParameter(
            option.name, widest / 24, widest, 33, is_smooth=option.name != "cutoff"
        )
    low, high, _ = option.slider
    if option.kind is int:
        return SearchParameter(option.name, low, high, int(high), "whole", False)
    if option.name == "stretch":
        return SearchParameter(option.name, low, 2 * high, 13)
    return SearchParameter(option.name, low, high, 13 if option.period else 21, "linear")


def _axis(regions: Regions, recipe: Recipe, free: WeightParameter, name: str) -> SearchAxis:
    """Make the axis of one parameter of a recipe, with its usual range."""
    part, option, space = part_at(recipe, free.path), free.option, regions.space
    parameter = replace(_parameter_for(part.family.name, option), name=name)
    low, high = parameter.low, parameter.high
    if option.unit == "distance":
        low, high = rounded(low * space.nearby.spacing), rounded(high * space.nearby.spacing)
    elif parameter.scale == "whole":
        high = min(high, max(space.n // 2, 2))
    elif part.family.name == "gravity":  # sizes that differ little need a high power to matter
        spread = float(log_sizes(regions, str(part["size"]))[1].std())
        high = rounded(min(high / min(max(spread, 1e-9), 1), option.high), 2)
        low = -high
    return SearchAxis(option, parameter, low, high, free.path)


def _given_range(option: Option, given: object) -> tuple[float, float]:
    ends = list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]
    if len(ends) == 2 and None not in ends:
        low, high = (float(str(option.checked(end, "ranges"))) for end in ends)
        if low <= high:
            return low, high
    raise InputError(
        f"The range of {option.name} must be a pair with the lower end first, or one number to "
        f"hold it at, not {given!r:.40}."
    )


def _space_of(
    family: str, recipe: Recipe, axes: Sequence[SearchAxis], ranges: Mapping[str, object]
) -> SearchSpace:
    """Apply the given ``ranges`` to some axes. One number holds its parameter fixed."""
    names = [axis.name for axis in axes]
    if unknown := [name for name in ranges if name not in names]:
        raise InputError(f"A {family} search has no {unknown[0]}. It has {listing(names)}.")
    kept = []
    for axis in axes:
        if axis.name in ranges:
            low, high = _given_range(axis.option, ranges[axis.name])
            if axis.is_log and low <= 0:
                raise InputError(f"The range of {axis.name} must lie above 0.")
            axis = replace(axis, low=low, high=high)
        recipe = with_option(recipe, axis.path, axis.option.name, axis.low)
        kept += [axis] if axis.low < axis.high else []
    if not kept:
        raise InputError("Every parameter is held fixed, so there is nothing to search.")
    return SearchSpace(family, recipe, kept[0].path, tuple(kept))


def _require_scaled(recipe: Recipe) -> None:
    if recipe["scale"] == "none":
        raise InputError(
            'A search needs scale="row" or "spectral", so that ρ has one range under every W.'
        )


def _search_space(
    regions: Regions, family: str, start: Recipe | None, ranges: Mapping[str, object]
) -> SearchSpace:
    if not isinstance(family, str) or family not in SEARCHABLE:
        raise InputError(f"Cannot search {family}. {choices(family, [*SEARCHABLE, 'any'])}")
    template = start or plain_recipe(regions.space, family)
    if not (paths := paths_to(template, family)):
        raise InputError(f"There is no {family} to search in {template}. Start from another W.")
    _require_scaled(template)
    options = {option.name: option for option in FAMILIES[family].options}
    axes = [
        _axis(regions, template, WeightParameter(paths[0], options[each.name]), each.name)
        for each in SEARCHABLE[family].parameters
    ]
    return _space_of(family, template, axes, ranges)


def _is_smooth(recipe: Recipe, each: WeightParameter) -> bool:
    return _parameter_for(part_at(recipe, each.path).family.name, each.option).is_smooth


def smooth_parameters(recipe: Recipe) -> dict[str, WeightParameter]:
    """Name the parameters that can be estimated together, as the likelihood is smooth in them.

    A power that the recipe's text leaves out, as ``economic`` does at 0, is not among them.
    """
    return {
        name: each
        for name, each in named_parameters(recipe).items()
        if _is_smooth(recipe, each)
        if each.option.defining or each.option.period or each.value(recipe) != each.option.default
    }


def space_around(regions: Regions, recipe: Recipe, free: Iterable[WeightParameter]) -> SearchSpace:
    """Free some parameters of a recipe, in ranges that hold their present values."""
    names, axes = {each: name for name, each in named_parameters(recipe).items()}, []
    for each in free:
        axis = _axis(regions, recipe, each, names[each])
        value = axis.value_in(recipe)
        room = 2 if each.option.unit == "distance" else 1
        low, high = min(axis.low, value / room), max(axis.high, value * room)
        axes.append(replace(axis, low=low, high=high))
    space = _space_of(FREE, recipe, axes, {})
    return space.around([axis.value_in(recipe) for axis in space.axes])


def free_space(
    regions: Regions, start: Recipe | None, free: Iterable[str], ranges: Mapping[str, object]
) -> SearchSpace:
    """Check the ``start``, ``free`` and ``ranges`` of `search`, and give their space."""
    if start is None:
        raise InputError("To free some parameters, give the recipe that has them as start.")
    _require_scaled(start)
    named, smooth = named_parameters(start), smooth_parameters(start)
    if not named:
        raise InputError(f"{start} has no parameter to estimate. Add a term, or mix in another W.")
    known = {each.key: name for name, each in named.items()} | {name: name for name in named}
    wanted = [free] if isinstance(free, str) or not isinstance(free, Iterable) else list(free)
    wanted = list(smooth or named) if wanted == ["all"] else list(map(str, wanted))
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"{start} has no parameter {unknown[0]:.40}. {choices(unknown[0], named)}")
    names = list(dict.fromkeys(known[name] for name in wanted))
    if len(names) > 1 and (stepwise := [n for n in names if not _is_smooth(start, named[n])]):
        raise InputError(f"W changes in steps with {stepwise[0]}, so search for that alone.")
    axes = [_axis(regions, start, named[name], name) for name in names]
    space = _space_of(FREE, start, axes, {known.get(k, k): v for k, v in _checked(ranges).items()})
    if len(space.axes) > _MOST_FREE:
        raise InputError(f"A search frees at most {_MOST_FREE} parameters. Refining frees all.")
    if len(space.axes) <= 2:
        return space
    count = max(round(_NODES ** (1 / len(space.axes))), 3)
    thinned = (replace(a, parameter=replace(a.parameter, count=count)) for a in space.axes)
    return replace(space, axes=tuple(thinned))


def _checked(ranges: Mapping[str, object]) -> Mapping[str, object]:
    if not isinstance(ranges, Mapping):
        raise InputError('ranges must be a dict, as in {"h": (10, 200), "k": 2}.')
    return ranges


def search_spaces(
    regions: Regions,
    family: str | Iterable[str],
    start: Recipe | None,
    ranges: Mapping[str, object],
) -> tuple[SearchSpace, ...]:
    """Check the ``family``, ``start`` and ``ranges`` of `search`, and give each family's space."""
    is_one = isinstance(family, str) or not isinstance(family, Iterable)
    names = [str(family)] if is_one else list(dict.fromkeys(map(str, family)))
    if names == ["any"]:
        can_invert = regions.space.nearby.nearest.all()
        names = [name for name in ANY if can_invert or name != "inverse"]
    if not names or (start and len(names) > 1):
        raise InputError("Name one family to search within start, or several with no start.")
    by_family: dict[str, dict[str, object]] = {name: {} for name in names}
    for key, value in _checked(ranges).items():
        owner, _, name = str(key).rpartition(".")
        owner = owner or (names[0] if len(names) == 1 else "")
        if owner not in by_family:
            raise InputError(
                f'Say which family the range of {name} is for, as in "{names[0]}.{name}".'
            )
        by_family[owner][name] = value
    return tuple(_search_space(regions, name, start, by_family[name]) for name in names)
