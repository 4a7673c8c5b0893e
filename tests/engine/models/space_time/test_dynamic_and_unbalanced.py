"""Dynamic panels, panels with gaps, a lag with an error, and the Durbin model's Wald tests."""

import dependent_errors
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panel_support import (
    FORMULA,
    KNN,
    dense_check,
    frame_with_gaps,
    instrumented_frame,
    loaded,
    panel,
)
from scipy import linalg

import whichw as ww

KEEP = {"unbalanced": "keep"}
QUEEN = 'queen(islands="link")'


def dynamic(regions, model="panel_durbin", **options):
    return ww.fit(regions, "y ~ x", QUEEN, model=model, dynamic=True, **options)


@pytest.fixture(scope="module")
def states():
    return dependent_errors.dynamic_sample("us_growth", 12, 0)


def test_uncorrected_it_is_the_static_fit_with_the_lags_as_regressors(states):
    frame, w = states.frame, ww.weights(states, QUEEN).sparse
    before = frame.y.to_numpy().reshape(-1, 48)[:-1]
    by_hand = frame.iloc[48:].assign(a=before.ravel(), b=(w @ before.T).T.ravel())
    regions = ww.load(by_hand, id="state", time="time")
    static = ww.fit(regions, "y ~ a + b + x", QUEEN, model="panel_lag", effects="both")
    fit = dynamic(states, "panel_lag", effects="both", corrected=False)
    assert fit.coefficients.index.tolist() == ["y_lag", "W_y_lag", "x", "rho"]
    assert_allclose(fit.coefficients, static.coefficients, 1e-7)
    assert fit.periods == states.periods[1:]
    assert "y_lag is too low" in fit.warnings[0]


@pytest.mark.parametrize(
    ("name", "effects"), [("us_growth", "unit"), ("us_growth", "both"), ("boston", "both")]
)
def test_the_correction_is_that_of_yu_de_jong_and_lee_in_dense_form(name, effects):
    regions = dependent_errors.dynamic_sample(name, 8, 1)
    fit, w = dynamic(regions, effects=effects), ww.weights(regions, QUEEN).sparse.toarray()
    n, t, start = len(w), 8, fit.tables["Bias correction"].uncorrected.to_numpy()
    eye, y, x = np.eye(n), *(regions.frame[c].to_numpy().reshape(-1, n) for c in "yx")
    j, size = eye - (effects == "both") / n, n - (effects == "both")

    def within(values):
        return ((values - values.mean(axis=0)) @ j).ravel()

    (tau, eta, *_, rho), parts = start, (y[:-1], y[:-1] @ w.T, x[1:], x[1:] @ w.T)
    z, s = np.column_stack(list(map(within, parts))), np.linalg.inv(eye - rho * w)
    variance = np.square(within(y[1:] - rho * y[1:] @ w.T) - z @ start[:-1]).sum() / (size * t)
    g, r = j @ w @ s @ j, j @ np.linalg.inv(eye - s @ (tau * eye + eta * w)) @ s
    columns = np.column_stack([z, within((z @ start[:-1]).reshape(t, n) @ g.T)])
    information = linalg.block_diag(columns.T @ columns / (variance * size * t), 0.5 / variance**2)
    information[4, 4] += np.trace(g @ g + g.T @ g) / size
    information[4, 5] = information[5, 4] = np.trace(g) / variance / size
    of_rho = np.trace(tau * g @ r + eta * g @ w @ r + g)
    means = np.append(np.array([np.trace(r), np.trace(w @ r), 0, 0, of_rho]) / size, 0.5 / variance)
    expected = start + np.linalg.solve(information, means)[:5] / t
    assert_allclose(fit.coefficients.estimate, expected, atol=1e-7 if n < 300 else 1e-4)


def test_at_ten_periods_the_correction_removes_most_of_the_bias():
    found = [dependent_errors.dynamic_errors("us_growth", 10, seed) for seed in range(40)]
    before, after = (np.mean([each[name] for each in found]) for name in ("y_lag before", "y_lag"))
    assert before < -0.05
    assert abs(after) < -before / 3


