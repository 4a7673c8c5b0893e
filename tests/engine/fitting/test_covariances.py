"""Robust, clustered, Conley and Driscoll-Kraay errors, and where they carry through to."""

import tracemalloc

import dependent_errors
import numpy as np
import pytest
import spreg
from libpysal.weights import Kernel
from numpy.testing import assert_allclose
from panel_support import FORMULA, KNN, frame_with_gaps, instrumented_frame, loaded, panel
from scipy import stats
from scipy.spatial.distance import cdist
from support import point_frame

import whichw as ww

CRIME, HOUSES = "CRIME ~ INC + HOVAL", "log(CMEDV) ~ RM + CRIM + log(LSTAT)"
BY_TOWN = {"covariance": "cluster", "cluster": "TOWN"}


@pytest.fixture(scope="module")
def columbus():
    regions = ww.example("columbus")
    frame = regions.frame
    x = np.column_stack([np.ones(49), frame.INC, frame.HOVAL])
    return regions, frame.CRIME.to_numpy(), x, frame.centroid.get_coordinates().to_numpy()


def test_conleys_errors_equal_spregs_hac(columbus):
    regions, y, x, points = columbus
    kernel = Kernel(points, bandwidth=1.2, function="triangular")
    w, given = ww.weights(regions, "queen").to_libpysal(), {"covariance": "conley", "cutoff": 1.2}
    ours = ww.fit(regions, CRIME, model="ols", **given)
    theirs = spreg.OLS(y[:, None], x[:, 1:], robust="hac", gwk=kernel, sig2n_k=False)
    assert_allclose(ours.covariance, theirs.vm, 1e-7)
    theirs = spreg.GM_Lag(y[:, None], x[:, 1:], w=w, w_lags=2, robust="hac", gwk=kernel)
    assert_allclose(ww.fit(regions, CRIME, method="iv", **given).covariance, theirs.vm, 1e-6)


@pytest.mark.parametrize("covariance", ["classic", "robust"])
def test_outside_instruments_equal_spregs(columbus, covariance):
    regions, y, x, _ = columbus
    w, q = ww.weights(regions, "queen").to_libpysal(), regions.frame[["DISCBD"]].to_numpy()
    robust = "white" if covariance == "robust" else None
    theirs = spreg.GM_Lag(y[:, None], x[:, [1]], x[:, [2]], q, w=w, w_lags=2, robust=robust)
    given = {"endogenous": "HOVAL", "instrument_columns": "DISCBD", "covariance": covariance}
    ours = ww.fit(regions, CRIME, method="iv", **given)
    assert_allclose(ours.coefficients.estimate, theirs.betas[:, 0], 1e-7)
    assert_allclose(ours.covariance, theirs.vm, 1e-6)
    assert any("instruments are weak for HOVAL" in note for note in ours.warnings)


@pytest.mark.parametrize("kind", ["robust", "cluster", "conley"])
def test_an_interval_is_a_t_with_the_moments_of_its_estimated_variance(columbus, kind):
    regions, _, x, points = columbus
    groups = regions.frame.NEIG.to_numpy() // 4
    kernel, factor, more = {
        "robust": (np.eye(49), 1, {}),
        "cluster": (groups[:, None] == groups, 13 / 12 * 48 / 46, {"cluster": "g"}),
        "conley": (np.maximum(1 - cdist(points, points) / 0.8, 0), 1, {"cutoff": 0.8}),
    }[kind]
    data = ww.load(regions.frame.assign(g=groups))
    found = ww.fit(data, CRIME, model="ols", covariance=kind, **more).coefficients.loc["HOVAL"]
    pulls, m = np.linalg.pinv(x)[2], np.eye(49) - x @ np.linalg.pinv(x)
    form = factor * m @ (kernel * np.outer(pulls, pulls)) @ m
    freedom = np.trace(form) ** 2 / np.trace(form @ form)
    width = found.std_error / np.sqrt(np.trace(form) / (pulls @ pulls))
    assert found.upper - found.estimate == pytest.approx(stats.t.ppf(0.975, freedom) * width)
    assert found.p_value == pytest.approx(2 * stats.t.sf(abs(found.estimate) / width, freedom))


@pytest.mark.parametrize("model", ["lag", "error", "sac"])
@pytest.mark.parametrize("kind", ["robust", "conley"])
def test_under_tidy_errors_a_likelihoods_sandwich_is_its_classic_covariance(model, kind):
    regions = panel(6000, 1, rho=0.4 * (model != "error"), lam=0.4 * (model != "lag")).at(1)
    more = {"cutoff": 3 * regions.space.nearby.spacing} if kind == "conley" else {}
    classic = ww.fit(regions, FORMULA, KNN, model=model).coefficients.std_error
    robust = ww.fit(regions, FORMULA, KNN, model=model, covariance=kind, **more)
    assert_allclose(robust.coefficients.std_error, classic, 0.06)


