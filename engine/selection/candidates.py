"""The Ws to compare: a sensible set for a map, and each as something that can be built later."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..fitting.posing import sample_for
from ..fitting.registry import MODELS, estimator_for
from ..formatting import rounded
from ..numerics.arrays import Ints, Mask
from ..numerics.operator import SMALL
from ..options import Option, resolve
from ..regions.design import evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..regions.space import Space
from ..weighting import builder
from ..weighting.link_features import groups_of
from ..weighting.recipe import Recipe, make_recipe, parse_recipe
from ..weighting.tuning import Tuning
from ..weighting.weights import Weights
from .forms import forms_of

_NEIGHBOUR_COUNTS = (2, 3, 4, 5, 6, 8, 10, 15, 20, 30)
_MOST_LINKS_A_ROW = 200
_MOST_LINKS = 10_000_000
_MOST_COINCIDENT = 1_000_000  # links among points that share a location
_MOST_TRIED = 10_000  # regions, past which it takes too long to see if each W has islands
_SPECTRAL = Option(name="spectral", kind=bool, default=False, label="", help="")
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


def _is_crowded(space: Space) -> bool:
    """Say whether so many points coincide that any W but knn needs millions of links for them."""
    return space.nearby.locations.links > max(_MOST_COINCIDENT, _NEIGHBOUR_COUNTS[-1] * space.n)


def _is_affordable(space: Space, recipe: Recipe) -> bool:
    if space.n <= SMALL or recipe.family.size is None:
        return True
    links = resolve(recipe.family.size)(space, **recipe.options)
    return bool(links <= min(_MOST_LINKS_A_ROW * space.n, _MOST_LINKS))


def models_of(models: Iterable[str]) -> tuple[str, ...]:
    """Check the names of some models, or of one."""
    listed = [models] if isinstance(models, str) or not isinstance(models, Iterable) else models
    if not (names := tuple(dict.fromkeys(estimator_for(model, None).model for model in listed))):
        raise InputError('Name at least one model, as in models=["lag"].')
    return names


def zero_matters(models: Iterable[str], options: Mapping[str, object]) -> bool:
    """Say whether any model would depend on the zero of y, were W's rows of unequal sums."""
    for model in (model for model in models_of(models) if MODELS[model].parameter == "rho"):
        taken = {option.name for option in estimator_for(model, None).options}
        if "effects" not in taken or options.get("effects", "unit") not in ("unit", "both"):
            return True
    return False


def _spectral_recipes(space: Space) -> Iterator[str]:
    yield 'queen(scale="spectral")'
    for power in (1, 2, 3, 4) if space.nearby.nearest.all() else ():
        yield f'inverse(power={power}{cutoff_for(space)}, scale="spectral")'


def _may_have_islands(regions: Regions, recipe: Recipe, kept: Mask) -> bool:
    """Say whether a default W leaves islands among the ``kept`` regions. It builds few Ws."""
    space, name = regions.space, recipe.family.name
    if kept.all():
        if name in ("band", "inverse"):
            reach = recipe.options.get("d") or recipe.options.get("cutoff") or np.inf
            return bool(space.nearby.nearest.max() > float(str(reach)))
        if name not in ("queen", "rook", "gabriel"):
            return False
        recipe = make_recipe(name, (), {})  # a higher order has the same islands
    elif space.n > _MOST_TRIED:
        return True
    try:
        return bool(builder.build(regions, recipe).restricted_to(kept).islands)
    except InputError:  # its row in the comparison will say why
        return False


def _linked_defaults(regions: Regions, kept: Mask, is_spectral: bool) -> list[str]:
    """List the default recipes, with any islands among the ``kept`` regions linked."""
    space = regions.space
    if is_crowded := _is_crowded(space):
        texts = [f"knn(k={k})" for k in _NEIGHBOUR_COUNTS]
    else:
        texts = [*_default_recipes(space), *(_spectral_recipes(space) if is_spectral else ())]
    # One wide search for neighbours saves many narrow ones.
    if SMALL < space.n <= _MOST_TRIED and not is_crowded:
        with suppress(InputError):
            space.nearby.within(
                np.maximum(space.nearby.distance_to(48), space.nearby.typical_distance(100))
            )
    recipes = [recipe for recipe in map(parse_recipe, texts) if _is_affordable(space, recipe)]
    return [
        str(each.changed(islands="link") if _may_have_islands(regions, each, kept) else each)
        for each in recipes
    ]