@pytest.mark.parametrize("covariance", ["classic", "cluster"])
def test_short_and_long_run_impacts_equal_dense_formulas(states, covariance):
    fit, w = (
        dynamic(states, effects="both", covariance=covariance),
        ww.weights(states, QUEEN).sparse.toarray(),
    )

    def impacts(values, is_long):
        tau, eta, beta, theta, rho = values
        a = np.eye(48) - rho * w - is_long * (tau * np.eye(48) + eta * w)
        s = np.linalg.solve(a, beta * np.eye(48) + theta * w)
        return np.array([s.trace(), s.sum() - s.trace(), s.sum()]) / 48

    point, kinds = fit.coefficients.estimate.to_numpy(), ["direct", "indirect", "total"]
    for is_long, found in enumerate((fit.impacts.loc["x"], fit.long_run_impacts.loc["x"])):
        assert_allclose(found[kinds], impacts(point, is_long))
        slopes = [
            impacts(point + step, is_long) - impacts(point - step, is_long)
            for step in 1e-6 * np.eye(5)
        ]
        errors = np.sqrt(np.diag(np.transpose(slopes) @ fit.covariance.to_numpy() @ slopes)) / 2e-6
        assert_allclose(found[[f"{kind}_std_error" for kind in kinds]], errors, 1e-4)
        assert found.direct_upper - found.direct_lower == pytest.approx(4.1 * errors[0], 0.15)
    tau, eta, *_, rho = point
    root = np.abs(
        np.linalg.eigvals(np.linalg.solve(np.eye(48) - rho * w, tau * np.eye(48) + eta * w))
    ).max()
    assert fit.tables["Stability"].estimate["largest root"] == pytest.approx(root)
    assert list(fit.changes) == ["x", "x (long run)"]
    assert "Long-run impacts" in fit.report()


def test_an_unstable_fit_says_so_and_has_no_long_run(states):
    frame = states.frame
    growing = frame.assign(y=frame.y + 1.3 ** frame.time.astype(int) * np.tile(np.arange(48), 13))
    fit = dynamic(ww.load(growing, id="state", time="time"))
    assert any("unstable" in note for note in fit.warnings)
    assert fit.long_run_impacts.empty
    assert len(fit.impacts) == 1


def test_a_dynamic_panel_needs_only_y_in_its_first_period(states):
    frame = states.frame
    is_first = frame.time == "0"
    regions = ww.load(frame.assign(x=frame.x.mask(is_first)), id="state", time="time")
    assert_allclose(dynamic(regions).coefficients, dynamic(states).coefficients)
    gap = ww.load(
        frame.assign(y=frame.y.mask(is_first & (frame.state == "Ohio"))), id="state", time="time"
    )
    with pytest.raises(ww.InputError, match="missing in 0 for Ohio"):
        dynamic(gap)
    dropped = dynamic(gap, unbalanced="drop")
    assert_allclose(dropped.coefficients, dynamic(states.without(["Ohio"])).coefficients)
    assert any("Ohio" in note for note in dropped.notes)


@pytest.mark.parametrize(
    ("keep", "options", "message"),
    [
        ([1, 2, 3], {}, "at least 4 periods"),
        ([1, 2, 3, 5, 6], {}, "skips 4"),
        (range(9), {"effects": "random"}, "not random effects"),
        (range(9), {"spatial_error": True}, "no spatial error"),
    ],
)
def test_a_dynamic_panel_that_cannot_be_fitted_says_why(keep, options, message):
    frame = instrumented_frame()
    with pytest.raises(ww.InputError, match=message):
        dynamic(loaded(frame[frame.time.isin(keep)]), **options)


def test_a_comparison_of_dynamic_fits_holds_the_long_run(states):
    given = {"dynamic": True, "effects": "both", "covariance": "cluster"}
    found = ww.compare(states, "y ~ x", [QUEEN, "knn(k=12)"], models=["panel_lag"], **given)
    own = ww.fit(states, "y ~ x", QUEEN, model="panel_lag", **given).long_run_impacts
    assert found.table["x (long run)_total"][0] == pytest.approx(own.total["x"])
    assert found.plausible == [QUEEN]
    assert "long run" in found.sentence_for("x (long run)")


