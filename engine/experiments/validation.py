"""Checking a design's fields, one by one and then together. They may come from a stranger."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import limits
from ..entropy.registry import SUPPORTS
from ..errors import InputError
from ..formatting import listing
from ..options import Option, require_one_of
from ..regions.examples import EXAMPLES
from ..selection.search.registry import SEARCHABLE
from ..weighting.builder import recipe_of
from ..weighting.recipe import Recipe
from .registry import (
    AXES,
    EFFECTS,
    ERRORS,
    MAPS,
    OWN_MAP,
    SIMULATED_MODELS,
    UNMASKED,
    split_estimator,
)

if TYPE_CHECKING:
    from .design import Design

GAP = "$gap"
"""In a recipe, the longest way from any region to its nearest: what leaves no island."""
_MOST_POINTS = 2_500
_OF_THE_WHOLE = ("name", "reps", "sweep", "estimators", "formula", "model", "regions")


def _option(name: str, kind: Any, required: bool = True, **more: Any) -> Option:
    return Option(name=name, kind=kind, label="", help="", required=required, **more)


def _positive(name: str, kind: Any = float, **more: Any) -> Option:
    return _option(name, kind, required=False, low_included=False, **more)


_NUMBER = _option("each value", float, low=-1e100, high=1e100)
_SCALARS = (
    *(_option(name, str) for name in ("name", "formula")),
    *(_option(name, bool) for name in ("redraw_x", "impacts", "scan")),
    _option("reps", int, low=1, high=1e7),
    _option("map", str, choices=(*MAPS, OWN_MAP, *EXAMPLES)),
    _option("n", int, low=6),
    _option("periods", int, low=1, high=1000),
    _option("effects", str, choices=tuple(EFFECTS)),
    _option("redraw_every", int),
    _option("model", str, choices=SIMULATED_MODELS),
    _option("rho", float, low=-1e6, high=1e6),
    _option("sigma", float, low_included=False, high=1e100),
    _option("errors", str, choices=tuple(ERRORS)),
    _option("shape", str, choices=("linear", "square", "reciprocal")),
    _option("eta", float, high=1),
    _option("supports", str, choices=tuple(SUPPORTS)),
    _positive("r2", high=0.999),
    _positive("h"),
    _positive("k", high=100),
    _positive("neighbours", int),
    _positive("window", int),
)


def recipe_in(text: str, gap: float = 1.0) -> Recipe:
    """Parse a design's recipe, with this distance in place of ``$gap``."""
    return recipe_of(text.replace(GAP, f"{gap:.7g}"))


def _list(name: str, given: object, most: int = 100) -> list[Any]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"In a design, {name} must be a list, not {given!r:.40}.")
    if len(values := list(given)) > most:
        raise InputError(f"In a design, {name} may hold at most {most:,} items.")
    return values


def _numbers(name: str, given: object) -> tuple[float, ...]:
    values = _list(name, given, limits.COLUMNS.value)
    return tuple(float(str(_NUMBER.checked(value, name))) for value in values)


def _interval(name: str, given: object) -> tuple[float, ...] | None:
    if given is None:
        return None
    if len(ends := _numbers(name, given)) != 2 or ends[0] >= ends[1]:
        raise InputError(f"In a design, {name} must be two numbers, the lower first.")
    return ends


def _nested(name: str, given: object, depth: int = 2) -> Any:
    """Check a number, or lists of numbers, as supports and ranges are."""
    if depth and isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(_nested(name, each, depth - 1) for each in _list(name, given))
    return _NUMBER.checked(given, name)


def _support(name: str, given: object) -> Any:
    return None if given is None else _nested(name, given)


def _texts(name: str, given: object) -> tuple[str, ...]:
    values = [given] if isinstance(given, str) else _list(name, given)
    return tuple(dict.fromkeys(str(_option(name, str).checked(v, "a design")) for v in values))


def _recipe(name: str, given: object, may_be_empty: bool = True) -> str:
    if not isinstance(given, str):
        raise InputError(f'In a design, {name} must be the text of a recipe, such as "queen".')
    if may_be_empty and not given.strip():
        return ""
    try:
        recipe = recipe_in(given)
    except InputError as error:
        raise InputError(f"In a design, {name} is not valid. {error}") from None
    return given if GAP in given else str(recipe)


def _recipes(name: str, given: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_recipe(name, text, False) for text in _texts(name, given)))


def _truths(name: str, given: object) -> str | tuple[str, ...]:
    if not (recipes := _recipes(name, given)):
        raise InputError("A design needs a true W, in weights.")
    return recipes if len(recipes) > 1 else recipes[0]


def _estimators(name: str, given: object) -> tuple[str, ...]:
    def spelt(text: str) -> str:
        own = split_estimator(text)[1]
        own = own if own == UNMASKED and text.startswith("gme") else _recipe(text, own)
        return " @ ".join(filter(None, [text.partition("@")[0].strip(), own]))

    if not (texts := tuple(dict.fromkeys(map(spelt, _texts(name, given))))):
        raise InputError('A design needs at least one estimator, as in estimators=["ml"].')
    return texts


