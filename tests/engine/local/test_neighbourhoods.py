import json
from functools import partial

import designs
import large
import numpy as np
import pytest
from designs import replicate
from numpy.testing import assert_allclose
from support import DATA, exact_case, point_frame

import whichw as ww

SPLIT = ww.example("split")
close = partial(assert_allclose, rtol=1e-8, atol=1e-10)


def test_the_exact_case():
    regions, inputs, outputs = exact_case("selection")
    expected, recipes = outputs["local"], [f"knn(k={k})" for k in inputs["candidate_knn"]]
    choose = partial(ww.neighbourhoods, regions, "y ~ x", recipes, window=inputs["window_size"])
    by_fit, by_entropy = choose("fit"), choose("entropy")
    close(by_fit.scores[:5], expected["variance"])
    close(
        by_entropy.by_id.frame(by_entropy._scoring.scores("entropy", inputs["q"]), recipes)[:5],
        expected["mutual_information"],
    )
    close(
        by_fit.by_id.series(by_fit._local.t_values[2, 0], "t")[:5],
        expected["t_null_knn10_rival_knn3"],
    )
    assert by_fit.kept[:5].to_numpy().tolist() == expected["not_rejected"]
    close(by_fit._statistic, expected["heterogeneity_statistic"])
    assert len(by_fit.window_of(0)) == 40 and by_fit.status[:5].eq("clear").all()
    assert "fewer than 150 regions" in by_fit.notes[0]


@pytest.mark.parametrize("criterion", ["entropy", "fit"])
def test_the_split_example_shows_its_halves_and_one_w_does_not(criterion):
    found = ww.neighbourhoods(SPLIT, SPLIT.formula, criterion=criterion)
    is_right = found.choice == SPLIT.frame.true_w
    assert found.window == 200 and found.heterogeneity_p == 0.01 and "Simulated" in SPLIT.credit
    assert is_right.mean() > 0.85 and is_right[found.status == "clear"].mean() > 0.96
    by_chance = found.simulated()
    assert by_chance.heterogeneity_p > 0.05 and by_chance.sentence.startswith("One W suffices")
    json.dumps(found.to_dict(), allow_nan=False)


def test_several_regressors():
    frame = SPLIT.frame.assign(z=np.random.default_rng(0).normal(size=1000))
    few, many = (ww.weights(SPLIT, f"knn(k={k})").sparse @ frame.z for k in (3, 10))
    frame["y"] += frame.z - 2 * np.where(frame.true_w == "knn(k=3)", few, many)
    regions = ww.load(frame, id="cell", crs="none")
    both, one = (ww.neighbourhoods(regions, formula) for formula in ("y ~ x + z", "y ~ x"))
    right = [(found.choice == frame.true_w).mean() for found in (both, one)]
    assert right[0] > 0.85 > right[1]  # with one regressor, entropy is right in about 87%


def test_the_assembled_w_has_the_chosen_rows_and_is_known_to_flatter(tmp_path):
    found = ww.neighbourhoods(SPLIT, SPLIT.formula)
    built = {recipe: ww.weights(SPLIT, recipe) for recipe in found.candidates}
    for id, recipe in found.choice[::37].items():
        assert found.weights.neighbours(id) == pytest.approx(built[recipe].neighbours(id))
    for w in (found.weights, found.weights.recipe, f"mix(queen, {found.weights.recipe})"):
        fit = ww.fit(SPLIT, SPLIT.formula, w, model="slx")
        assert fit.aic is None and "flatters the fit" in fit.notes[-1]
    table = ww.compare(SPLIT, SPLIT.formula, [found.weights, "queen"], models=["slx"]).table
    assert table.loglik[0] > table.loglik[1] and table.plausible.tolist() == [False, True]
    assert "flattered" in table.reason[0]
    diagnosis = ww.diagnose(SPLIT, SPLIT.formula, found.weights, model="slx", candidates=["queen"])
    assert diagnosis.verdict == "no_sign"
    found.weights.save(tmp_path / "w.gwt")
    close(ww.weights(SPLIT, tmp_path / "w.gwt").sparse.toarray(), found.weights.sparse.toarray())


