import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize import brentq
from support import DATA, example_arrays, grid_frame, point_frame, with_lag_process

import whichw as ww
from whichw.selection import compare as comparing
from whichw.selection.robustness import finding

COLUMBUS = ww.example("columbus")
FOUR = ["knn(k=4)", "inverse(power=2)", "queen", "inverse(power=1)"]


def compare(candidates=FOUR, regions=COLUMBUS, formula=COLUMBUS.formula, **options):
    return ww.compare(regions, formula, candidates, **options)


@cache
def default_comparison():
    return compare(None)


def test_the_columbus_table():
    table = compare().table
    assert table.weights.tolist() == FOUR
    assert table.rho.round(2).tolist() == [0.46, 0.72, 0.42, 0.82]
    assert table.INC_direct.round(2).tolist() == [-1.10, -1.04, -1.10, -1.39]
    assert table.INC_indirect.round(2).tolist() == [-0.84, -2.35, -0.72, -5.57]
    assert_allclose(table.aic_gap, [0, 0.6, 6.0, 7.9], atol=0.1)
    assert_allclose(table.bic, 5 * np.log(49) - 2 * table.loglik)


def test_on_columbus_the_direct_impact_holds_and_the_spillover_does_not():
    found = default_comparison()
    assert "direct impact of INC is stable" in found.sentence
    assert "spillover varies 3.5-fold (−2.35 to −0.674)" in found.sentence
    assert found.ranges.holds["INC"].to_dict() == {
        "direct": True,
        "indirect": False,
        "total": False,
    }
    table, ranges = found.table, found.ranges.loc["HOVAL", "indirect"]
    assert found.plausible == table.query("calibrated_gap <= 6").sort_values("aic").weights.tolist()
    assert ranges.low == table.HOVAL_indirect.min()
    assert ranges.plausible_high == table.HOVAL_indirect[table.plausible].max()
    assert "HOVAL" in found.sentence_for("HOVAL")


@pytest.mark.parametrize("model", ["slx", "lag", "error", "durbin_error"])
def test_a_row_is_the_fit_of_its_w(model):
    found = compare(models=[model], seed=5)
    fit = ww.fit(COLUMBUS, COLUMBUS.formula, FOUR[1], model=model, seed=5)
    row, rows = found.table.iloc[1], found.estimates.query("weights == @FOUR[1]")
    assert (row.loglik, row.aic) == (fit.loglik, fit.aic)
    assert [row[f"{name}_p"] for name in fit.tests.index] == fit.tests.p_value.tolist()
    ends = ["estimate", "lower", "upper"]
    assert_allclose(rows[rows.kind == "coefficient"][ends], fit.coefficients[ends])
    assert_allclose(rows[rows.kind != "coefficient"][ends], fit.impact_rows[ends])


def dense_marginal(y, x, w, model, has_g_prior):
    """By the trapezium rule, on dense matrices."""
    n, ones, roots = len(y), np.ones((len(y), 1)), np.linalg.eigvals(w)
    x = np.hstack([ones, x, *([w @ x] if model == "durbin" else [])])
    wy, wx = w @ y, w @ x * (model == "error")

    def regress(target, columns):
        squares = np.square(target - columns @ np.linalg.lstsq(columns, target)[0]).sum()
        return squares, np.linalg.slogdet(columns.T @ columns)[1]

    def log_density(rho):
        (squares, volume), k = regress(y - rho * wy, x - rho * wx), x.shape[1]
        jacobian = np.log(np.abs(1 - rho * roots)).sum()
        if not has_g_prior:
            return jacobian - volume / 2 - (n - k) / 2 * np.log(squares)
        total, volume = regress(y - rho * wy, (x - rho * wx)[:, :1])
        shrunk = (total + n * squares) / (1 + n)
        return jacobian - volume / 2 - (k - 1) / 2 * np.log(1 + n) - (n - 1) / 2 * np.log(shrunk)

    return special.logsumexp([log_density(rho) for rho in np.arange(-0.999, 1, 0.002)])


