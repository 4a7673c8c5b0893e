"""`weights`: from a recipe, or a matrix with ids, to a W on a map."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Sparse
from ..options import resolve
from ..regions.ids import match_ids
from ..regions.regions import Regions, require_regions
from ..regions.space import Space
from .families.kernel import rough_kernel
from .families.user_supplied import Files, file_content, store, stored
from .io.matching import matrix_on_map
from .io.matrix import LabelledMatrix, from_frame, from_libpysal, labelled, on_map
from .links import Links, with_islands_handled, without
from .recipe import Recipe, looks_like_path, make_recipe, parse_recipe, part_at, paths_to
from .registry import FAMILIES
from .tuning import Tuning
from .weights import Weights

WeightsLike: TypeAlias = (
    str | os.PathLike[str] | Weights | pd.DataFrame | tuple[Any, Iterable[object]]
)


def weights(
    regions: Regions,
    recipe: WeightsLike | Sparse,
    *,
    scale: str | None = None,
    islands: str | None = None,
    ids: Iterable[object] | None = None,
    files: Mapping[str, bytes] | None = None,
) -> Weights:
    """Build a spatial weights matrix.

    Parameters
    ----------
    regions : Regions
    recipe : str, path, Weights, libpysal W or Graph, DataFrame, matrix, or (matrix, ids)
        Text such as ``"knn(k=6)"``, or a W of your own, which is matched by id. A matrix is a
        SciPy sparse or NumPy array. A DataFrame has the ids on both axes.
    scale : {"row", "spectral", "none"}, optional
        Overrides the recipe's own, which is ``"row"`` unless it says otherwise.
    islands : {"keep", "drop", "link"}, optional
        Overrides the recipe's own, which is ``"keep"`` unless it says otherwise.
    ids : sequence, optional
        The region of each row of a matrix.
    files : mapping of str to bytes, optional
        Short for ``regions.with_files(files)``, which serves `fit` and every other call too.

    Returns
    -------
    Weights

    Examples
    --------
    >>> ww.weights(ww.example("small_grid"), "rook").neighbours("A1")
    {'A2': 0.5, 'B1': 0.5}
    """
    require_regions(regions)
    regions = regions if files is None else regions.with_files(files)
    space = regions.space
    overrides = {"scale": scale, "islands": islands}
    overrides = {name: value for name, value in overrides.items() if value is not None}
    if isinstance(recipe, tuple) and len(recipe) == 2:
        recipe, ids = recipe
    if isinstance(recipe, Weights):
        if recipe.space is space and not overrides:
            return recipe
        changed = recipe.parsed_recipe.changed(**overrides)
        return Weights(regions, changed, _moved(recipe, space), recipe.tuning)
    if isinstance(recipe, str | os.PathLike):
        tree = recipe_of(recipe)
    else:
        links = matrix_on_map(_with_ids(recipe, ids), regions)
        tree = make_recipe("stored", (), {"name": store(space, links)})
    return build(regions, tree.changed(**overrides) if overrides else tree)


def _with_ids(matrix: Any, ids: Iterable[object] | None) -> LabelledMatrix:
    found = from_libpysal(matrix)
    if found is None and ids is not None:
        found = labelled(matrix, ids)
    if found is None and isinstance(matrix, pd.DataFrame):
        found = from_frame(matrix)
    if found is None:
        raise InputError(
            'W must be a recipe such as "queen", or a matrix with the id of each row: '
            "whichw.weights(regions, matrix, ids=ids). Rows are never matched by position."
        )
    return found


def kept(space: Space, matrix: Sparse, kind: str) -> str:
    """Store a W of whichw's own making, which is in map order, and return its name."""
    return store(space, on_map(labelled(matrix, space.ids), space), kind)


def recipe_of(text: str | os.PathLike[str]) -> Recipe:
    """Parse a recipe, or make that of the file which the text names."""
    if isinstance(text, str) and text.endswith(")") and text.partition("(")[0] in FAMILIES:
        return parse_recipe(text)
    if isinstance(text, str) and not looks_like_path(text):
        is_bare_name = text.isidentifier() and text not in FAMILIES
        if not (is_bare_name and os.path.isfile(text)):
            return parse_recipe(text)
    return make_recipe("file", (), {"path": os.fspath(text)})


def build(
    regions: Regions,
    recipe: Recipe,
    files: Files | None = None,
    tuning: Tuning | None = None,
    rough: bool = False,
) -> Weights:
    """Build the W of a parsed recipe. ``files`` reads its files, in place of the regions.

    With ``rough``, a wide kernel's weights are good to only about six digits, and come faster.
    """
    if files is None:
        files = partial(file_content, regions)
    names = (part_at(recipe, path)["name"] for path in paths_to(recipe, "stored"))
    tuning = next(filter(None, (regions.space.tunings.get(str(name)) for name in names)), tuning)
    return Weights(regions, recipe, _links(regions, recipe, files, rough), tuning)


def _links(regions: Regions, recipe: Recipe, files: Files, rough: bool) -> Links:
    space, family = regions.space, recipe.family
    if family.needs_map and not space.has_map:
        raise InputError(
            f"{family.name} needs to know where the regions lie, and these have no map. Use a W "
            "from a file, or one from the columns: block or economic."
        )
    parts = [
        with_islands_handled(_links(regions, part, files, rough), space, str(part["islands"]))
        for part in recipe.parts
    ]
    sources: dict[str, Any] = {"regions": regions, "files": files}
    needed = {"files": sources, "regions": {"regions": regions}}.get(family.needs, {})
    is_rough = rough and family.name == "kernel"
    builder: Any = rough_kernel if is_rough else resolve(family.builder)
    links: Links = builder(space, *parts, **recipe.options, **needed)
    limits.LINKS.check(links.matrix.nnz, "This W has", "Shorten its reach")
    return links


def _moved(w: Weights, space: Space) -> Links:
    """Match the links of a W that was built on other regions to these, by id."""
    links, source = w.links, w.space
    if source is space:
        return links
    matrix = LabelledMatrix(links.matrix, source.ids.tolist())
    moved = stored(space, name=store(space, on_map(matrix, space)))
    places = match_ids(source.ids.tolist(), space.ids.tolist(), "W").places
    sizes = None if links.row_sizes is None else links.row_sizes[places]
    moved = replace(moved, notes=links.notes + moved.notes, row_sizes=sizes)
    return moved if links.dropped is None else without(moved, np.asarray(links.dropped[places]))
