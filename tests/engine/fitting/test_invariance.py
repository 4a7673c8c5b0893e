"""Row order, units and the spelling of ids change nothing."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import grid_frame, with_lag_process

import whichw as ww

# A grid is the hard case: nearest neighbours tie everywhere.
FRAMES = {side: with_lag_process(grid_frame(side), "queen", 0.5).frame for side in (6, 19)}
cases = given(
    side=st.sampled_from(list(FRAMES)),
    recipe=st.sampled_from(["rook", "knn(k=3)", "band(d=2)", "mix(bishop, kernel(h=1.2, k=1.5))"]),
    model=st.sampled_from(["slx", "lag", "error", "durbin"]),
    seed=st.integers(0, 1000),
)
quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)


def fit(frame, recipe, model):
    return ww.fit(ww.load(frame, id="id"), "y ~ x + z", recipe, model=model)


def assert_same(a, b, tolerance):
    assert_allclose(a.coefficients, b.coefficients, rtol=tolerance, atol=tolerance)
    assert_allclose(a.impacts, b.impacts, rtol=tolerance, atol=tolerance)
    assert_allclose(a.tests.statistic, b.tests.statistic, rtol=tolerance, atol=tolerance)


@quick
@cases
def test_row_order_and_ids(side, recipe, model, seed):
    frame = FRAMES[side]
    shuffled = frame.sample(frac=1, random_state=seed)
    original = fit(frame, recipe, model)
    relabelled = fit(shuffled.assign(id=np.arange(len(frame))), recipe, model)
    assert_same(original, relabelled, 1e-12)
    assert_allclose(original.residuals[shuffled.id], relabelled.residuals, atol=1e-12)


@quick
@cases
def test_units_of_the_data(side, recipe, model, seed):
    frame, factor = FRAMES[side], 10.0 ** (seed % 19 - 9)
    original = fit(frame, recipe, model)
    rescaled = fit(frame.assign(x=frame.x * factor, y=frame.y * 1e4), recipe, model)
    units = np.where(original.impacts.columns.str.endswith("p_value"), 1, factor / 1e4)
    assert_allclose(rescaled.impacts.loc["x"] * units, original.impacts.loc["x"], 1e-6)
    assert_allclose(rescaled.coefficients.p_value, original.coefficients.p_value, atol=1e-8)


@quick
@cases
def test_units_of_the_map(side, recipe, model, seed):
    frame = FRAMES[side]
    in_feet = frame.set_geometry(frame.scale(1 / 0.3048, 1 / 0.3048, origin=(0, 0)))
    in_feet = in_feet.set_crs("+proj=utm +zone=31 +units=ft", allow_override=True)
    assert_same(fit(frame, recipe, model), fit(in_feet, recipe, model), 1e-6)


@pytest.mark.parametrize("recipe", ["knn(k=3)", "kernel(h=1, scale=none)"])
def test_a_w_built_on_other_rows_is_matched_by_id(recipe):
    frame = FRAMES[6]
    w = ww.weights(ww.load(frame, id="id"), recipe)
    mirrored = frame.set_geometry(frame.scale(-1, 1, origin=(0, 0))).iloc[::-1]
    assert_same(fit(frame, recipe, "lag"), fit(mirrored, w, "lag"), 1e-7)


def test_results_can_be_pickled_and_cannot_be_changed():
    regions = ww.load(FRAMES[19], id="id")
    result = ww.fit(regions, "y ~ x", progress=lambda share: None)
    before = result.to_dict()
    frame, table = regions.frame, result.coefficients
    frame["y"], table.iloc[0, 0] = 0.0, 0.0
    result.weights.sparse.data[:] = 0
    assert pickle.loads(pickle.dumps(result)).to_dict() == before
    assert ww.fit(regions, "y ~ x", result.weights).to_dict() == before
