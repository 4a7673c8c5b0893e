"""Conclusions where errors are unequal, a region decides, or the set of Ws is narrow."""

from functools import cache

import numpy as np
import pytest
import real_errors
from designs import replicate
from numpy.testing import assert_allclose
from scipy import special, stats

import whichw as ww
from whichw.selection.search.confidence_set import inflation_at

GEORGIA, COLUMBUS, BOSTON = map(ww.example, ("georgia", "columbus", "boston"))
OHIO = ww.example("ohio")
PAIR = ["queen", "inverse(power=4)"]


@cache
def on_georgia():
    return ww.compare(GEORGIA, GEORGIA.formula)


def test_the_gap_is_divided_by_its_robust_variance_over_its_classic_one():
    a, b = (ww.fit(GEORGIA, GEORGIA.formula, recipe).innovations for recipe in PAIR)
    variance = (a @ a + b @ b) / 2 / len(a)
    ratio = ((a**2 - b**2) ** 2).sum() / (4 * variance * ((a - b) ** 2).sum())
    table = ww.compare(GEORGIA, GEORGIA.formula, PAIR).table
    assert_allclose(table.calibrated_gap, [table.aic_gap[0] / ratio, 0], rtol=1e-5)
    assert_allclose(table.calibrated_weight, special.softmax(-table.calibrated_gap / 2))
    assert table.aic_gap[0] > 30 and table.plausible.all()


def test_an_average_is_widened_to_the_hc3_interval():
    frame = COLUMBUS.frame
    x, y = np.column_stack([np.ones(49), frame.INC, frame.HOVAL]), frame.CRIME.to_numpy()
    pulls = np.linalg.pinv(x)
    errors = (y - x @ pulls @ y) / (1 - np.diag(x @ pulls))
    error = np.linalg.norm(pulls[2] * errors)
    margin = error * stats.t.ppf(0.975, (pulls[2] ** 2).sum() ** 2 / (pulls[2] ** 4).sum())
    row = ww.compare(COLUMBUS, COLUMBUS.formula, ["queen"], models=["ols"]).impacts.loc["HOVAL"]
    assert_allclose([row.direct_std_error, row.direct_upper - row.direct], [error, margin])


def test_on_georgias_own_errors_the_true_w_stays_in_the_set_and_in_the_region():
    found = replicate(real_errors.conclusions, "georgia", "own", reps=12, with_verdict=False)
    assert min(found[name] for name in ("plausible", "direct", "indirect")) > 0.8
    assert found["plausible_by_aic"] < found["plausible"]
    held = replicate(real_errors.region, "georgia", "own", reps=12)
    assert held["covers"] > 0.9 > held["covers_by_chi2"]


def test_the_searchs_region_is_as_much_deeper_as_its_note_says():
    found = ww.search(GEORGIA, GEORGIA.formula, bootstrap=0)
    assert found.inflation == inflation_at(found.best.objective, found.best.point) > 3
    assert 2 * found.best.confidence_set.drop == pytest.approx(5.991 * found.inflation, abs=0.01)
    assert any(f"fall {found.inflation:.1f} times as far" in note for note in found.notes)


def test_one_county_decides_georgias_ranking_and_the_sentence_says_so():
    found, without = on_georgia(), GEORGIA.without([13219])
    leads = [
        np.subtract(*(ww.fit(regions, GEORGIA.formula, recipe).aic for recipe in PAIR))
        for regions in (GEORGIA, without)
    ]
    words = (
        f"the lead of inverse(power=4) over queen, {leads[0]:.1f} in AIC, falls to {leads[1]:.1f}"
    )
    for result in (found, ww.diagnose(GEORGIA, GEORGIA.formula)):
        assert result.influence.aic_lead.idxmin() == "13219" and words in result.sentence
        assert result.influence.index.tolist() == list(GEORGIA.ids)
        assert "13219" in result.to_dict()["influence"]
    assert found.sentences_for(None)[1].ids == ("13219",)
    assert "decide" not in ww.compare(without, GEORGIA.formula, PAIR).sentence


@pytest.mark.parametrize(
    ("regions", "model", "recipe"),
    [
        (COLUMBUS, "lag", "queen"),
        (COLUMBUS, "durbin", "knn(k=6)"),
        (COLUMBUS, "error", "queen"),
        (COLUMBUS, "error", 'inverse(power=2, scale="spectral")'),
        (COLUMBUS, "slx", "queen"),
        (OHIO, "panel_lag", "knn(k=5)"),
    ],
)
def test_influence_is_close_to_that_of_refitting_without_each_region(regions, model, recipe):
    def estimates(fit):
        impacts = fit.impacts.iloc[0]
        spatial = [fit.spatial[1].estimate] if fit.spatial else []
        return np.array([*spatial, impacts.direct, impacts.total])

    whole = ww.fit(regions, regions.formula, recipe, model=model)
    refits = (
        ww.fit(regions.without([id]), regions.formula, recipe, model=model) for id in regions.ids
    )
    exact = np.array([estimates(fit) - estimates(whole) for fit in refits])
    term = whole.impacts.index[0]
    found = ww.compare(regions, regions.formula, [recipe], models=[model]).influence
    found = found.filter(["rho", "lambda", f"{term}_direct", f"{term}_total"]).to_numpy()
    errors = whole.impacts.iloc[0][["direct_std_error", "total_std_error"]].tolist()
    errors = [whole.coefficients.std_error.iloc[-1], *errors][-exact.shape[1] :]
    # The first order does not follow the largest eigenvalue, which a few regions can set.
    assert (np.abs(found - exact) / errors).max() < (0.4 if "spectral" in recipe else 0.3)
    assert all(np.corrcoef(*pair)[0, 1] > 0.6 for pair in zip(found.T, exact.T, strict=True))


