"""The k nearest neighbours."""

import math

import numpy as np

from ... import limits
from ...errors import InputError
from ...numerics.arrays import from_pairs, row_of_entries
from ...phrases import counted
from ...regions.nearby import SLACK
from ...regions.space import Space
from ..links import Links


def size(space: Space, *, k: int) -> float:
    return k * space.n if k < space.n else math.inf


def knn(space: Space, *, k: int) -> Links:
    if k >= space.n:
        raise InputError(
            f"knn(k={k}) needs more than {k:,} regions, and the map has {space.n:,}. Lower k."
        )
    limits.LINKS.check(k * space.n, "This W would have", "Lower k")
    last = space.nearby.distance_to(k)
    candidates = space.nearby.within(last)
    rows, columns = row_of_entries(candidates), candidates.indices
    tied_rows = int((np.diff(candidates.indptr) > k).sum())
    if not tied_rows:
        return Links(from_pairs(rows, columns, space.n))
    is_tied = candidates.data * SLACK >= last[rows]
    columns = columns[np.lexsort((columns, is_tied, rows))]
    keep = np.arange(len(rows)) - candidates.indptr[rows] < k
    note = (
        f"In {counted(tied_rows, 'region')}, several others tie for the last of the {k} nearest "
        "places. Ties go to the lowest x, then y, then id."
    )
    return Links(from_pairs(rows[keep], columns[keep], space.n), (note,))
