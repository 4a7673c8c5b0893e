import numpy as np
from numpy.testing import assert_allclose

import whichw as ww
from whichw.selection import LinkDifference


def test_the_counts_and_shares_are_those_of_dense_matrices():
    regions = ww.example("columbus")
    pair = [ww.weights(regions, recipe) for recipe in ("queen", "knn(k=4)")]
    found, (one, other) = LinkDifference(*pair), (w.sparse.toarray() for w in pair)
    first, second = (np.triu(w + w.T) > 0 for w in (one, other))
    assert [only.nnz for only in found.only] == [(first & ~second).sum(), (second & ~first).sum()]
    assert found.shared == (first & second).sum()
    assert_allclose(found.unshared[list(pair[0].ids)], abs(one - other).sum(1) / 2, atol=1e-12)
