"""The candidates that are made from a W of the user's own."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Sparse, divide_rows, reduce_rows
from ..regions.regions import Regions
from ..weighting.builder import build
from ..weighting.recipe import Recipe, make_recipe, parse_recipe

_STRONGEST = (1, 2, 3, 4, 6, 8, 10, 15, 20)
_MOST_LINKS = 5_000_000


def _of_values(raw: Sparse) -> Iterator[tuple[str, dict[str, Any]]]:
    counts = np.diff(raw.indptr)
    yield from (("strongest", {"k": k}) for k in _STRONGEST if k < np.median(counts))
    shares = (25, 50, 75, 90)
    cuts = np.percentile(raw.data, (0, *shares), method="lower")
    for share, rise in zip(shares, np.diff(cuts), strict=True):
        if rise and counts.mean() * (1 - share / 100) > 1.5:
            yield "threshold", {"percentile": share}
    is_sparse = raw.nnz < len(counts) ** 2 / 2  # or equal weights would link everyone alike
    yield from (("power", {"power": power}) for power in (0, 0.5, 2) if power or is_sparse)


def _higher_orders(recipe: Recipe, raw: Sparse) -> Iterator[Recipe]:
    n, mean = raw.shape[0], raw.nnz / raw.shape[0]
    reached = steps = raw.sign()
    for order in (2, 3):
        if reached.nnz * mean > 10 * _MOST_LINKS:
            return
        wider = reached + reached @ steps
        links = wider.nnz - np.count_nonzero(wider.diagonal())
        if (
            not reached.nnz - np.count_nonzero(reached.diagonal())
            < links
            <= min(0.6 * n * n, _MOST_LINKS)
        ):
            return
        reached = wider
        yield make_recipe("higher_order", [recipe], {"order": order})
        if order == 2:
            ring = make_recipe("higher_order", [recipe], {"order": 2, "exact": True})
            yield from (
                make_recipe("mix", [recipe, ring], {"eta": eta}) for eta in (0.1, 0.25, 0.5)
            )


def forms_of(regions: Regions, weights: str, is_spectral: bool = False) -> list[str]:
    """List other forms of a W: its strongest links, thresholds, powers, higher orders and more.

    A W of links alone gets some only if there is no map, whose own families would do as much.
    """
    try:
        recipe = parse_recipe(weights).changed(scale=None, islands=None)
        raw = build(regions, recipe).links.raw
    except InputError:  # its own row in a comparison will say why
        return []
    shares = divide_rows(raw, reduce_rows(np.maximum, raw)).data
    has_values = bool(raw.nnz) and shares.min() < 0.999
    if not raw.nnz or (regions.space.has_map and not has_values):
        return []
    forms = list(_of_values(raw)) if has_values else []
    pattern = raw if has_values else raw.sign()
    if abs(pattern - pattern.T).max() > 1e-6 * pattern.max():
        forms.append(("symmetric", {"rule": "mean" if has_values else "either"}))
    found = [make_recipe(name, [recipe], values) for name, values in forms]
    found += _higher_orders(recipe, raw)
    if is_spectral:
        whole = recipe if has_values else make_recipe("power", [recipe], {"power": 0})
        found.append(whole.changed(scale="spectral"))
    return list(map(str, found))