@pytest.mark.parametrize("place", [2, 11, 22, 25])
def test_intervals_cover_under_the_matching_dependence(place):
    case = dependent_errors.CASES[place]
    found = [dependent_errors.coverage(case, seed) for seed in range(100)]
    assert np.mean([each["slope"] for each in found]) >= 0.89
    assert np.mean([each["classic"] for each in found]) < 0.89


@pytest.mark.parametrize("model", ["slx", "lag", "durbin"])
def test_the_impacts_go_by_the_chosen_errors(model):
    boston = ww.example("boston")
    plain, fit = (ww.fit(boston, HOUSES, model=model, **more) for more in ({}, BY_TOWN))
    own, direct = fit.coefficients.loc["RM"], fit.impacts.loc["RM"]
    assert direct.direct == pytest.approx(plain.impacts.direct["RM"])
    assert direct.direct_std_error > 2 * plain.impacts.direct_std_error["RM"]
    critical = (direct.direct_upper - direct.direct_lower) / 2 / direct.direct_std_error
    assert critical == pytest.approx((own.upper - own.estimate) / own.std_error, 0.06)
    rows = fit.impact_rows.dropna()
    assert ((rows.p_value < 0.05) == (rows.lower * rows.upper > 0)).all()


def test_wald_tests_use_the_chosen_errors_and_lm_tests_do_not():
    plain, fit = (ww.fit(ww.example("boston"), HOUSES, **more) for more in ({}, BY_TOWN))
    assert fit.tests.p_value["wald"] == pytest.approx(fit.coefficients.p_value["rho"])
    assert fit.tests.statistic["wald"] < 0.6 * plain.tests.statistic["wald"]
    same = ["lm_error", "lr", "breusch_pagan"]
    assert_allclose(fit.tests.statistic[same], plain.tests.statistic[same])
    assert "clustered by TOWN (92 clusters)" in fit.report()
    assert any("ρ and the impacts are biased" in note for note in fit.warnings)


def test_a_comparison_uses_the_chosen_errors():
    regions, recipes = ww.example("boston"), ["queen", "knn(k=6)", "knn(k=20)"]
    plain, found = (ww.compare(regions, HOUSES, recipes, **more) for more in ({}, BY_TOWN))
    row = found.estimates.set_index(["weights", "term", "kind"]).loc[
        "knn(k=6)", "RM", "coefficient"
    ]
    own = ww.fit(regions, HOUSES, "knn(k=6)", **BY_TOWN).coefficients.loc["RM"]
    assert (row.lower, row.upper) == pytest.approx((own.lower, own.upper))
    assert (found.table.calibrated_gap <= plain.table.calibrated_gap + 1e-9).all()
    assert found.table.calibrated_gap.sum() < plain.table.calibrated_gap.sum()
    assert found.impacts.direct_std_error["RM"] > 1.2 * plain.impacts.direct_std_error["RM"]


def test_a_kind_from_the_book_still_goes_into_a_comparison_of_models(columbus):
    found = ww.compare(columbus[0], CRIME, ["queen"], models=["slx", "lag"], covariance="white")
    assert found.table.reason.tolist() == ["", ""]


def test_a_model_with_no_sandwich_takes_a_wild_bootstrap():
    regions, given = ww.example("georgia"), {"model": "regimes_lag", "covariance": "robust"}
    formula = "PctBach ~ PctRural"
    sandwich = ww.fit(regions, formula, **given)
    drawn = ww.fit(regions, formula, **given, separate="variances")
    assert any("199 wild draws" in note for note in drawn.notes)
    assert not any("wild" in note for note in sandwich.notes)
    slopes = ["PctRural[west]", "PctRural[east]"]
    assert_allclose(*(fit.coefficients.std_error[slopes] for fit in (drawn, sandwich)), 0.1)
    with pytest.raises(ww.InputError, match="needs independent parts"):
        ww.fit(regions, formula, model="general", covariance="conley", cutoff=80)


def test_random_effects_cluster_by_region():
    regions = panel(40, 4, lam=0.3, unit=1.0)
    for model in ("panel_lag", "panel_error"):
        plain, fit = (
            ww.fit(regions, FORMULA, KNN, model=model, effects="random", covariance=kind)
            for kind in ("classic", "cluster")
        )
        assert_allclose(fit.coefficients.std_error, plain.coefficients.std_error, 0.4)
        assert not np.allclose(fit.coefficients.std_error, plain.coefficients.std_error, 0.01)