@pytest.mark.parametrize("models", [["lag", "error"], ["lag", "error", "durbin"]])
@pytest.mark.parametrize("is_large", [False, True])
def test_marginal_likelihoods_against_dense_integrals(models, is_large):
    regions, formula, recipes = COLUMBUS, COLUMBUS.formula, FOUR[:2]
    if is_large:  # past the size at which eigenvalues are used
        regions = with_lag_process(point_frame(330), "knn(k=6)", 0.6)
        formula, recipes = "y ~ x + z", ["knn(k=5)", "kernel(h=1, k=2)"]
    table = compare(recipes, regions, formula, models=models).table
    y, x = example_arrays(regions, formula)
    expected = [
        dense_marginal(y, x, ww.weights(regions, r).sparse.toarray(), m, "durbin" in models)
        for r, m in zip(table.weights, table.model, strict=True)
    ]
    assert_allclose(table.log_marginal, expected - np.max(expected), atol=2e-3)
    assert_allclose(table.posterior, special.softmax(expected), atol=1e-3)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_cross_validation_is_the_conditional_normal(model):
    fit = ww.fit(COLUMBUS, COLUMBUS.formula, "knn(k=4)", model=model)
    (y, x), (*beta, rho) = example_arrays(COLUMBUS), fit.coefficients.estimate
    inverse = np.linalg.inv(np.eye(49) - rho * fit.weights.sparse.toarray())
    mean, covariance = beta[0] + x @ beta[1:], fit.sigma2 * inverse @ inverse.T
    errors = y[:, 0] - (inverse @ mean if model == "lag" else mean)
    misses, spreads = [], []
    for rest, own in zip(~np.eye(49, dtype=bool), range(49), strict=True):
        slopes = np.linalg.solve(covariance[rest][:, rest], covariance[rest, own])
        misses.append(errors[own] - slopes @ errors[rest])
        spreads.append(np.sqrt(covariance[own, own] - slopes @ covariance[rest, own]))
    row = compare(models=[model]).table.iloc[0]
    assert row.cv_rmse == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert row.cv_score == pytest.approx(stats.norm.logpdf(misses, 0, spreads).mean())


def test_averages_are_those_of_the_mixture():
    found = compare(models=["slx"])
    shares = found.table.calibrated_weight.to_numpy()
    fits = pd.concat(compare([w], models=["slx"]).averages.loc[[("INC", "indirect")]] for w in FOUR)
    scales = (fits.upper - fits.estimate) / stats.t.ppf(0.975, 44)

    def below(value):
        return shares @ stats.t.cdf(value, 44, fits.estimate, scales)

    mean = shares @ fits.estimate
    ends = [brentq(lambda v, level=level: below(v) - level, -99, 99) for level in (0.025, 0.975)]
    error = np.sqrt(shares @ (fits.std_error**2 + (fits.estimate - mean) ** 2))
    assert_allclose(
        found.impacts.filter(like="indirect").loc["INC"],
        [mean, *ends, error, 2 * (1 - below(0))],
        atol=0.005,  # of a span of 7
    )
    alone, average = ww.fit(COLUMBUS, COLUMBUS.formula, "queen").impacts, compare(["queen"]).impacts
    assert average.columns.equals(alone.columns) and average.total.equals(alone.total)
    assert (average.total_lower <= alone.total_lower).all()


def test_near_copies_do_not_multiply_their_familys_vote():
    copies = [f"inverse(power={2 + step / 1e6})" for step in range(6)]
    few, many = (compare(["knn(k=4)", *others]).table for others in (copies[:1], copies))
    for column in ("akaike_weight", "posterior"):
        assert many[column][0] == pytest.approx(few[column][0], rel=1e-4)
        assert many[column].sum() == pytest.approx(1)


def test_the_votes_say_which_criteria_repeat_another():
    same = "The same vote as AIC"
    lag = default_comparison().votes
    assert lag.index[lag.remark.str.startswith(same)].tolist() == ["bic", "loglik"]
    assert "Biased" in lag.remark["entropy_published"]
    assert not compare(models=["lag", "durbin"]).votes.remark.str.contains(same).any()
    regions = with_lag_process(point_frame(100), "knn(k=5)", 0.3)
    votes = compare(["knn(k=3)", "knn(k=5)", "queen"], regions, "y ~ x", models=["slx"]).votes
    repeats = votes[votes.remark.str.startswith(same)]
    assert len(repeats) == 5 and set(repeats.weights) == {votes.weights["aic"]}


def test_similarity_is_the_correlation_of_the_lags():
    lags = [ww.weights(COLUMBUS, recipe).sparse @ COLUMBUS.frame.CRIME for recipe in FOUR]
    assert_allclose(compare().similarity.loc[FOUR, FOUR], np.corrcoef(lags))


def test_a_w_that_cannot_be_fitted_gets_a_row_with_the_reason():
    reasons = {
        "band(d=0.01)": "W is empty",
        "band(d=99)": "lower bound",
        "quen": "Did you mean queen",
        "knn(k=49)": "Lower k",
        'file("absent.gal")': "Cannot open",
        'band(d=0.4, islands="drop")': "drops other regions",
    }
    found = compare([*reasons, "queen", "rook"])
    table = found.table.set_index("weights")
    for recipe, reason in reasons.items():
        assert reason in table.reason[recipe] and not table.plausible[recipe]
        assert any(note.startswith(recipe) and reason in note for note in found.notes)
    assert table.akaike_weight.dropna().to_dict() == dict(
        compare(["queen", "rook"]).table[["weights", "akaike_weight"]].to_numpy()
    )
    assert np.isfinite(table.rho['band(d=0.4, islands="drop")'])
    nothing = compare(["band(d=0.01)"])
    assert nothing.sentence.startswith("No W could be ranked. W is empty")
    for each in (found, nothing):
        json.dumps(each.to_dict(), allow_nan=False)
        assert "W is empty" in each.report() and "W is empty" in each._repr_html_()


