"""Tilted supports and rows of W, against sums of exponentials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import logsumexp, softmax

from whichw.entropy.one_period import TiltedRows
from whichw.entropy.supports import Support


def plain(priors, values, tilts):
    exponents = np.where(priors > 0, tilts[:, None] * values, -np.inf)
    logs = exponents + np.log(np.where(priors > 0, priors, 1))
    weights = softmax(logs, axis=1)
    means = (weights * values).sum(axis=1)
    variances = (weights * (values - means[:, None]) ** 2).sum(axis=1)
    return logsumexp(logs, axis=1).sum(), exponents.max(axis=1).sum(), means, variances


@pytest.mark.parametrize("size", [0, 0.03, 0.2, 3, 1000])
@pytest.mark.parametrize("points", [[-2, 0, 2], [3, -1, 0.5, 0.5, 7], [0, 1]])
def test_a_support(points, size):
    tilts = size * np.random.default_rng(0).normal(size=2000)
    expected = plain(np.full(len(points), 1 / len(points)), np.array(points), tilts)
    for found, wanted in zip(Support.of(points, "β").tilted(tilts), expected, strict=True):
        assert_allclose(found, wanted, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("size", [0, 0.03, 0.2, 3, 1000])
def test_the_rows_of_a_cross_section_with_an_island(size):
    rng = np.random.default_rng(0)
    prior = rng.uniform(size=(200, 200)) * (rng.uniform(size=(200, 200)) < 0.1)
    prior /= prior.sum(axis=1, keepdims=True)
    prior[0] = 0
    y, tilts = 40 + rng.normal(size=200), size * rng.normal(size=200)
    found = TiltedRows(sparse.csr_array(prior), y[:, None]).tilted(tilts[:, None])
    log_sum, largest, means, variances = plain(prior[1:], y, tilts[1:])
    assert_allclose(found[:2], [log_sum, largest], rtol=1e-12, atol=1e-12)
    assert_allclose(np.hstack(found[2:]), np.c_[np.r_[0, means], np.r_[0, variances]], atol=1e-11)
