"""`weights`: from a recipe, or a matrix with ids, to a W on a map."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Sparse
from ..options import resolve
from ..regions.regions import Regions, require_regions
from ..regions.space import Space
from .families.stored import store, stored
from .links import Links, with_islands_handled, without
from .recipe import Recipe, make_recipe, parse_recipe
from .weights import Weights

WeightsLike = str | Weights | tuple[Any, Iterable[object]]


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
    recipe : str, Weights, matrix, or (matrix, ids)
        Text such as ``"knn(k=6)"``, or a SciPy sparse or NumPy matrix, which is matched by id.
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
        return Weights(space, recipe._recipe.changed(**overrides), _moved(recipe, space))
    if isinstance(recipe, str):
        tree = parse_recipe(recipe)
    elif ids is None:
        raise InputError(
            'W must be a recipe such as "queen", or a matrix with the id of each row: '
            "whichw.weights(regions, matrix, ids=ids). Rows are never matched by position."
        )
    else:
        tree = make_recipe("stored", (), {"name": store(space, recipe, ids)})
    return build(space, tree.changed(**overrides))


def build(space: Space, recipe: Recipe) -> Weights:
    return Weights(space, recipe, _links(space, recipe))


def _links(space: Space, recipe: Recipe) -> Links:
    parts = [
        with_islands_handled(_links(space, part), space, str(part["islands"]))
        for part in recipe.parts
    ]
    links: Links = resolve(recipe.family.builder)(space, *parts, **recipe.options)
    limits.LINKS.check(links.matrix.nnz, "This W has", "Shorten its reach")
    return links


def _moved(w: Weights, space: Space) -> Links:
    """The links of a W that was built on other regions, matched to these by id."""
    links, source = w._links, w._space
    if source is space:
        return links
    moved = stored(space, name=store(space, links.matrix, source.ids))
    places = pd.Index(source.ids).get_indexer(space.ids)
    sizes = None if links.row_sizes is None else links.row_sizes[places]
    moved = replace(moved, notes=links.notes + moved.notes, row_sizes=sizes)
    return moved if links.dropped is None else without(moved, np.asarray(links.dropped[places]))
