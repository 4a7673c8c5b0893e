"""The link tests: their derivatives, what they find, and how often they are wrong."""

import json

import faults
import numpy as np
import pandas as pd
import pytest
from designs import replicate
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import grid_frame, point_frame, with_lag_process

import whichw as ww
from whichw.selection.faults import scores
from whichw.selection.faults.features import Directions, Feature
from whichw.weighting import parse_recipe

HIDDEN = ww.example("hidden_faults")
STEP = 1e-6
ALONG = {
    Feature("length"): ["decay(queen, power=-{})"],
    Feature("flow"): [f"directional(queen, bearing={b}, strength={{}})" for b in (0, 90)],
    Feature("axis"): [f"directional(queen, {b}, {{}}, both_ways=True)" for b in (0, 45)],
    Feature("size", "population"): ['gravity(queen, "population", power={})'],
    Feature("size", "x"): ['gravity(queen, "exp(scale(x))", power={})'],
    Feature("similarity", "x + income"): ['similar(queen, "x + income", rate=-{})'],
    Feature("reach", other=parse_recipe("queen(order=2)")): ["mix(queen, queen(order=2), eta={})"],
    Feature("missing_links", other=parse_recipe('block("state")')): [
        'mix(queen, block("state"), eta={})'
    ],
}


def diagnose(regions, weights="queen", formula="y ~ x", **options):
    return ww.diagnose(regions, formula, weights, **{"candidates": [weights]} | options)


def reloaded(regions, **columns):
    return ww.load(regions.frame.assign(**columns).reset_index(drop=True), id="fips")


@pytest.mark.parametrize("feature", ALONG, ids=lambda feature: feature.fault)
def test_the_derivatives_of_w_agree_with_finite_differences(feature):
    regions = faults.counties(150)
    w = ww.weights(regions, "queen")
    for change, recipe in zip(Directions(w, regions).changes(feature), ALONG[feature], strict=True):
        moved = ww.weights(regions, recipe.format(STEP)).operator.dense
        assert np.abs(change.data).max() > 0.01
        assert_allclose(change.toarray(), (moved - w.operator.dense) / STEP, atol=1e-5)


@pytest.mark.parametrize(
    "model", ["slx", "lag", "error", "durbin", "durbin_error", "panel_lag", "panel_durbin_error"]
)
def test_the_score_is_the_slope_of_the_likelihood(model, monkeypatch):
    """A barrier's share of 1 − γ tilts W by −γ. The trace is the part that the draws absorb."""
    monkeypatch.setattr(scores, "_NOISY", 1e9)
    is_panel = model.startswith("panel")
    regions = faults.sample(120, faults.TILTS["border"], 0, is_panel=is_panel)
    fit = ww.fit(regions, "y ~ x", "queen", model=model)
    moved = ww.fit(regions, "y ~ x", f'barrier(queen, "state", share={1 - STEP})', model=model)
    (change,) = Directions(fit.weights, regions).changes(Feature("border", "state"))
    value, w = fit.spatial[1].estimate if fit.spatial else 0, fit.weights.operator.dense
    trace = value * np.trace(np.linalg.solve(np.eye(120) - value * w, change.toarray()))
    score = scores.Scores(fit, float).along(change)[0] * (1 if fit.problem.has_wx else value)
    slope = (fit.loglik - moved.loglik) / STEP
    assert score - (faults.PERIODS if is_panel else 1) * trace == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize("fault", ["length", "reach", "axis", "border", "size"])
def test_a_planted_fault_is_named_and_its_repair_is_a_recipe(fault):
    regions = faults.sample(400, faults.TILTS[fault], 1)
    found = diagnose(regions)
    assert found.fault == fault == found.faults.index[0]
    assert found.verdict == {"length": "too_far", "reach": "not_far_enough"}.get(
        fault, "wrong_shape"
    )
    assert found.mended.loglik == ww.fit(regions, "y ~ x", found.better).loglik
    assert f"{found.fit.aic - found.mended.aic:.1f}" in found.sentence
    assert diagnose(regions, found.better).faults.p_adjusted.get(fault, 1) > 0.05


