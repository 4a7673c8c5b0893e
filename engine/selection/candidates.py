"""The Ws to compare: a sensible set for a map, and each as something that can be built later."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ..errors import InputError
from ..formatting import rounded
from ..numerics.operator import SMALL
from ..options import resolve
from ..regions.regions import Regions, require_regions
from ..regions.space import Space
from ..weighting import builder
from ..weighting.recipe import Recipe, parse_recipe
from ..weighting.tuning import Tuning
from ..weighting.weights import Weights

_NEIGHBOUR_COUNTS = (2, 3, 4, 5, 6, 8, 10, 15, 20, 30)
_MOST_LINKS_A_ROW = 200
_MOST_LINKS = 10_000_000
_CONTIGUITY = ("queen", "rook", "bishop", "delaunay", "gabriel", "border")


@dataclass(frozen=True, slots=True)
class Candidate:
    """A W that is built only when it is needed, so that a large map holds one at a time."""

    name: str
    """The recipe, or whatever was given in place of one."""
    build: Callable[[], Weights] = field(compare=False)
    tuning: Tuning | None = None
    is_recipe: bool = field(default=False, compare=False)
    """Whether it was given as text, and not as a W in hand."""


def group_of(recipe: Recipe) -> str:
    """Name the group of families that shares one prior weight."""
    if recipe.family.parts == 1:
        return group_of(recipe.parts[0])
    return "contiguity" if recipe.family.name in _CONTIGUITY else recipe.family.name


def cutoff_for(space: Space) -> str:
    """Write the option that keeps an inverse distance sparse, if the map is large."""
    if space.n <= SMALL:
        return ""
    return f", cutoff={rounded(space.nearby.typical_distance(100)):g}"


def _default_recipes(space: Space) -> Iterator[str]:
    nearby, most = space.nearby, max(space.n / 2, 3)
    yield "queen"
    yield from () if space.has_points else ("rook",)
    yield from (f"queen(order={order})" for order in (2, 3) if 3 * order * (order + 1) < most)
    yield "gabriel"
    yield from (f"knn(k={k})" for k in _NEIGHBOUR_COUNTS if k < most)
    # Just past a typical distance, so that rounding cannot cut a ring of a grid.
    radii = [1.01 * nearby.typical_distance(k) for k in (3, 5, 8, 12, 20, 35) if k < most]
    yield from (f"band(d={rounded(radius)})" for radius in radii)
    if nearby.nearest.all():
        yield from (f"inverse(power={power}{cutoff_for(space)})" for power in (1, 2, 3, 4))
    for k, widths in ((1, (0.3, 0.5, 1)), (2, (0.7, 1, 1.5, 2.2)), (4, (1.5, 2.5, 4))):
        yield from (f"kernel(h={rounded(width * nearby.spacing)}, k={k})" for width in widths)
    yield from (f"adaptive(k={k})" for k in (6, 12, 24, 48) if k < most)


def _is_affordable(space: Space, recipe: Recipe) -> bool:
    if space.n <= SMALL or recipe.family.size is None:
        return True
    links = resolve(recipe.family.size)(space, **recipe.options)
    return bool(links <= min(_MOST_LINKS_A_ROW * space.n, _MOST_LINKS))


def candidates(regions: Regions) -> list[str]:
    """List about 40 recipes that span the Ws in common use, with distances taken from the map.

    They are what `compare` and `diagnose` try by default. A small map gets fewer, as no region
    should neighbour most others, and a large one leaves out those with very many links.

    Parameters
    ----------
    regions : Regions

    Returns
    -------
    list of str
        Recipes, whose distances are in ``regions.unit``.

    Examples
    --------
    >>> ww.candidates(ww.example("columbus"))[:3]
    ['queen', 'rook', 'queen(order=2)']
    """
    require_regions(regions)
    space = regions.space
    recipes = dict.fromkeys(
        map(parse_recipe, filter(None, [regions.recipe, *_default_recipes(space)]))
    )
    return [str(recipe) for recipe in recipes if _is_affordable(space, recipe)]


def candidate_of(regions: Regions, given: builder.WeightsLike | Candidate) -> Candidate:
    if isinstance(given, Candidate):
        return given
    if not isinstance(given, str | os.PathLike):
        w = builder.weights(regions, given)
        return Candidate(w.recipe, lambda: w, w.tuning)
    try:
        name = str(builder.recipe_of(given))
    except InputError:  # building it will say why, in its own row
        name = str(given)
    return Candidate(name, partial(builder.weights, regions, given), is_recipe=True)


def candidates_of(regions: Regions, given: Iterable[builder.WeightsLike] | None) -> list[Candidate]:
    if given is None:
        given = candidates(regions)
    if isinstance(given, str | os.PathLike | Weights):
        given = [given]
    if not isinstance(given, Iterable) or not (given := list(given)):
        raise InputError('The candidates must be a list of Ws, as in ["queen", "knn(k=4)"].')
    return distinct(candidate_of(regions, each) for each in given)


def distinct(found: Iterable[Candidate]) -> list[Candidate]:
    """Keep the first candidate of each name."""
    by_name: dict[str, Candidate] = {}
    for candidate in found:
        by_name.setdefault(candidate.name, candidate)
    return list(by_name.values())
