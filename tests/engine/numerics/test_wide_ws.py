"""The quick ways with a wide W, each against dense algebra."""

import numpy as np
import pytest
from large import points
from numpy.testing import assert_allclose

import whichw as ww
from whichw.models.lag import LagProfile
from whichw.numerics.logdet.eigen import EigenOptimum
from whichw.numerics.logdet.refinement import RefinedOptimum
from whichw.numerics.lu import factors
from whichw.numerics.lu.factors import determinant, plan_for
from whichw.numerics.lu.multifrontal import EliminationPlan
from whichw.weighting.builder import build
from whichw.weighting.recipe import parse_recipe

REGIONS = ww.load(points(401), id="id")
RECIPES = ["knn(k=3)", "knn(k=90)", "band(d=0.7)", "kernel(h=2, k=1.3)", 'band(d=6, scale="none")']


@pytest.mark.parametrize("recipe", RECIPES)
def test_products_in_single_precision(recipe):
    w = ww.weights(REGIONS, recipe).operator
    columns = np.random.default_rng(0).normal(0, 1e50, (w.n, 45))
    assert_allclose(w.single.times_columns(columns), w.dense @ columns / w.radius, atol=1e44)


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_links_that_are_returned(recipe):
    w = ww.weights(REGIONS, recipe).operator
    products = w.dense * w.dense.T
    assert w.returned_links == np.count_nonzero(products)
    assert_allclose(w.diagonal_ww, products.sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize(
    "recipe",
    [
        "kernel(h=2, k=1)",
        "kernel(h=4, k=2.7)",
        "kernel(h=2, stretch=3, bearing=40)",
        "kernel(h=4, tol=0.01)",
        "mix(queen, kernel(h=2, k=1))",
        "directional(kernel(h=2, k=1), bearing=90, strength=2)",
    ],
)
def test_a_rough_kernel_is_good_to_six_digits(recipe):
    exact, rough = (build(REGIONS, parse_recipe(recipe), rough=r).operator for r in (False, True))
    assert 0 < abs(rough.dense - exact.dense).max() < 1e-6 * exact.dense.max()
    assert rough.trace_ww == pytest.approx((exact.dense * exact.dense.T).sum(), rel=1e-6)


@pytest.mark.parametrize("rho", [0.9, -3])
def test_a_crowded_w_that_follows_the_map_is_factored_by_fronts(rho):
    w = ww.weights(REGIONS, "kernel(h=1.8)").operator
    assert w.matrix.nnz > 0.2 * w.n**2 and plan_for(w) is not None
    expected = np.linalg.slogdet(np.eye(w.n) - rho * w.dense)[1]
    assert determinant(w, rho).log_det == pytest.approx(expected, rel=1e-11)


def test_a_fourth_factorisation_settles_a_start_that_is_a_little_off(monkeypatch):
    w, y = ww.weights(REGIONS, "mix(queen, kernel(h=2))").operator, np.arange(401.0) % 37
    y = np.linalg.solve(np.eye(w.n) - 0.8 * w.dense, y - y.mean())
    profile = LagProfile(y, w.matrix @ y)
    exact, rhos, factor = EigenOptimum(w, profile), [], EliminationPlan.factor
    monkeypatch.setattr(factors, "_LARGE", 0)
    monkeypatch.setattr(EliminationPlan, "factor", lambda *a: rhos.append(a[2]) or factor(*a))
    found = RefinedOptimum(w, profile, exact.rho + 0.009 * (1 - exact.rho), lambda _: None)
    assert len([rho for rho in rhos if rho != 0.5]) == 4  # a first call compiles at 0.5
    assert found.rho == pytest.approx(exact.rho, abs=1e-7)
    assert_allclose(found.traces, exact.traces, rtol=2e-4)


def test_a_mix_is_the_sum_of_its_parts():
    parts, shares = ("band(d=0.7)", "kernel(h=1)", "knn(k=3)"), [0.2, 0.5, 0.3]
    dense = np.array([ww.weights(REGIONS, part).operator.dense for part in parts])
    found = ww.weights(REGIONS, f"mix({', '.join(parts)}, shares={shares})").links.matrix
    assert_allclose(found.toarray(), expected := np.tensordot(shares, dense, 1), rtol=1e-14)
    assert found.nnz == np.count_nonzero(expected)


def test_a_close_log_determinant(monkeypatch):
    monkeypatch.setattr(factors, "_LARGE", 0)
    w = ww.weights(REGIONS, "kernel(h=2, k=1)").operator
    expected = np.linalg.slogdet(np.eye(w.n) - 0.9 * w.dense)[1]
    assert 1e-12 < abs(factors.close_log_det(w, 0.9) - expected) < 1e-4
