"""Factors by fronts, and the fit that does without them, against dense algebra."""

import re
from functools import cache

import numba
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy import sparse
from support import dense_ml, grid_frame, point_frame, with_lag_process

import whichw as ww
from whichw.numerics.lu import factors as lu
from whichw.numerics.lu.multifrontal import FrontalFactors
from whichw.numerics.operator import Operator

N = 900


def on_map(frame, recipe):
    return ww.weights(ww.load(frame, id="id"), recipe).operator


def from_links(rows, columns):
    """On a map that has nothing to do with the links."""
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(N, N))
    regions = ww.load(point_frame(N), id="id")
    return ww.weights(regions, matrix, ids=regions.ids).operator


def stacked():
    frame = point_frame(N)
    return frame.set_geometry(shapely.points(frame.get_coordinates().to_numpy() // 10))


def on_a_globe():
    frame = point_frame(N)
    places = frame.get_coordinates().to_numpy() / 30 * [360, 160] - [180, 80]
    return frame.set_geometry(shapely.points(places), crs=4326)


ALL = np.arange(N)
CASES = {
    "grid": lambda: on_map(grid_frame(30), "rook"),
    "one-way": lambda: on_map(point_frame(N), "knn(k=6)"),
    "wide": lambda: on_map(point_frame(N), "kernel(h=1.5)"),
    "islands": lambda: on_map(point_frame(N), "band(d=0.7)"),
    "stacked": lambda: on_map(stacked(), "knn(k=4)"),
    "globe": lambda: on_map(on_a_globe(), "knn(k=5)"),
    "panel": lambda: on_map(point_frame(N // 3), "queen").repeated(3),
    "no places": lambda: Operator(on_map(point_frame(N), "knn(k=6)").matrix),
    "hub": lambda: from_links(np.r_[ALL[1:], 0 * ALL[1:]], np.r_[0 * ALL[1:], ALL[1:]]),
    "rings": lambda: from_links(ALL, (ALL + 9) % N),
    "random": lambda: from_links(
        ALL.repeat(3), (ALL.repeat(3) + np.random.default_rng(0).integers(1, N, 3 * N)) % N
    ),
}


def check(w, rho):
    a, factors = np.eye(w.n) - rho * w.dense, lu.factor(w, rho)
    block = np.random.default_rng(1).normal(size=(w.n, 5))
    assert factors.log_det == pytest.approx(np.linalg.slogdet(a)[1], abs=1e-9)
    assert lu.determinant(w, rho).log_det == factors.log_det
    assert_allclose(a @ factors.solve(block[:, 0]), block[:, 0], atol=1e-9)
    assert_allclose(a @ factors.solve_block(block), block, atol=1e-9)
    assert_allclose(a.T @ factors.solve_block(block, transposed=True), block, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_determinants_and_solves(case):
    w = CASES[case]()
    for rho in (0.7, 0.999, 0, -0.9):
        check(w, rho)


@pytest.mark.parametrize("rho", [-1.4, -4.3])  # the second needs rows to be exchanged
def test_past_the_reach_of_diagonal_dominance(rho):
    check(CASES["one-way"](), rho)


@pytest.mark.parametrize("case", ["hub", "rings", "panel", "no places"])
def test_the_factors_stay_sparse_where_w_does_not_follow_the_map(case, monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_FACTORS", str(N * N // 8))
    assert lu.can_factor(CASES[case]())


@pytest.mark.parametrize("share", [-0.5, 0.5, 0.93])
@pytest.mark.parametrize("model", ["lag", "error"])
def test_a_w_too_wide_to_factor_is_fitted_within_the_stated_error(model, share, monkeypatch):
    recipe = "knn(k=12)"
    regions = with_lag_process(point_frame(N), recipe, share / 2 if share < 0 else share)
    frame, w = regions.frame, ww.weights(regions, recipe).sparse.toarray()
    x = np.column_stack([np.ones(N), frame.x])
    values, errors, loglik = dense_ml(frame.y.to_numpy(), x, w, error=model == "error")
    monkeypatch.setenv("WHICHW_MAX_FACTORS", "1000")
    fit = ww.fit(regions, "y ~ x", recipe, model=model)
    assert fit.is_sampled
    (note,) = (note for note in fit.notes if "too wide to factor" in note)
    in_rho, in_loglik = map(float, re.findall(r"about ([\d.e-]+\d)", note))
    assert abs(fit.coefficients.estimate.iloc[-1] - values[-1]) < 3 * in_rho < 0.3 * errors[-1]
    assert abs(fit.loglik - loglik) < 3 * in_loglik < 3
    assert_allclose(fit.coefficients.std_error, errors, rtol=0.02)


def test_a_model_that_needs_factors_says_which_do_not(monkeypatch):
    regions = with_lag_process(point_frame(400), "knn(k=6)", 0.5)
    exact = ww.fit(regions, "y ~ x", "knn(k=6)", method="iv").impacts
    monkeypatch.setenv("WHICHW_MAX_FACTORS", "1000")
    assert_allclose(ww.fit(regions, "y ~ x", "knn(k=6)", method="iv").impacts, exact, rtol=5e-3)
    with pytest.raises(ww.InputError, match=r"too wide to factor.*lag, error or Durbin"):
        ww.fit(regions, "y ~ x + z", "knn(k=6)", model="sac")
    with pytest.raises(ww.InputError, match="diagnosis draws new outcomes"):
        ww.diagnose(regions, "y ~ x", "knn(k=6)")


@pytest.mark.parametrize(
    "loop", ["dissection._dissect", "multifrontal._factor", "multifrontal._sweep"]
)
def test_superlu_takes_over_if_a_loop_does_not_compile(loop, monkeypatch):
    regions = with_lag_process(point_frame(400), "knn(k=4)", 0.5)
    models = "lag", "random_coefficients_error"  # the second factors a matrix of its own
    expected = [ww.fit(regions, "y ~ x", "knn(k=4)", model=model) for model in models]
    monkeypatch.setattr(f"whichw.numerics.lu.{loop}", numba.njit(lambda *_: object()))
    monkeypatch.setattr(lu, "_multifrontal_compiles", cache(lu._multifrontal_compiles.__wrapped__))
    with pytest.warns(RuntimeWarning, match="did not compile.*SuperLU.*TypingError"):
        check(CASES["one-way"](), 0.7)
    fresh = ww.load(regions.frame.reset_index(drop=True).assign(id=list(regions.ids)), id="id")
    for model, before in zip(models, expected, strict=True):
        after = ww.fit(fresh, "y ~ x", "knn(k=4)", model=model)
        assert_allclose(after.coefficients.estimate, before.coefficients.estimate, rtol=1e-6)
        assert after.loglik == pytest.approx(before.loglik, abs=1e-8)


def test_the_multifrontal_loops_compile_here():
    assert isinstance(lu.factor(CASES["grid"](), 0.5), FrontalFactors)
