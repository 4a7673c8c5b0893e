"""The k nearest neighbours."""

import math
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...formatting import Note, counted
from ...numerics.arrays import Mask, Sparse, from_pairs, row_of_entries
from ...regions.neighbour_index import SLACK, NeighbourIndex
from ...regions.space import Space
from ...regions.stretched import StretchedIndex
from ..links import Links


def size(space: Space, *, k: int, stretch: float | None = None, **_: Any) -> float:
    return k * space.n * (stretch or 1) if k < space.n else math.inf


def check_count(k: int, n: int) -> None:
    if k >= n:
        raise InputError(f"k={k} needs more than {k:,} regions, and there are {n:,}. Lower k.")
    limits.LINKS.check(k * n, "This W would have", "Lower k")


def knn(space: Space, *, k: int, **distance: Any) -> Links:
    return nearest_of(space.nearby_by(**distance), k, space.ids)


def nearest_of(nearby: NeighbourIndex | StretchedIndex, k: int, ids: Any) -> Links:
    """Link each place in ``nearby`` to its k nearest. ``ids`` are theirs, in map order."""
    check_count(k, len(ids))
    if nearby.locations.links > 2 * (k + 2) * len(ids):
        # Ties go to the first, so of many points at one location only k + 1 are anyone's neighbour.
        # One more shows that there is a tie, and the rest have the same neighbours as that one.
        kept, places = np.unique(nearby.locations.stand_ins(k + 2), return_inverse=True)
        few, has_tie = _nearest(nearby.among(kept), k)
        rows, has_tie = few[places], has_tie[places]
        matrix = from_pairs(row_of_entries(rows), kept[rows.indices], len(ids))
    else:
        matrix, has_tie = _nearest(nearby, k)
    if not len(tied := ids[has_tie]):
        return Links(matrix)
    text = (
        f"In {counted(len(tied), 'region')}, several others tie for the last of the {k} nearest "
        "places. Ties go to the lowest x, then y, then id."
    )
    return Links(matrix, (Note(text, tied),))


def _nearest(nearby: NeighbourIndex | StretchedIndex, k: int) -> tuple[Sparse, Mask]:
    """Link each place to its k nearest, and mark where several tie for the last."""
    last = nearby.distance_to(k)
    candidates = nearby.within(last)
    rows, columns = row_of_entries(candidates), candidates.indices
    has_tie = np.diff(candidates.indptr) > k
    if not has_tie.any():
        return from_pairs(rows, columns, len(last)), has_tie
    is_tied = candidates.data * SLACK >= last[rows]
    columns = columns[np.lexsort((columns, is_tied, rows))]
    keep = np.arange(len(rows)) - candidates.indptr[rows] < k
    return from_pairs(rows[keep], columns[keep], len(last)), has_tie
