"""Where two Ws on the same map differ."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..numerics.arrays import Sparse, divide_rows, reduce_rows
from ..options import resolve
from ..weighting.links import row_standardised
from ..weighting.weights import Weights


class LinkDifference:
    """The links that only one of two Ws has, and how much of each region's weight differs.

    Attributes
    ----------
    unshared : Series
        By id, the share of a region's weight that goes elsewhere under the other W.
    only : list of sparse arrays
        For each W, the linked pairs that the other lacks, in map order.
    shared : int
        How many linked pairs both have.
    """

    WEAKEST = 0.05
    """A weight below this share of its row's largest is no link, or a kernel would link all."""

    def __init__(self, first: Weights, second: Weights) -> None:
        self.space, self.recipes = first.space, (first.recipe, second.recipe)
        one, other = (row_standardised(w.links.matrix).sorted_indices() for w in (first, second))
        common = reduce_rows(np.add, one.minimum(other))
        has_links = np.diff(one.indptr) + np.diff(other.indptr) > 0
        shares = np.where(has_links, np.clip(1 - common, 0, 1), np.nan)
        self.unshared = pd.Series(shares, pd.Index(self.space.ids, name="id"), name="unshared")
        pairs = [self._linked_pairs(one), self._linked_pairs(other)]
        self.only = [Sparse(a - a.multiply(b > 0)) for a, b in (pairs, pairs[::-1])]
        self.shared = pairs[0].nnz - self.only[0].nnz

    def _linked_pairs(self, matrix: Sparse) -> Sparse:
        is_strong = divide_rows(matrix, reduce_rows(np.maximum, matrix)) >= self.WEAKEST
        strong = matrix.multiply(is_strong)
        return Sparse(sparse.triu(strong + strong.T))

    def plot(self) -> Any:
        """Map the links that only one W has, over the share of weight that differs."""
        return resolve("plotting.comparison:link_difference")(self)
