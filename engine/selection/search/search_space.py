"""A family of Ws to search: a recipe, and the options in it that are left free."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...formatting import choices, listing, rounded
from ...numerics.arrays import Floats
from ...options import Option
from ...regions.regions import Regions
from ...regions.space import Space
from ...weighting.recipe import Path, Recipe, parse_recipe, part_at, paths_to, with_option
from ...weighting.registry import FAMILIES
from ..candidates import cutoff_for
from .registry import ANY, SEARCHABLE, SearchParameter

Point = tuple[float, ...]
"""A value for each axis."""
_MOST_WHOLE_VALUES = 200


@dataclass(frozen=True, slots=True)
class SearchAxis:
    """One parameter of a search, with its range."""

    option: Option
    parameter: SearchParameter
    low: float
    high: float

    @property
    def name(self) -> str:
        return self.option.name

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
            recipe = with_option(recipe, self.path, axis.name, float(value))
        return recipe

    def recipe_near(self, point: Sequence[float]) -> Recipe:
        """Give the W nearest to a point that may lie out of range, in round numbers."""
        inside = [min(max(v, a.low), a.high) for a, v in zip(self.axes, point, strict=False)]
        values = zip(self.axes, self.point(self.positions(inside), 3), strict=True)
        return self.recipe([round(v) if a.option.kind is int else v for a, v in values])

    def point_in(self, recipe: Recipe) -> Point | None:
        """Find the point of a recipe, if it lies in this space."""
        if self.path not in paths_to(recipe, self.family):
            return None
        part = part_at(recipe, self.path)
        point = tuple(float(str(part[axis.name])) for axis in self.axes)
        return point if self.recipe(point) == recipe else None

    def positions(self, point: Sequence[float]) -> Floats:
        return np.array([axis.position(v) for axis, v in zip(self.axes, point, strict=True)])

    def point(self, positions: Floats, digits: int = 6) -> Point:
        pairs = zip(self.axes, np.clip(positions, 0, 1), strict=True)
        return tuple(rounded(float(axis.value(position)), digits) for axis, position in pairs)


def plain_recipe(space: Space, family: str) -> Recipe:
    """Give a W of the family alone. A mix is of the queen and a narrow Gaussian kernel."""
    kernel = f"kernel(h={rounded(space.nearby.spacing)}, k=2)"
    texts = {
        "kernel": kernel,
        "mix": f"mix(queen, {kernel})",
        "band": "band(d=1)",
        "inverse": f"inverse(power=1{cutoff_for(space)})",
    }
    return parse_recipe(texts.get(family, family))


def _default_range(space: Space, option: Option, parameter: SearchParameter) -> tuple[float, float]:
    low, high = parameter.low, parameter.high
    if option.unit == "distance":
        return rounded(low * space.nearby.spacing), rounded(high * space.nearby.spacing)
    return (low, min(high, max(space.n // 2, 2))) if parameter.scale == "whole" else (low, high)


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


def _search_space(
    space: Space, family: str, start: Recipe | None, ranges: Mapping[str, object]
) -> SearchSpace:
    if not isinstance(family, str) or family not in SEARCHABLE:
        raise InputError(f"Cannot search {family}. {choices(family, [*SEARCHABLE, 'any'])}")
    template = start or plain_recipe(space, family)
    if not (paths := paths_to(template, family)):
        raise InputError(f"There is no {family} to search in {template}. Start from another W.")
    if template["scale"] == "none":
        raise InputError(
            'A search needs scale="row" or "spectral", so that ρ has one range under every W.'
        )
    options = {option.name: option for option in FAMILIES[family].options}
    parameters, axes = {p.name: p for p in SEARCHABLE[family].parameters}, []
    if unknown := [name for name in ranges if name not in parameters]:
        raise InputError(f"A {family} search has no {unknown[0]}. It has {listing(parameters)}.")
    for name, parameter in parameters.items():
        low, high = _default_range(space, options[name], parameter)
        if name in ranges:
            low, high = _given_range(options[name], ranges[name])
        template = with_option(template, paths[0], name, low)
        axes += [SearchAxis(options[name], parameter, low, high)] if low < high else []
    if not axes:
        raise InputError("Every parameter is held fixed, so there is nothing to search.")
    return SearchSpace(family, template, paths[0], tuple(axes))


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
    if not isinstance(ranges, Mapping):
        raise InputError('ranges must be a dict, as in {"h": (10, 200), "k": 2}.')
    by_family: dict[str, dict[str, object]] = {name: {} for name in names}
    for key, value in ranges.items():
        owner, _, name = str(key).rpartition(".")
        owner = owner or (names[0] if len(names) == 1 else "")
        if owner not in by_family:
            raise InputError(
                f'Say which family the range of {name} is for, as in "{names[0]}.{name}".'
            )
        by_family[owner][name] = value
    return tuple(_search_space(regions.space, name, start, by_family[name]) for name in names)
