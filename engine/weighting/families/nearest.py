"""The k nearest neighbours."""

import math
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...formatting import Note, counted
from ...numerics.arrays import from_pairs, row_of_entries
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
    last = nearby.distance_to(k)
    candidates = nearby.within(last)
    rows, columns = row_of_entries(candidates), candidates.indices
    tied = ids[np.diff(candidates.indptr) > k]
    if not len(tied):
        return Links(from_pairs(rows, columns, len(ids)))
    is_tied = candidates.data * SLACK >= last[rows]
    columns = columns[np.lexsort((columns, is_tied, rows))]
    keep = np.arange(len(rows)) - candidates.indptr[rows] < k
    text = (
        f"In {counted(len(tied), 'region')}, several others tie for the last of the {k} nearest "
        "places. Ties go to the lowest x, then y, then id."
    )
    return Links(from_pairs(rows[keep], columns[keep], len(ids)), (Note(text, tied),))
