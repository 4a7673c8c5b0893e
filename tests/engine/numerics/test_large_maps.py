"""The sparse path, which serves maps of over 300 regions, against plain dense algebra."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from support import dense_ml, grid_frame, point_frame, with_lag_process

import whichw as ww
from whichw.fitting.estimation import run
from whichw.fitting.registry import estimator_for

RECIPES = [
    "queen",
    "knn(k=2)",
    "band(d=1)",  # leaves islands
    "kernel(h=1.5, k=2)",
    "inverse(power=2)",  # dense
    "queen(scale=none)",
    "knn(k=5, scale=spectral)",
    "kernel(h=1, k=1, scale=none)",
]


def arrays(regions, recipe):
    frame = regions.frame
    x = np.column_stack([np.ones(len(frame)), frame.x, frame.z])
    return frame.y.to_numpy(), x, ww.weights(regions, recipe).sparse.toarray()


@pytest.mark.parametrize("share", [-0.97, -0.5, 0.001, 0.6, 0.9, 0.995])
@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("model", ["lag", "error"])
def test_exact_fit_across_the_whole_range_of_rho(model, recipe, share):
    regions = with_lag_process(point_frame(400), recipe, share)
    values, errors, loglik = dense_ml(*arrays(regions, recipe), error=model == "error")
    fit = ww.fit(regions, "y ~ x + z", recipe, model=model)
    assert_allclose(fit.coefficients.estimate, values, rtol=1e-5, atol=1e-5)
    assert_allclose(fit.coefficients.std_error, errors, rtol=1e-3)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


@pytest.mark.parametrize("share", [-0.5, 0.001, 0.6, 0.95])
@pytest.mark.parametrize("recipe", ["rook", "knn(k=4)", "kernel(h=1, k=1.5)"])
def test_lm_error_in_a_lag_model(recipe, share):
    regions = with_lag_process(grid_frame(22), recipe, share)
    fit = ww.fit(regions, "y ~ x + z", recipe)
    w, e, rho = arrays(regions, recipe)[2], fit.residuals.to_numpy(), fit.coefficients.loc["rho"]
    cross = np.trace((w + w.T) @ w @ np.linalg.inv(np.eye(len(w)) - rho.estimate * w))
    variance = np.trace(w @ w + w.T @ w) - cross**2 * rho.std_error**2
    expected = (e @ w @ e / np.mean(e**2)) ** 2 / variance
    # The variance is a difference, which magnifies the error of the probed traces.
    assert fit.tests.statistic["lm_error"] == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("share", [-0.5, 0.3, 0.8])
@pytest.mark.parametrize("recipe", ["rook", "knn(k=6)", "mix(queen, kernel(h=1.5))"])
def test_a_preview_is_well_inside_the_standard_error(recipe, share):
    regions = with_lag_process(grid_frame(30), recipe, share)
    preview = run(regions, "y ~ x + z", recipe, estimator_for("lag", "ml"), {}, preview=True)
    exact = ww.fit(regions, "y ~ x + z", recipe).coefficients
    # The series diverges below −1, so there the preview is the exact fit.
    assert preview.estimate.is_preview == (exact.estimate["rho"] > -0.95)
    assert (abs(preview.coefficients.estimate - exact.estimate) < 0.25 * exact.std_error).all()
    assert_allclose(preview.coefficients.std_error, exact.std_error, rtol=0.1)


@pytest.mark.parametrize("recipe", ["rook", "knn(k=6)", "mix(queen, kernel(h=1.5))"])
def test_near_the_bound_a_preview_says_that_it_is_rough(recipe):
    regions = with_lag_process(grid_frame(30), recipe, 0.98)
    preview = run(regions, "y ~ x + z", recipe, estimator_for("lag", "ml"), {}, preview=True)
    exact = ww.fit(regions, "y ~ x + z", recipe).coefficients
    assert (abs(preview.coefficients.estimate - exact.estimate) < 0.25 * exact.std_error).all()
    assert any("preview is rough" in note for note in preview.notes)


@pytest.mark.parametrize("n", [60, 400])
def test_links_that_never_return(n):
    regions = ww.load(point_frame(n), id="id")
    downstream = sparse.eye_array(n, k=1)
    fit = ww.fit(regions, "y ~ x", (downstream, regions.ids))
    # The determinant is 1, so maximum likelihood is least squares.
    ols = ww.fit(regions, "y ~ x", (downstream, regions.ids), method="ols")
    assert_allclose(fit.coefficients.estimate, ols.coefficients.estimate, atol=1e-6)
    assert_allclose(fit.impacts.direct, fit.coefficients.estimate[["x"]], atol=1e-8)


def test_a_sparse_w_never_becomes_dense():
    n = 12_000
    regions = ww.load(point_frame(n), id="id")
    tracemalloc.start()
    for options in [{"model": "durbin"}, {"model": "error"}, {"model": "ols"}, {"method": "iv"}]:
        assert ww.fit(regions, "y ~ x", "mix(knn(k=5), kernel(h=0.6))", **options).to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n  # one byte a cell; a dense W takes eight