def test_stopping_keeps_the_finished_rows():
    with pytest.raises(ww.Cancelled) as stop:
        compare(progress=lambda share: share < 0.6)
    partial = stop.value.partial
    assert partial.table.aic.tolist() == compare().table.aic[:2].tolist()
    assert "Only 2 of the 4 fits are finished." in partial.notes
    with pytest.raises(ww.Cancelled) as stop:
        compare(progress=lambda _: False)
    assert stop.value.partial.to_dict()["table"] == [] and stop.value.partial.report()


def test_partial_results_grow_by_one_fit():
    seen = []
    whole = compare(partial=seen.append)
    assert [each.table.aic.tolist() for each in seen] == [
        whole.table.aic[:count].tolist() for count in (1, 2, 3, 4)
    ]


def fitted_anew(regions, candidates, formula="y ~ x", **options):
    seen = []
    found = compare(candidates, regions, formula, partial=seen.append, cache=True, **options)
    assert found.to_dict() == compare(candidates, regions, formula, **options).to_dict()
    return len(seen)


def test_the_cache_spares_only_fits_that_would_be_the_same():
    regions, two = ww.load(DATA / "order.geojson"), ["queen", "rook"]
    assert [fitted_anew(regions, each) for each in (two, two, [*two, "knn"])] == [2, 0, 1]
    assert fitted_anew(regions, two, models=["lag", "error"]) == 2
    assert fitted_anew(regions, two, seed=1) == fitted_anew(regions, two, "x ~ y") == 2
    searched = ww.search(regions, "y ~ x", "knn", surface=False).weights
    assert fitted_anew(regions, [searched.recipe]) <= 1 and fitted_anew(regions, [searched]) == 1


def test_the_cache_notices_that_a_file_has_changed(tmp_path):
    regions, path = ww.load(DATA / "order.geojson"), tmp_path / "w.gal"
    for recipe in ("queen", "rook"):
        ww.weights(regions, recipe).save(path)
        uploaded = regions.with_files({"w.gal": path.read_bytes()})
        assert fitted_anew(regions, [path]) == 1
        assert [fitted_anew(uploaded, ['file("w.gal")']) for _ in range(2)] == [1, 0]


def test_a_diagnosis_is_the_same_from_cached_fits():
    given = ww.load(DATA / "order.geojson"), "y ~ x"
    ww.compare(*given, ["queen", "rook"], cache=True)
    cached, fresh = (ww.diagnose(*given, candidates=["rook"], cache=c) for c in (True, False))
    assert cached.to_dict() == fresh.to_dict()


def test_the_specification_curve_starts_with_the_first_estimate_that_w_moves():
    curve = compare().specification_curve()
    assert curve.estimate.tolist() == sorted(compare().table.INC_indirect)
    assert compare(models=["error"]).specification_curve("HOVAL").kind[0] == "direct"
    assert compare().specification_curve("rho").estimate.tolist() == sorted(compare().table.rho)
    with pytest.raises(ww.InputError, match="Did you mean HOVAL"):
        compare().specification_curve("HOVL")


def test_candidates_may_be_matrices_files_and_searched_ws(tmp_path):
    queen, found = (
        ww.weights(COLUMBUS, "queen"),
        ww.search(COLUMBUS, COLUMBUS.formula, surface=False),
    )
    queen.save(tmp_path / "w.gal")
    mine = [queen, " queen ", (queen.sparse, queen.ids), tmp_path / "w.gal", found.weights]
    comparison = compare(mine)
    table = comparison.table
    assert table.family.tolist() == ["contiguity", "stored", "file", "kernel"]
    assert_allclose(table.aic + 2 * table.loglik, [10, 10, 10, 14])
    assert_allclose(table.loglik[:3], table.loglik[0])
    assert "fitted to this outcome" in table.warnings[3]
    assert (comparison.j_test().iloc[:3, :3] == 1).all(axis=None)


def test_tests_that_do_not_apply_say_why():
    errors = compare(models=["error"])
    with pytest.raises(ww.InputError, match="no J test for the model error"):
        errors.j_test()
    assert "is 0 by the form of the model" in errors.sentence
    bare = compare(formula="CRIME ~ 1")
    assert {"The J test needs a regressor.", "The entropy criteria need a regressor."} <= {
        *bare.notes
    }
    assert bare.impacts.empty and "AIC" in bare.report()
    assert compare(models=["error", "lag"]).j_test().equals(compare().j_test())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "CRIME ~ INCOME"}, "no column INCOME"),
        ({"formula": "CRIME ~ THOUS"}, "THOUS is constant"),
        ({"candidates": []}, "must be a list"),
        ({"candidates": 4}, "must be a list"),
        ({"models": ["lagg"]}, "Did you mean lag"),
        ({"models": []}, "at least one model"),
        ({"seed": -1}, "seed must be"),
        ({"partial": True}, "partial must be a function"),
        ({"regions": "columbus"}, "Expected regions"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ww.InputError, match=message):
        compare(**options)