def test_the_example_shows_its_barrier_and_its_direction_in_words_bins_and_places():
    found = diagnose(HIDDEN)
    assert (
        found.title == "Links across state borders carry about a sixth of the weight of the others"
    )
    bins = found.profiles.set_index(["fault", "bin"])
    assert bins.evidence["border", "across"] < -bins.bound["border", "across"]
    assert bins.evidence["flow"].idxmax() in ("240°", "270°", "300°")
    states, w = HIDDEN.frame.state.to_numpy(), found.fit.weights.sparse.toarray()
    at_border = (w * (states[:, None] != states)).any(axis=1)
    evidence = found.local_evidence.border
    assert evidence[at_border].mean() > evidence[~at_border].mean() + 0.7
    assert diagnose(HIDDEN, found.better).title.startswith("Neighbours to the west carry about 3")
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_wrong_model_is_blamed_and_the_right_one_offered():
    found = diagnose(faults.sample(400, "queen", 0, "error"))
    assert (found.verdict, found.fault, found.mended.model) == ("suspect_model", "model", "error")


def test_no_sign_says_what_was_tried_and_what_could_be_missed():
    found = diagnose(faults.sample(400, "queen", 0))
    assert (found.verdict, found.fault, found.better) == ("no_sign", None, None)
    assert "borders (state)" in found.sentence and "could have missed" in found.sentence
    tests = found.link_tests
    assert tests.p_adjusted.is_monotonic_increasing and (tests.p_adjusted >= tests.p_value).all()


def test_a_lead_in_aic_that_rests_on_outliers_is_named_and_not_trusted():
    georgia, stl = ww.example("georgia"), ww.example("stl")
    found = diagnose(georgia, formula=georgia.formula, candidates=["inverse(power=4)"])
    assert found.fault is None and "inverse(power=4) leads by 33.1" in found.sentence
    found = diagnose(stl, formula=stl.formula, columns=[])
    assert found.fault is None and "“Durbin error” leads by 17.4" in found.sentence


def test_a_w_of_the_same_reach_is_never_called_too_far():
    regions = faults.sample(400, "knn(k=6, stretch=2, bearing=90)", 0)
    found = diagnose(regions, "knn(k=6, stretch=2)", candidates=["knn(k=6, stretch=2, bearing=90)"])
    assert found.verdict == "wrong_shape"


@pytest.mark.parametrize("model", ["lag", "error", "panel_lag"])
def test_false_alarms_are_rare_in_a_noisy_patch(model):
    found = replicate(faults.false_alarm, 150, model, "patch", model == "error", ["queen"], reps=20)
    assert found["named"] <= 0.15


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, {}) for model in ("lag", "error", "durbin", "durbin_error")),
        *(("panel_lag", {"effects": effects}) for effects in ("unit", "period", "both", "pooled")),
        ("panel_error", {"effects": "both"}),
        ("panel_durbin", {"corrected": False}),
    ],
)
def test_a_barrier_is_found_in_pooled_and_fixed_effects_panels(model, options):
    process = "error" if "error" in model else "lag"
    regions = faults.sample(320, faults.TILTS["border"], 2, process, is_panel=True)
    found = diagnose(regions, model=model, columns=["state"], candidates=["rook"], **options)
    assert found.faults.fires.border and found.better.startswith('barrier(queen, "state"')


@pytest.mark.parametrize("model", ["ols", "slx"])
def test_models_with_no_lag_of_y_are_diagnosed(model):
    found = diagnose(HIDDEN, model=model)
    assert found.fault == "model" and found.mended.model in ("lag", "durbin")


@pytest.mark.parametrize(
    "recipe",
    [
        'queen(scale="none")',
        'queen(scale="spectral")',
        "band(d=35)",
        'band(d=35, islands="drop")',
        "inverse(power=3)",
        'edit(queen, add=[("17001", "21001")])',
    ],
)
def test_any_w_can_be_tested_and_mended_on_its_own_regions(recipe):
    found = diagnose(HIDDEN, recipe, columns=["state"])
    assert found.fault and np.isfinite(found.link_tests.statistic).all()
    assert found.mended.n == found.fit.n and found.mended.aic < found.fit.aic


def test_a_feature_that_cannot_change_w_is_no_test():
    regions = with_lag_process(grid_frame(8), "rook", 0.5)
    assert "length" not in set(diagnose(regions, "rook").link_tests.fault)
    single = diagnose(with_lag_process(point_frame(60), "knn(k=1)", 0.5), "knn(k=1)").link_tests
    assert set(single.fault) == {"reach", "missing_links", "model"}