def test_row_order_ids_and_units_change_nothing():
    frame = point_frame(200)
    other = frame.assign(id="n" + frame.id, y=frame.y * 1e5 + 7, x=-frame.x / 100)
    regions = ww.load(frame, id="id"), ww.load(other.sample(frac=1, random_state=0), id="id")
    one, two = (ww.neighbourhoods(each, "y ~ x + z") for each in regions)
    assert one.window == 66 and one.heterogeneity_p == two.heterogeneity_p
    assert (
        one.table.iloc[:, :2].to_numpy().tolist()
        == two.table.loc["n" + frame.id].iloc[:, :2].to_numpy().tolist()
    )


@pytest.mark.parametrize("name", ["missing.geojson", "coincident.csv", "islands.geojson"])
def test_awkward_maps_and_twin_candidates(name):
    regions = ww.load(DATA / name, id="id")
    found = ww.neighbourhoods(regions, "y ~ x", ["queen", "queen(snap=1e-9)", "knn(k=2)"], "fit")
    assert found.scores.notna().all(axis=None) and found.kept.iloc[:, 0].equals(
        found.kept.iloc[:, 1]
    )
    assert ww.fit(regions, "y ~ x", found.weights).n == len(found.choice)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": ["queen", "queen"]}, "at least two"),
        ({"candidates": ["queen", "band(d=0.01)"]}, r"band\(d=0.01\): W is empty"),
        ({"candidates": ["queen", 'band(d=2, islands="drop")']}, "all must cover the same"),
        ({"window": 1000}, "at most 999"),
        ({"window": 3}, "at least 8"),
        ({"criterion": "aic"}, "no criterion aic"),
        ({"formula": "y ~ 1"}, "needs one"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ww.InputError, match=message):
        ww.neighbourhoods(SPLIT, **{"formula": "y ~ x"} | options)


def test_the_heterogeneity_test_has_size_and_power():
    assert replicate(designs.heterogeneity, False, 2, True, reps=30)["rejects"] <= 0.14
    assert replicate(designs.heterogeneity, True, 1, False, reps=10)["rejects"] >= 0.8


def test_the_test_of_variation_has_size_and_power():
    assert np.mean(list(replicate(designs.variation, 0, 100, reps=40).values())) <= 0.1
    assert replicate(designs.variation, 0.4, 100, reps=10)["x"] >= 0.9


def test_a_preview_of_a_large_map_has_the_same_maps_and_no_test():
    given = ww.load(large.points(2100), id="id"), large.FORMULA
    whole = ww.neighbourhoods(*given, ["knn(k=3)", "knn(k=8)"], window=150)
    preview = ww.neighbourhoods(*given, whole.candidate_weights, window=150, preview=True)
    for rough, exact in ((preview, whole), (preview.simulated(), whole.simulated())):
        assert rough.table.equals(exact.table)
        assert np.isnan(rough.heterogeneity_p) and 0 < exact.heterogeneity_p <= 1
    assert preview.sentence.startswith("Preview")


def test_one_regions_scores_and_radius():
    regions = ww.load(point_frame(200), id="id")
    found, id = ww.neighbourhoods(regions, "y ~ x", window=40, preview=True), regions.ids[7]
    assert 0 < found.heterogeneity_p <= 1  # a small map is tested even in a preview
    own = found.at(id)
    assert own.score.tolist() == found.scores.loc[id].tolist()
    assert own.kept.tolist() == found.kept.loc[id].tolist()
    assert own.index[own.chosen].tolist() == [found.choice[id]]
    points = regions.frame.geometry
    distances = np.sort(points.distance(points[id])) * regions.space.scale
    close(found.radii[id], distances[40])