def candidates(
    regions: Regions,
    formula: str | None = None,
    *,
    models: Iterable[str] = ("lag",),
    spectral: bool | None = None,
    weights: Iterable[builder.WeightsLike] = (),
    **options: object,
) -> list[str]:
    """List about 40 recipes that span the Ws in common use, with distances taken from the map.

    They are what `compare` and `diagnose` try by default. A small map gets fewer, as no region
    should neighbour most others, and a large one leaves out those with very many links: where
    thousands of points share locations, all but the nearest neighbours. One that
    would leave islands links them. An example's own W comes first, and then any files that
    `Regions.with_files` has added. Those that have values bring other forms of themselves, such as
    their strongest links. With no map, the user's own Ws and their forms are all there is.

    Parameters
    ----------
    regions : Regions
    formula : str, optional
        If its missing values drop regions, the islands that they leave are linked too.
    models, **options
        As for `compare`. They tell whether the zero of y can matter.
    spectral : bool, optional
        Whether to add contiguity and inverse distances that are scaled by their largest
        eigenvalue. By default they are added if no model lags y, or unit effects absorb its zero.
    weights : list, optional
        More Ws of your own, to list with their forms.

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
    models = models_of(models)
    if spectral is None:
        spectral = not zero_matters(models, options)
    is_spectral = bool(_SPECTRAL.checked(spectral, "candidates"))
    taken = estimator_for(models[0], None).options
    sample = sample_for(regions, {o.name: options.get(o.name, o.default) for o in taken})
    kept = evaluate(sample, parse_formula(formula).factors if formula else []).complete
    own = [str(make_recipe("file", (), {"path": name})) for name in regions.files or ()]
    given = [weights] if isinstance(weights, str | os.PathLike | Weights) else weights
    own += [candidate_of(regions, each).name for each in given]
    space, first = regions.space, [str(parse_recipe(regions.recipe))] if regions.recipe else []
    if space.has_map:
        key = "candidates", is_spectral, kept.tobytes(), limits.LINKS.value
        defaults = space.cache.get(key, lambda: _linked_defaults(regions, kept, is_spectral))
    else:
        stored = (name for name in space.stored if name not in space.tunings)
        own += [str(make_recipe("stored", (), {"name": name})) for name in stored]
        own, defaults = list(dict.fromkeys([*first, *own])), []
    forms = [form for each in own for form in forms_of(regions, each, is_spectral)]
    return list(dict.fromkeys([*first, *own, *forms, *defaults]))


def group_recipes(regions: Regions, rows: Ints, columns: Iterable[str]) -> tuple[str, ...]:
    """Write for each column the W that links its groups, if on these ``rows`` that is sparse."""
    found, n = [], len(rows)
    for column in columns:
        sizes = np.unique(groups_of(regions, column)[1][rows], return_counts=True)[1]
        if sizes @ (sizes - 1) <= min(_MOST_LINKS_A_ROW * n, _MOST_LINKS):
            values = {"group": column, "islands": "link" if sizes.min() == 1 else None}
            found.append(str(make_recipe("block", (), values)))
    return tuple(found)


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


def candidates_of(
    regions: Regions,
    given: Iterable[builder.WeightsLike] | None,
    formula: str | None = None,
    model: str = "lag",
    options: Mapping[str, Any] | None = None,
    current: builder.WeightsLike | None = None,
) -> list[Candidate]:
    """Check the given Ws, or else list the default ones: with no map, forms of the ``current``."""
    if given is None:
        own = [] if current is None or regions.space.has_map or regions.files else [current]
        given = candidates(regions, formula, models=[model], weights=own, **(options or {}))
    if not regions.space.has_map and given == []:
        raise InputError(
            "With no map, the candidates come from Ws of your own. Name one, as in "
            'candidates(regions, weights=["trade.csv"]).'
        )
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
