"""The matrices of neighbours' neighbours, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import point_frame

import whichw as ww
from whichw.models.positive_definite import SandwichFactoriser


@pytest.mark.parametrize("n", [60, 400])  # dense, and by fronts
@pytest.mark.parametrize("recipe", ["knn(k=4)", 'band(d=1.2, scale="none")', 'economic("x", k=3)'])
def test_the_determinant_and_the_solves(n, recipe):
    w = ww.weights(ww.load(point_frame(n), id="id"), recipe).operator
    rng, factoriser = np.random.default_rng(0), SandwichFactoriser(w, "")
    block, some = rng.normal(size=(n, 3)), np.maximum(rng.normal(size=n), 0)
    for lam, variances in ((0.7, some), (0, some), (-1.3, 50 * some), (0.4, 0 * some)):
        b = np.eye(n) - lam * w.dense
        matrix = 0.3 * np.eye(n) + b @ np.diag(variances) @ b.T
        found = factoriser.factored(0.3, lam, variances)
        assert found.log_det == pytest.approx(np.linalg.slogdet(matrix)[1], rel=1e-10)
        assert factoriser.factored(0.3, lam, variances, solves=False).log_det == found.log_det
        assert_allclose(matrix @ found.solve(block), block, atol=1e-8)
        assert_allclose(matrix @ found.solve(block[:, 0]), block[:, 0], atol=1e-8)


def test_too_large_a_one_is_refused_before_any_fit_with_a_model_that_needs_none(monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_FACTORS", "1000")
    monkeypatch.setattr("whichw.models.error.maximum_likelihood", None)
    regions = ww.load(point_frame(400), id="id")
    with pytest.raises(ww.InputError, match=r"neighbours' neighbours.*model random_coefficients"):
        ww.fit(regions, "y ~ x", "knn(k=4)", model="random_coefficients_error")
