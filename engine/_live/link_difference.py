"""Where two Ws differ. Arrays are in map order."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..numerics.arrays import Floats, Ints, Sparse, divide_rows, reduce_rows
from ..weighting.links import row_standardised
from .figures import Question

WEAKEST = 0.05
"""A weight below this share of its row's largest is no link, or a kernel would link everyone."""
_MOST_DRAWN = 4000


class LinkDifference(NamedTuple):
    unshared: Floats
    """The share of each region's weight that goes elsewhere under the other W."""
    only: list[tuple[Ints, Ints]]
    """For each W, the ends of the strongest linked pairs that the other lacks."""
    counts: list[int]
    shared: int

    @property
    def is_cut_short(self) -> bool:
        return max(self.counts) > _MOST_DRAWN


def _pairs(matrix: Sparse) -> Sparse:
    strong = matrix.multiply(divide_rows(matrix, reduce_rows(np.maximum, matrix)) >= WEAKEST)
    return Sparse(sparse.triu(strong + strong.T))


def link_difference(one: Question, other: Question) -> LinkDifference:
    matrices = [row_standardised(q.weights()._links.matrix).sorted_indices() for q in (one, other)]
    common = reduce_rows(np.add, matrices[0].minimum(matrices[1]))
    has_links = np.diff(matrices[0].indptr) + np.diff(matrices[1].indptr) > 0
    pairs = [_pairs(matrix) for matrix in matrices]
    own = [(a - a.multiply(b > 0)).tocoo() for a, b in (pairs, pairs[::-1])]
    strongest = [np.argsort(-each.data, kind="stable")[:_MOST_DRAWN] for each in own]
    return LinkDifference(
        np.where(has_links, np.clip(1 - common, 0, 1), np.nan),
        [(each.row[picks], each.col[picks]) for each, picks in zip(own, strongest, strict=True)],
        [each.nnz for each in own],
        pairs[0].nnz - own[0].nnz,
    )
