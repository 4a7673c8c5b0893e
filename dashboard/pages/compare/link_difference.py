"""Where two Ws differ. Arrays are in map order."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from whichw.numerics.arrays import Floats, Sparse, divide_rows, reduce_rows
from whichw.study.strongest import DrawnLinks
from whichw.weighting.links import row_standardised

from ...state.request import FitRequest

WEAKEST = 0.05
"""A weight below this share of its row's largest is no link, or a kernel would link everyone."""


class LinkDifference(NamedTuple):
    unshared: Floats
    """The share of each region's weight that goes elsewhere under the other W."""
    only: list[DrawnLinks]
    """For each W, the linked pairs that the other lacks."""
    counts: list[int]
    shared: int


def _pairs(matrix: Sparse) -> Sparse:
    strong = matrix.multiply(divide_rows(matrix, reduce_rows(np.maximum, matrix)) >= WEAKEST)
    return Sparse(sparse.triu(strong + strong.T))


def link_difference(one: FitRequest, other: FitRequest) -> LinkDifference:
    matrices = [row_standardised(q.weights().links.matrix).sorted_indices() for q in (one, other)]
    common = reduce_rows(np.add, matrices[0].minimum(matrices[1]))
    has_links = np.diff(matrices[0].indptr) + np.diff(matrices[1].indptr) > 0
    pairs = [_pairs(matrix) for matrix in matrices]
    own = [Sparse(a - a.multiply(b > 0)) for a, b in (pairs, pairs[::-1])]
    return LinkDifference(
        np.where(has_links, np.clip(1 - common, 0, 1), np.nan),
        [DrawnLinks(each, np.arange(len(common))) for each in own],
        [each.nnz for each in own],
        pairs[0].nnz - own[0].nnz,
    )