def test_the_curve_over_cutoffs_holds_each_fits_errors(columbus):
    fit = ww.fit(columbus[0], CRIME, covariance="conley", cutoff=1)
    curve = fit.std_errors_by_cutoff
    assert curve.index[0] == 0
    other = ww.fit(columbus[0], CRIME, covariance="conley", cutoff=curve.index[7])
    assert_allclose(curve.iloc[7], other.coefficients.std_error, 0.03)
    plain = ww.fit(columbus[0], CRIME, model="ols", covariance="conley", cutoff=1)
    white = ww.fit(columbus[0], CRIME, model="ols", covariance="white")
    assert_allclose(plain.std_errors_by_cutoff.iloc[0], white.coefficients.std_error)
    with pytest.raises(ww.InputError, match="conley"):
        _ = white.std_errors_by_cutoff


def test_conleys_errors_on_25000_points_form_no_dense_matrix():
    regions = ww.load(point_frame(25_000, 1), id="id")
    cutoff = regions.space.nearby.typical_distance(30)
    tracemalloc.start()
    try:
        fit = ww.fit(regions, "y ~ x", KNN, model="ols", covariance="conley", cutoff=cutoff)
        assert fit.coefficients.std_error.gt(0).all()
        assert tracemalloc.get_traced_memory()[1] < 25_000**2 / 2  # a sixteenth of one
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["robust", "cluster", "conley", "driscoll_kraay"])
@pytest.mark.parametrize("frame", [instrumented_frame, frame_with_gaps])
def test_row_order_units_and_labels_change_nothing(kind, frame):
    one = frame()
    other = one.sample(frac=1, random_state=1)
    other = other.assign(id=other.id.map("r{}".format), x=other.x * 1000, y=other.y / 7)
    more = {"cutoff": 2 * loaded(one).space.nearby.spacing} if kind == "conley" else {}
    more["unbalanced"] = "keep"
    first, second = (
        ww.fit(loaded(each), FORMULA, KNN, model="panel_durbin", covariance=kind, **more)
        for each in (one, other)
    )
    assert_allclose(first.coefficients.p_value, second.coefficients.p_value, 1e-6, 1e-12)
    assert_allclose(first.impacts.total_upper["z"], 7 * second.impacts.total_upper["z"], 1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariance": "cluster"}, "need the option cluster"),
        ({"covariance": "cluster", "cluster": "I(INC > 0)"}, "Too few clusters"),
        ({"covariance": "cluster", "cluster": "CP + EW"}, "CP:EW"),
        ({"covariance": "cluster", "cluster": "nope"}, "no column nope"),
        ({"cluster": "CP"}, 'no effect unless covariance is "cluster"'),
        ({"covariance": "conley"}, r"need the option cutoff.*try \d"),
        ({"covariance": "conley", "cutoff": 99, "kernel": "uniform"}, "not positive definite"),
        ({"covariance": "driscoll_kraay"}, "need a panel"),
    ],
)
def test_a_covariance_that_cannot_be_had_says_why(columbus, options, message):
    with pytest.raises(ww.InputError, match=message):
        ww.fit(columbus[0], CRIME, model="ols", **options)


def test_doubtful_covariances_warn(columbus):
    def warning(regions, formula, **options):
        return " ".join(ww.fit(regions, formula, model="ols", **options).warnings)

    assert "only 4" in warning(columbus[0], CRIME, covariance="cluster", cluster="CP:EW")
    assert "independent parts" in warning(columbus[0], CRIME, covariance="conley", cutoff=3)
    assert "No two regions" in warning(columbus[0], CRIME, covariance="conley", cutoff=0.01)
    assert "there are 8" in warning(
        loaded(instrumented_frame()), FORMULA, covariance="driscoll_kraay"
    )


@pytest.mark.parametrize(
    ("place", "kind"), [(7, "robust"), (15, "conley"), (22, "cluster"), (28, "driscoll_kraay")]
)
def test_the_residuals_suggest_their_kind_of_errors(place, kind):
    case = dependent_errors.CASES[place]
    regions, options = dependent_errors.sample(case, 0), case.options | {"covariance": "classic"}
    found = ww.fit(regions, "y ~ x + z", **options).suggestions
    (advice,) = (
        row
        for row in found.itertuples()
        if row.options.get("covariance") == kind and row.model == options["model"]
    )
    followed = ww.fit(regions, "y ~ x + z", model=advice.model, **advice.options)
    assert followed.options.get("effects") == options.get(
        "effects", followed.options.get("effects")
    )
    assert advice.reason not in followed.suggestions.reason.tolist()