def test_a_region_that_moves_an_impact_by_over_a_standard_error_is_named():
    found = ww.compare(COLUMBUS, COLUMBUS.formula, ["queen", "knn(k=4)"])
    exact = ww.fit(COLUMBUS.without([7]), COLUMBUS.formula, "knn(k=4)").impacts.direct["HOVAL"]
    assert "Region 7 alone moves" in found.sentence_for("HOVAL")
    assert f"gives −{-exact:.3g}" in found.sentence_for("HOVAL")


def test_near_copies_are_no_robustness():
    found = ww.compare(COLUMBUS, COLUMBUS.formula, ["queen", "rook"])
    assert (
        f"near copies, whose lags of y correlate by {found.likeness // 0.01 / 100}"
        in found.sentence
    )
    assert found.likeness == pytest.approx(found.similarity.iloc[0, 1])
    assert "stable" not in found.sentence and not found.ranges.holds.any()


def test_nothing_is_stable_while_the_best_w_is_at_the_edge_or_has_a_fault():
    assert "edge of the set" in on_georgia().sentence and not on_georgia().ranges.holds.any()
    regions = ww.example("hidden_faults")
    found = ww.compare(regions, regions.formula, ["queen", "knn(k=4)", "knn(k=6)", "knn(k=12)"])
    assert "finds a fault" in found.doubts[0] and "stable" not in found.sentence
    assert ww.diagnose(regions, regions.formula, found.ranked[0], preview=True).fault
    assert found.offered == ['block("state")']


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("models", [["lag"], ["error", "slx"]])
def test_a_constant_added_to_y_changes_no_default_comparison(seed, models):
    rng = np.random.default_rng(seed)
    frame = ww.example("us_income").frame.sample(30, random_state=seed)  # with holes, so islands
    frame["x"] = np.log(frame.income_1929).mask(rng.random(30) < 0.1 * seed)
    one, other = (
        ww.compare(ww.load(frame.assign(y=frame.growth + c), id="state"), "y ~ x", models=models)
        for c in (0, rng.normal(0, 100))
    )
    assert any("link" in recipe for recipe in one.ranked) and one.plausible == other.plausible
    assert_allclose(one.table.aic, other.table.aic, atol=1e-6)
    assert_allclose(one.impacts, other.impacts, rtol=1e-4, atol=1e-7)
    assert one.sentence == other.sentence


def test_no_default_w_has_islands():
    recipes = ww.candidates(BOSTON)
    assert sum("link" in recipe for recipe in recipes) >= 6
    assert not any(ww.weights(BOSTON, recipe).islands for recipe in recipes)


def test_eigenvalue_scaling_is_tried_where_the_zero_of_y_cannot_matter_or_on_request():
    def is_tried(**options):
        return any("spectral" in recipe for recipe in ww.candidates(OHIO, **options))

    assert is_tried(models=["error", "slx"]) and is_tried(models=["panel_durbin"], effects="both")
    assert not is_tried(models=["error", "lag"]) and is_tried(spectral=True)
    assert not is_tried(models=["panel_lag"], effects="period")
    assert not is_tried(models=["error"], spectral=False)
    assert 'queen(scale="spectral")' in ww.compare(COLUMBUS, "CRIME ~ INC", spectral=True).ranked
    with pytest.raises(ww.InputError, match="spectral is for the default"):
        ww.compare(COLUMBUS, "CRIME ~ INC", ["queen"], spectral=True)


def test_the_users_own_ws_are_among_the_defaults():
    content = ww.weights(COLUMBUS, "knn(k=7)").to_text("gal").encode()
    assert ww.candidates(COLUMBUS.with_files({"mine.gal": content}))[0] == 'file("mine.gal")'


def test_a_panels_table_says_which_likelihood_it_holds():
    found = ww.compare(OHIO, "wage ~ un", ["queen", "knn(k=4)"], models=["panel_lag"])
    assert "within loglik" in found.report() and any("the two differ" in n for n in found.notes)
    assert not ww.compare(COLUMBUS, "CRIME ~ INC", ["queen"]).is_within


def test_a_w_built_on_another_period_is_scored_on_this_ones_data():
    earlier, later = OHIO.at(1981), OHIO.at(1983)
    tables = (
        ww.compare(later, "wage ~ un", [w]).table for w in ("queen", ww.weights(earlier, "queen"))
    )
    assert len({table.entropy[0] for table in tables}) == 1


def test_an_adjusted_w_gets_no_bonus_against_its_rivals():
    spain = ww.example("spain")
    adjusted = ww.update_weights(spain, spain.formula, "knn(k=3)").weights
    own, truth = (ww.fit(spain, spain.formula, w) for w in (adjusted, "knn(k=2)"))
    found = ww.diagnose(spain, spain.formula, adjusted, candidates=["knn(k=2)"])
    assert f"{2 * (truth.loglik - own.loglik):,.1f}" in found.sentence
    assert found.better == "knn(k=2)"


def test_a_region_that_makes_most_of_a_long_lead_is_named_too():
    frame = real_errors.design_of("georgia").draw(PAIR[1], "normal", 0).frame
    frame.loc[["13219", "13059"], "y"] += 25
    regions, recipes = ww.load(frame, id="AreaKey"), ["knn(k=20)", PAIR[1]]
    found = ww.compare(regions, "y ~ PctFB + PctBlack + PctRural", recipes)
    assert "alone makes most of the difference" in found.sentence