@pytest.mark.parametrize("n", [30, 320])
@pytest.mark.parametrize("effects", ["unit", "both"])
def test_a_lag_with_an_error_is_the_peak_of_the_transformed_likelihood(effects, n):
    regions = panel(n, 3, rho=0.3, lam=0.4, unit=1.0, seed=2)
    fit = ww.fit(regions, FORMULA, KNN, model="panel_lag", spatial_error=True, effects=effects)
    over_time = linalg.null_space(np.ones((1, 3)))
    across = linalg.null_space(np.ones((1, n))) if effects == "both" else np.eye(n)
    w = np.kron(np.eye(2), across.T @ ww.weights(regions, KNN).sparse @ across)
    data = np.kron(over_time, across).T @ regions.frame[["y", "x", "z"]].to_numpy()

    def moments(point):
        lag, error = (np.linalg.inv(np.eye(len(w)) - value * w) for value in point[2:4])
        return lag @ data[:, 1:] @ point[:2], point[4] * lag @ error @ error.T @ lag.T

    loglik, scores, covariance = dense_check(
        data[:, 0], moments, [*fit.coefficients.estimate, fit.sigma2]
    )
    errors = np.sqrt(np.diag(covariance))
    assert np.abs(scores * errors).max() < 1e-3
    assert_allclose(fit.coefficients.std_error, errors[:-1], 1e-5 if n < 300 else 5e-3)
    assert fit.estimate.objective == pytest.approx(loglik)
    assert {"lr", "wald_rho", "wald_lambda"} <= set(fit.tests.index)


@pytest.mark.parametrize("frame", [instrumented_frame, frame_with_gaps])
@pytest.mark.parametrize("covariance", ["classic", "cluster"])
def test_a_panel_durbin_model_has_its_wald_tests(frame, covariance):
    fit = ww.fit(loaded(frame()), FORMULA, KNN, model="panel_durbin", covariance=covariance, **KEEP)
    values, v = fit.coefficients.estimate.to_numpy(), fit.covariance.to_numpy()
    beta, theta, rho = values[:2], values[2:4], values[4]
    slopes, gaps = np.hstack([rho * np.eye(2), np.eye(2), beta[:, None]]), rho * beta + theta
    expected = (
        theta @ np.linalg.solve(v[2:4, 2:4], theta),
        gaps @ np.linalg.solve(slopes @ v @ slopes.T, gaps),
    )
    assert_allclose(fit.tests.statistic[["wald_wx", "common_factor"]], expected)


@pytest.mark.parametrize(
    "model", ["panel", "panel_slx", "panel_lag", "panel_error", "panel_durbin"]
)
def test_the_way_for_gaps_agrees_with_the_balanced_one(model):
    # One more region, far away, has one row. Its effect absorbs that, so little changes.
    frame = instrumented_frame()
    far = frame.iloc[:1].assign(id="far")
    far = far.set_geometry(far.translate(1e6, 0))
    with_far = loaded(pd.concat([frame, far]))
    fit, whole = (
        ww.fit(each, FORMULA, KNN, model=model, **KEEP) for each in (with_far, loaded(frame))
    )
    assert fit.n == whole.n + 1
    assert_allclose(fit.coefficients.estimate, whole.coefficients.estimate, 0.02)
    assert_allclose(fit.coefficients.std_error, whole.coefficients.std_error, 0.01)
    shared = fit.tests.index.intersection(["lm_lag", "lm_error", "lr", "serial"])
    assert_allclose(fit.tests.statistic[shared], whole.tests.statistic[shared], 0.01, 0.05)


def test_gaps_are_named_and_results_are_by_observation():
    frame = frame_with_gaps()
    regions = loaded(frame)
    fit = ww.fit(regions, FORMULA, KNN, model="panel_lag", **KEEP)
    assert fit.n == len(frame) == len(fit.by_region)
    y = frame.set_index([frame.time.astype(str), frame.id.astype(str)]).y
    assert_allclose((fit.fitted + fit.residuals)[y.index], y)
    assert any("W is cut to the regions that have data" in note for note in fit.notes)
    found = ww.compare(regions, FORMULA, [KNN, "knn(k=12)"], models=["panel_lag"], **KEEP)
    assert found.table.rho[0] == pytest.approx(fit.spatial[1].estimate)
    for options in ({"unbalanced": "refuse"}, {"effects": "both"}, {"dynamic": True}):
        with pytest.raises(ww.InputError, match=r"unbalanced.*“drop”"):
            ww.fit(regions, FORMULA, KNN, model="panel_lag", **KEEP | options)


def test_no_region_need_be_complete():
    frame = instrumented_frame()
    rotating = loaded(frame[(np.arange(len(frame)) + frame.time) % 6 > 0])
    fit = ww.fit(rotating, FORMULA + " + C(time)", KNN, model="panel_lag", **KEEP)
    assert fit.n == 200
    assert fit.coefficients.lower["x"] < 1 < fit.coefficients.upper["x"]
    assert ww.compare(rotating, FORMULA, models=["panel_lag"], **KEEP).plausible
