"""`weights`: from a recipe, or a matrix with ids, to a W on a map."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Sparse
from ..options import resolve
from ..regions.ids import match_ids
from ..regions.regions import Regions, require_regions
from ..regions.space import Space
from .exchange.formats import FILE_FORMATS
from .exchange.matrix import Labelled, from_libpysal, labelled
from .families.own import Files, local_file, store, stored
from .links import Links, with_islands_handled, without
from .recipe import Recipe, make_recipe, parse_recipe, part_at, paths_to
from .tuning import Tuning
from .weights import Weights

WeightsLike = str | os.PathLike[str] | Weights | tuple[Any, Iterable[object]]


def weights(
    regions: Regions,
    recipe: WeightsLike | Sparse,
    *,
    scale: str | None = None,
    islands: str | None = None,
    ids: Iterable[object] | None = None,
) -> Weights:
    """Build a spatial weights matrix.

    Parameters
    ----------
    regions : Regions
    recipe : str, path, Weights, libpysal W or Graph, matrix, or (matrix, ids)
        Text such as ``"knn(k=6)"``, or a W of your own, which is matched by id. A matrix is a
        SciPy sparse or NumPy array.
    scale : {"row", "spectral", "none"}, optional
        Overrides the recipe's own, which is ``"row"`` unless it says otherwise.
    islands : {"keep", "drop", "link"}, optional
        Overrides the recipe's own, which is ``"keep"`` unless it says otherwise.
    ids : sequence, optional
        The region of each row of a matrix.
    """
    require_regions(regions)
    space = regions._space
    overrides = {"scale": scale, "islands": islands}
    overrides = {name: value for name, value in overrides.items() if value is not None}
    if isinstance(recipe, tuple) and len(recipe) == 2:
        recipe, ids = recipe
    if isinstance(recipe, Weights):
        if recipe._space is space and not overrides:
            return recipe
        changed = recipe._recipe.changed(**overrides)
        return Weights(regions, changed, _moved(recipe, space), recipe._tuning)
    if isinstance(recipe, str | os.PathLike):
        tree = recipe_of(recipe)
    elif found := from_libpysal(recipe):
        tree = make_recipe("stored", (), {"name": store(space, found)})
    elif ids is None:
        raise InputError(
            'W must be a recipe such as "queen", or a matrix with the id of each row: '
            "whichw.weights(regions, matrix, ids=ids). Rows are never matched by position."
        )
    else:
        tree = make_recipe("stored", (), {"name": store(space, labelled(recipe, ids))})
    return build(regions, tree.changed(**overrides), local_file)


def recipe_of(text: str | os.PathLike[str]) -> Recipe:
    """The recipe that some text spells, or that of the file which it names."""
    suffixes = tuple(format.suffix for format in FILE_FORMATS.values())
    if isinstance(text, str) and not text.lower().endswith(suffixes):
        return parse_recipe(text)
    return make_recipe("file", (), {"path": os.fspath(text)})


def build(regions: Regions, recipe: Recipe, files: Files, tuning: Tuning | None = None) -> Weights:
    names = (part_at(recipe, path)["name"] for path in paths_to(recipe, "stored"))
    tuning = next(filter(None, (regions._space.tunings.get(str(name)) for name in names)), tuning)
    return Weights(regions, recipe, _links(regions, recipe, files), tuning)


def _links(regions: Regions, recipe: Recipe, files: Files) -> Links:
    space, family = regions._space, recipe.family
    parts = [
        with_islands_handled(_links(regions, part, files), space, str(part["islands"]))
        for part in recipe.parts
    ]
    sources = {"regions": regions, "files": files}
    needed = {name: source for name, source in sources.items() if name == family.needs}
    links: Links = resolve(family.builder)(space, *parts, **recipe.options, **needed)
    limits.LINKS.check(links.matrix.nnz, "This W has", "Shorten its reach")
    return links


def _moved(w: Weights, space: Space) -> Links:
    """The links of a W that was built on other regions, matched to these by id."""
    links, source = w._links, w._space
    if source is space:
        return links
    moved = stored(space, name=store(space, Labelled(links.matrix, source.ids.tolist())))
    places = match_ids(source.ids.tolist(), space.ids.tolist(), "W").places
    sizes = None if links.row_sizes is None else links.row_sizes[places]
    moved = replace(moved, notes=links.notes + moved.notes, row_sizes=sizes)
    return moved if links.dropped is None else without(moved, np.asarray(links.dropped[places]))