def _families(name: str, given: object) -> tuple[str, ...]:
    for family in (families := _texts(name, given)) or [None]:
        require_one_of("family", family, SEARCHABLE)
    return families


def _pairs(name: str, given: object, most: int = 100) -> list[tuple[str, Any]]:
    pairs = _list(name, given.items() if isinstance(given, Mapping) else given, most)
    if not all(isinstance(p, tuple) and len(p) == 2 and isinstance(p[0], str) for p in pairs):
        raise InputError(f"In a design, {name} must map names to values, not {given!r:.40}.")
    return pairs


def _ranges(name: str, given: object) -> tuple[Any, ...]:
    return tuple((key, _nested(name, ends, 1)) for key, ends in _pairs(name, given))


def _case(label: str, changes: object) -> tuple[str, Any]:
    changed = dict(_pairs(f"the case {label:.40}", changes))
    if fixed := [name for name in changed if name in _OF_THE_WHOLE or name not in _CHECKS]:
        raise InputError(f"The case {label:.40} cannot change {fixed[0]:.40}.")
    return label, tuple(checked_fields(changed).items())


def _sweep(name: str, given: object) -> tuple[Any, ...]:
    if len(pairs := _pairs(name, given)) > 2:
        raise InputError("A design sweeps one or two axes. Put the rest into cases.")
    axes: dict[str, tuple[Any, ...]] = {}
    for axis, values in pairs:
        require_one_of("axis", axis, AXES)
        if axis == "case":
            axes[axis] = tuple(_case(*each) for each in _pairs("the cases", values))
        else:
            listed = _list(f"the axis {axis}", values, 101)
            axes[axis] = tuple(dict.fromkeys(_CHECKS[axis](axis, value) for value in listed))
        if not axes[axis] or None in axes[axis]:
            raise InputError(f"The axis {axis} needs at least one value, and none may be empty.")
    if math.prod(map(len, axes.values())) > _MOST_POINTS:
        raise InputError(f"A sweep has at most {_MOST_POINTS:,} points. Use fewer values.")
    return tuple(axes.items())


def _scalar(option: Option, _: str, given: object) -> Any:
    return option.checked(given, "a design")


_CHECKS: dict[str, Callable[[str, object], Any]] = {
    **{option.name: partial(_scalar, option) for option in _SCALARS},
    **dict.fromkeys(("x_range", "spillovers"), _interval),
    **dict.fromkeys(("beta", "theta"), _numbers),
    **dict.fromkeys(("weights_east", "assumed"), _recipe),
    **dict.fromkeys(("beta_support", "rho_support", "error_support"), _support),
    "wrong": partial(_recipe, may_be_empty=False),
    "weights": _truths,
    "candidates": _recipes,
    "estimators": _estimators,
    "families": _families,
    "ranges": _ranges,
    "sweep": _sweep,
}


def checked_fields(given: Mapping[str, object]) -> dict[str, Any]:
    """Check each value and put it in its one frozen form, so that equal designs compare equal."""
    return {name: _CHECKS[name](name, value) for name, value in given.items()}


def check_together(design: "Design") -> None:
    """Refuse fields that do not go together, at one point of a sweep."""
    limits.REGIONS.check(design.n, "The simulated map has", "Lower n")
    limits.CELLS.check(design.n * design.periods, "One sample has", "Lower n or periods")
    for text in design.estimators:
        entry = split_estimator(text)[0]
        if design.model not in entry.models:
            raise InputError(
                f"{entry.label} is not for the model {design.model}, but for "
                f"{listing(entry.models)}. Remove it, or change the model."
            )
        if design.periods > 1 and not entry.takes_panels:
            raise InputError(f"{entry.label} takes one period. Remove it, or set periods to 1.")
        if design.effects != "pooled" and not entry.takes_effects:
            raise InputError(
                f'{entry.label} takes no fixed effects. Remove it, or set effects to "pooled".'
            )
    is_made = design.map in MAPS
    conflicts = {
        "A made map has no columns, so it takes no formula.": is_made and design.formula,
        "Spain has 47 provincial capitals and 15 regional ones, so n must be one of those.": (
            design.map == "capitals" and design.n not in (15, 47)
        ),
        "The real X cannot be drawn: remove x_range and redraw_x, or the formula.": (
            design.formula and (design.redraw_x or design.x_range)
        ),
        "Fixed effects need at least two periods, and no drawn spillovers.": (
            design.effects != "pooled" and (design.periods < 2 or design.spillovers)
        ),
        "beta needs at least the intercept.": not design.beta,
        "spillovers take the place of ρW, so they need the model lag.": (
            design.spillovers and design.model != "lag"
        ),
        "r2, shape and weights_east are for the model slx with one regressor.": (
            (design.r2 or design.shape != "linear" or design.weights_east)
            and (design.model != "slx" or len(design.beta) != 2)
        ),
        "Assume a kernel, by h or k, or a number of neighbours, but not both.": (
            design.neighbours and (design.h or design.k)
        ),
    }
    if conflict := next((text for text, is_so in conflicts.items() if is_so), None):
        raise InputError(conflict)
