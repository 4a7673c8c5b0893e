"""Refining a W, and searching several of a recipe's parameters together."""

import json
from functools import cache

import faults
import numpy as np
import pytest
from designs import replicate
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from support import dense_ml

import whichw as ww
from whichw.selection.search.profile import profile_ends

HIDDEN = ww.example("hidden_faults")
TWO_TERMS = 'directional(barrier(queen, "state", share={}), bearing={}, strength={})'
DROP = 3.8415 / 2


@cache
def refined():
    return ww.refine(HIDDEN, "y ~ x", "queen")


def loglik(*values):
    return ww.fit(HIDDEN, "y ~ x", TWO_TERMS.format(*values)).loglik


def test_refining_finds_both_hidden_faults_and_their_true_values():
    found = refined()
    assert found.steps.fault.tolist() == ["border", "flow"] and found.fault is None
    for name, truth in {"share": 0.1, "bearing": 270, "strength": 0.8}.items():
        estimate, lower, upper = found.parameters.loc[name]
        assert lower < estimate < upper and lower < truth < upper + 0.02
    assert found.weights.recipe == TWO_TERMS.format(*found.parameters.estimate)
    json.dumps(found.to_dict(), allow_nan=False)


def test_the_estimates_are_the_top_of_the_likelihood_and_aic_counts_them():
    found, frame = refined(), HIDDEN.frame
    x = np.column_stack([np.ones(len(frame)), frame.x])
    values, _, expected = dense_ml(frame.y.to_numpy(), x, found.weights.sparse.toarray())
    assert_allclose(found.fit.coefficients.estimate, values, rtol=1e-6)
    assert found.fit.aic == pytest.approx(2 * (4 + 3) - 2 * expected)
    best = found.parameters.estimate.to_numpy()
    for step in np.vstack([np.diag([0.01, 2, 0.02]), -np.diag([0.01, 2, 0.02])]):
        assert loglik(*(best + step)) < found.fit.loglik


def test_an_interval_ends_where_the_profile_likelihood_has_fallen_enough():
    found = refined()
    best, ends = found.parameters.estimate, found.parameters.loc["strength"]
    for end in (ends.lower, ends.upper):
        rest = minimize(
            lambda v, end=end: -loglik(v[0], 100 * v[1], end),
            [best.share, best.bearing / 100],
            method="COBYQA",
            options={"initial_tr_radius": 0.03, "final_tr_radius": 1e-3},
        )
        assert found.fit.loglik + rest.fun == pytest.approx(DROP, abs=0.08)


def test_the_ends_of_a_tilted_ellipsoid_and_of_a_flat_axis():
    covariance = np.array([[4, 1.7, 0], [1.7, 1, 0], [0, 0, 1e12]]) * 1e-3
    precision, centre = np.linalg.inv(covariance), np.array([0.4, 0.6, 0.3])
    ends = profile_ends(lambda at: -(at - centre) @ precision @ (at - centre) / 2, centre, DROP)
    margins = 1.96 * np.sqrt(np.diag(covariance))
    expected = np.clip([centre - margins, centre + margins], 0, 1)
    assert_allclose(np.einsum("aea->ea", ends), expected, atol=2e-3)


def test_the_impacts_allow_for_estimating_w():
    truth = 'mix(queen, block("state"), eta=0.7)'
    found = ww.refine(regions := faults.sample(400, truth, 3), "y ~ x")
    known = ww.fit(regions, "y ~ x", found.weights)
    assert len(found.parameters) and found.impacts.total.x == known.impacts.total.x
    assert found.impacts.total_upper.x > known.impacts.total_upper.x
    assert "allow for estimating" in found.fit.warnings[-1] and "ignore" in known.warnings[-1]


@pytest.mark.parametrize("name", ["band", "west", "states", "alike"])
def test_refining_names_the_truth_and_closes_most_of_the_gap(name):
    found = faults.refined(858, name, 0)
    assert found["right"] and found["after"] < found["before"] / 2


def test_a_true_w_is_left_alone_and_a_wrong_model_is_not_hidden():
    assert (
        replicate(faults.covered, 150, "queen", {}, "normal", reps=10, rivals=["rook"])["changed"]
        <= 0.2
    )
    found = ww.refine(faults.sample(400, "queen", 0, "error"), "y ~ x")
    assert (found.weights.recipe, found.fault) == ("queen", "model")
    assert found.steps.empty and found.parameters.empty and "changes nothing" in found.sentence


def test_a_panel_is_refined_and_a_count_of_neighbours_is_chosen():
    found = ww.refine(ww.example("spain"), "y ~ x", "knn(k=5)", model="panel_lag")
    assert found.weights.recipe == "knn(k=2)" and found.fit.weight_parameters == 1


def test_refining_can_be_stopped():
    with pytest.raises(ww.Cancelled):
        ww.refine(HIDDEN, "y ~ x", progress=lambda share: share < 0.5)


def test_a_search_frees_three_parameters_and_agrees_with_refining():
    found = ww.search(HIDDEN, "y ~ x", start=TWO_TERMS.format(0.5, 0, 1), free="all", bootstrap=19)
    assert found.surface.dims == ("share", "bearing", "strength") and found.is_identified
    assert_allclose(found.intervals.iloc[:3], refined().parameters, rtol=0.02, atol=0.01)
    assert found.fit.weight_parameters == 3


def test_a_search_frees_h_k_and_eta_together():
    regions, start = ww.example("columbus"), "mix(queen, kernel(h=0.5, k=2))"
    options = {"start": start, "surface": False}
    found = ww.search(regions, regions.formula, free=["h", "1.k", "eta"], **options)
    assert list(found.parameters) == ["h", "k", "eta"]
    for family in ("kernel", "mix"):
        assert found.fit.loglik > ww.search(regions, regions.formula, family, **options).fit.loglik


def test_a_bearing_near_north_has_an_interval_around_it():
    regions = faults.sample(320, "directional(queen, bearing=0, strength=3)", 0)
    found = ww.search(regions, "y ~ x", "directional", bootstrap=0)
    _, lower, upper = found.intervals.loc["bearing"]
    assert "bearing" not in found.on_bound and -lower % 360 < upper - lower < 90


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": ["h"]}, "give the recipe that has them as start"),
        ({"free": "all", "start": "delaunay"}, "no parameter to estimate"),
        ({"free": ["eta", "hh"], "start": "mix(queen, kernel(h=9))"}, "no parameter hh"),
        ({"free": ["eta", "k"], "start": "mix(queen, knn)"}, "in steps with k"),
        ({"family": "barrier"}, "needs a column"),
    ],
)
def test_a_search_that_cannot_be_made_is_explained(options, message):
    with pytest.raises(ww.InputError, match=message):
        ww.search(HIDDEN, "y ~ x", **options)
