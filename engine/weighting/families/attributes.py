"""Neighbours by the data, not the map: the same group, or like values (Anselin 1988, 3.1.3–4)."""

from dataclasses import replace

import numpy as np

from ... import limits
from ...numerics.arrays import Ints, Sparse, by_groups, row_of_entries, with_values
from ...regions.design import Variables
from ...regions.neighbour_index import NeighbourIndex
from ...regions.regions import Regions
from ...regions.space import Space
from ..link_features import groups_of, period_notes, scores_of
from ..links import Links, without_zeros
from .inverse import infinite_error
from .nearest import nearest_of


def _on_map(links: Links, regions: Regions, variables: Variables, places: Ints) -> Links:
    """Extend links among the complete regions to the whole map, with the others dropped."""
    matrix, n = links.matrix, len(variables.complete)
    pairs = places[row_of_entries(matrix)].astype(np.int32), places[matrix.indices].astype(np.int32)
    dropped = None if variables.complete.all() else ~variables.complete
    whole = Sparse((matrix.data, pairs), shape=(n, n))
    return Links(whole, (*variables.notes, *links.notes, *period_notes(regions)), dropped=dropped)


def block(space: Space, *, group: str, regions: Regions) -> Links:
    variables, groups = groups_of(regions, group)
    places = np.flatnonzero(variables.complete)
    _, groups, sizes = np.unique(groups[places], return_inverse=True, return_counts=True)
    limits.LINKS.check(int(sizes @ (sizes - 1)), "This W would have", "Use smaller groups")
    matrix = by_groups(groups)
    notes = () if matrix.nnz else (f"No two regions have the same {group}.",)
    return _on_map(Links(matrix, notes), regions, variables, places)


def economic(
    space: Space, *, variables: str, k: int, power: float, metric: str, regions: Regions
) -> Links:
    found, scores = scores_of(regions, variables)
    places = np.flatnonzero(found.complete)
    nearby = NeighbourIndex(scores[places], None, power=1 if metric == "manhattan" else 2)
    links = nearest_of(nearby, k, space.ids[places])
    if power:
        rows = row_of_entries(links.matrix)
        distances = nearby.between(rows, links.matrix.indices)
        if (is_equal := distances <= 1e-90 ** (1 / power)).any():
            raise infinite_error(space.ids[places[rows[is_equal]]], f"alike in {variables}")
        links = replace(links, matrix=without_zeros(with_values(links.matrix, distances**-power)))
    caution = (
        f"W is built from {variables}. The estimates hold only if that does not itself depend "
        "on the outcome."
    )
    return _on_map(replace(links, notes=(*links.notes, caution)), regions, found, places)