def test_row_order_ids_and_units_change_nothing():
    frame = grid_frame(8).assign(z=lambda frame: (frame.z > 0) * 1.0)  # full of ties
    regions = with_lag_process(frame, "rook", 0.5)
    other = regions.frame.sample(frac=1, random_state=1).reset_index(drop=True)
    other = other.assign(id=[f"n{i}" for i in range(64)], y=other.y * 1e4, z=other.z / 1e3)
    columns = ["rho", "akaike_weight", "posterior", "j_p", "entropy", "entropy_published", "reach"]
    for formula in ("y ~ x + z", "y ~ z"):
        tables = [
            compare(["rook", "queen", "knn(k=6)"], each, formula).table[columns]
            for each in (regions, ww.load(other, id="id"))
        ]
        assert_allclose(*tables, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    "name", ["islands.geojson", "missing.geojson", "coincident.csv", "lonlat.csv"]
)
def test_the_default_set_fits_on_awkward_maps(name):
    regions = ww.load(DATA / name, id="id")
    found = ww.diagnose(regions, "y ~ x")
    table = compare(None, regions, "y ~ x").table
    assert len(table) >= 20 and table.reason.eq("").mean() > 0.9 and table.n.nunique() == 1
    assert found.correlogram[["moran", "lower", "upper"]].notna().all(axis=None)


def test_the_default_set_follows_the_maps_scale():
    frame = point_frame(400)
    near, far = (
        ww.load(frame.set_geometry(frame.scale(s, s, origin=(0, 0))), id="id") for s in (1, 1000)
    )
    links = [[ww.weights(r, w).summary.links for w in ww.candidates(r)] for r in (near, far)]
    assert 35 <= len(links[0]) <= 45 and links[0] == links[1]


@pytest.mark.parametrize(
    ("intervals", "holds", "words"),
    [
        ([(1, 0.5, 2), (1.4, 0.5, 2)], True, "is stable (1.00 to 1.40)"),
        ([(-1, -2, -0.5), (-3, -5, -1)], False, "varies 3.0-fold (−3.00 to −1.00)"),
        ([(1, -1, 2), (1.2, 0.5, 2)], False, "keeps its size (1.00 to 1.20), but could be 0 in 1"),
        ([(-1, -2, -0.5), (1, 0.5, 2)], False, "changes sign"),
        ([(-1, -3, 1), (1, -1, 3)], True, "could be 0 in every one"),
        ([(0, 0, 0), (1, 0.5, 2)], False, "depends on the model"),
    ],
)
def test_findings(intervals, holds, words):
    found = finding(np.array(intervals, float))
    assert found.holds == holds and found.words.startswith(words)


def test_the_cache_spares_the_checks_on_the_best_fit(monkeypatch):
    regions, checked, check = ww.load(DATA / "order.geojson"), [], comparing.fault_and_groups
    monkeypatch.setattr(comparing, "fault_and_groups", lambda *a: checked.append(1) or check(*a))
    two = ["queen", "knn(k=3)"]
    first, again = (ww.compare(regions, "y ~ x", two, cache=True) for _ in range(2))
    assert len(checked) == 1 and again.to_dict() == first.to_dict()
    ww.compare(regions, "y ~ x", two[::-1], cache=True), ww.compare(regions, "y ~ x", two)
    assert len(checked) == 3


def test_on_a_large_map_only_ws_that_fit_far_worse_are_left_as_previews(monkeypatch):
    regions = with_lag_process(point_frame(900), "knn(k=10)", 0.7)
    recipes = ["knn(k=60)", "knn(k=2)", "knn(k=10)", "knn(k=11)", "knn(k=80)"]
    exact = ww.compare(regions, "y ~ x", recipes)
    monkeypatch.setattr(comparing, "_SCREENED", 500)
    found = ww.compare(regions, "y ~ x", recipes)
    assert ["approximate" in text for text in found.table.warnings] == [False] * 4 + [True]
    assert any(note.startswith("knn(k=80): ") and "approximate" in note for note in found.notes)
    assert not any("approximate" in note for note in exact.notes)
    pd.testing.assert_frame_equal(found.table[:4], exact.table[:4])
    assert 0 < abs(found.table.rho[4] - exact.table.rho[4]) < 0.01
    assert found.plausible == exact.plausible and found.impacts.equals(exact.impacts)