def test_an_uploaded_w_or_a_matrix_is_tried_as_missing_links():
    regions = faults.sample(400, f"mix(queen, {faults.ALIKE}, eta=0.6)", 0)
    trade = ww.weights(regions, faults.ALIKE)
    uploaded = regions.with_files({"trade.gal": trade.to_text("gal").encode(), "bad.gal": b"?"})
    found = diagnose(uploaded, columns=[])
    assert found.better.startswith('mix(queen, file("trade.gal")') and "trade.gal" in found.title
    assert any('not tested along file("bad.gal")' in note for note in found.notes)
    found = diagnose(regions, columns=[], candidates=[(trade.sparse, trade.ids)])
    assert found.fault == "missing_links" and "stored(" in found.better


def test_columns_made_from_the_outcome_are_left_out_and_named():
    frame, rng = HIDDEN.frame, np.random.default_rng(0)
    rate, people = np.exp(frame.y / 10), rng.lognormal(8, 2, len(frame))
    made = {
        "ranked": rate.rank(),
        "noisy": frame.y + rng.normal(0, 0.5, len(frame)),
        "quartile": pd.qcut(rate, 4, labels=list("abcd")).astype(str),
        "lagged": ww.weights(HIDDEN, "queen").sparse @ frame.y,
        "cases": rate * people,
    }
    others = {
        "people": people,
        "gap": frame.x.mask(frame.x > 2),
        "east": frame.to_crs(5070).centroid.x,
    }
    regions = reloaded(HIDDEN, y=rate, **made, **others)
    found = diagnose(regions, formula="log(y) ~ x", preview=True)
    assert found.columns == ("state", "x", "people")
    assert all(name in found.notes[0] for name in made) and "missing values: gap" in found.notes[1]
    chosen = diagnose(regions, formula="log(y) ~ x", preview=True, columns=["noisy"])
    assert chosen.columns == ("noisy",) and "noisy moves with the residuals" in chosen.notes[0]


def test_the_count_behind_a_rate_with_zeros_is_left_out():
    regions = ww.example("stl")
    found = diagnose(regions, formula=regions.formula, preview=True)
    assert (regions.frame.HR8893 == 0).any() and "HC8893" in found.notes[0]


def test_row_order_units_and_ids_change_nothing():
    frame = HIDDEN.frame.sample(frac=1, random_state=1).reset_index(drop=True)
    frame = frame.assign(fips="c" + frame.fips, y=5 + 1000 * frame.y, x=frame.x / 50)
    found, changed = diagnose(HIDDEN), diagnose(ww.load(frame, id="fips"))
    assert_frame_equal(changed.link_tests, found.link_tests, rtol=1e-4)
    assert changed.sentence == found.sentence


def test_a_w_from_another_period_is_tested_along_this_periods_columns():
    panel = faults.sample(150, "queen", 0, is_panel=True)
    late, w = panel.at(3), ww.weights(panel.at(0), "queen")
    assert_frame_equal(diagnose(late, w).link_tests, diagnose(late).link_tests)


def test_a_preview_has_the_tests_and_no_repair():
    quick, whole = diagnose(HIDDEN, preview=True), diagnose(HIDDEN)
    assert (quick.is_preview, quick.fault, quick.better) == (True, "border", None)
    assert_allclose(quick.link_tests.statistic[:2], whole.link_tests.statistic[:2], rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["y"]}, "part of the outcome"),
        ({"columns": ["stat"]}, "Did you mean state"),
        ({"columns": ["fips"]}, "neither numbers that vary nor groups"),
        ({"columns": 3}, "must be a list"),
        ({"model": "sac"}, "does not support"),
        ({"model": "panel_lag", "effects": "random"}, "random effects"),
        ({"model": "panel_lag"}, "needs a panel"),
        ({"effects": "unit"}, "has no option effects"),
    ],
)
@pytest.mark.parametrize("function", [ww.diagnose, ww.refine])
def test_a_mistake_is_explained(function, options, message):
    with pytest.raises(ww.InputError, match=message):
        function(HIDDEN, "y ~ x", **options)
