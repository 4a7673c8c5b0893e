"""Neighbours by the data, not the map: the same group, or like values (Anselin 1988, 3.1.3–4)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Ints, Sparse, by_groups, row_of_entries, with_values
from ...regions.design import Variables, evaluate
from ...regions.formulas import Factor, parse_formula, quoted
from ...regions.neighbour_index import NeighbourIndex
from ...regions.regions import Regions
from ...regions.space import Space
from ..links import Links, without_zeros
from .inverse import infinite_error
from .nearest import nearest_of

_OUTCOME = "_no_outcome_"


def _factors(regions: Regions, text: str) -> list[Factor]:
    """Parse one column by its plain name, or terms as in a formula."""
    code = quoted(text) if text in regions.table else text
    factors = parse_formula(f"{_OUTCOME} ~ {code}").factors[1:]
    if not factors:
        raise InputError(f"{text:.40} names no column of the data.")
    return factors


def _on_map(links: Links, regions: Regions, variables: Variables, places: Ints) -> Links:
    """Extend links among the complete regions to the whole map, with the others dropped."""
    matrix, n = links.matrix, len(variables.complete)
    pairs = places[row_of_entries(matrix)].astype(np.int32), places[matrix.indices].astype(np.int32)
    dropped = None if variables.complete.all() else ~variables.complete
    whole = Sparse((matrix.data, pairs), shape=(n, n))
    first = (
        f"W is built from the data of {each}, the first period." for each in regions.periods[:1]
    )
    return Links(whole, (*variables.notes, *links.notes, *first), dropped=dropped)


def block(space: Space, *, group: str, regions: Regions) -> Links:
    factors = _factors(regions, f"C({quoted(group)})" if group in regions.table else group)
    variables = evaluate(regions, factors)
    places = np.flatnonzero(variables.complete)
    codes = [pd.factorize(values[places])[0] for values in variables.values.values()]
    _, groups, sizes = np.unique(codes, axis=1, return_inverse=True, return_counts=True)
    limits.LINKS.check(int(sizes @ (sizes - 1)), "This W would have", "Use smaller groups")
    matrix = by_groups(groups.ravel())
    notes = () if matrix.nnz else (f"No two regions have the same {group}.",)
    return _on_map(Links(matrix, notes), regions, variables, places)


def _standardised(factor: Factor, values: Any) -> Any:
    if isinstance(values, pd.Categorical):
        raise InputError(f"{factor.label} holds categories, which have no distance. Use block.")
    if not np.ptp(values):
        raise InputError(f"{factor.label} is constant, so it puts no region nearer than another.")
    values = values / np.abs(values).max()
    return (values - values.mean()) / values.std()


def economic(
    space: Space, *, variables: str, k: int, power: float, metric: str, regions: Regions
) -> Links:
    found = evaluate(regions, _factors(regions, variables))
    places = np.flatnonzero(found.complete)
    scores = [_standardised(factor, values[places]) for factor, values in found.values.items()]
    nearby = NeighbourIndex(np.column_stack(scores), None, power=1 if metric == "manhattan" else 2)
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
