"""A lag that the other columns already hold is left out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import DATA, dense_ml, grid_frame

import whichw as ww
from whichw.study.spatialreg import r_files

WITHIN_STRIPS = 'intersection(queen, block("strip"))'


@pytest.fixture(scope="module")
def panel():
    folder = DATA / "misread"
    return ww.load(folder / "shapes.geojson", table=folder / "panel.csv", time="t")


@pytest.fixture(scope="module")
def strips():
    """``level`` is one value in each strip, and so equals its own lag within the strips."""
    frame = grid_frame(8).assign(strip=np.arange(64) // 16)
    frame = frame.assign(level=frame.groupby("strip").z.transform("mean"), y=frame.y + frame.x)
    return ww.load(frame, id="id")


def left_out(result):
    (note,) = (note for note in result.notes if "Left out W_" in note)
    return note


def test_the_lags_of_year_dummies_are_left_out(panel):
    fit = ww.fit(panel, "y ~ x + C(t)", "rook", model="panel_durbin", corrected=False)
    found = fit.coefficients.estimate[["x", "W_x", "rho"]]
    assert_allclose(found, [2.1224, 0.8203, 0.0718], atol=1e-4)
    assert "W_C(t)[T.2002], W_C(t)[T.2003] and W_C(t)[T.2004]" in left_out(fit)


def test_a_lag_that_only_the_effects_make_collinear(panel):
    """Age is the year less a year of birth, which the unit effects absorb."""
    frame = panel.frame.reset_index()
    frame["age"] = frame.t.astype(int) - np.tile(np.arange(25) ** 2 % 7, 4)
    frame["year"] = frame.t.astype(int) - 2000
    regions = ww.load(frame, id="id", time="t")
    by_age, by_year = (
        ww.fit(regions, f"y ~ {term} + x", "rook", model="panel_durbin") for term in ("age", "year")
    )
    assert "W_age" in left_out(by_age)
    assert_allclose(by_age.coefficients, by_year.coefficients, 1e-5)
    assert_allclose(by_age.impacts, by_year.impacts, 1e-4)


@pytest.mark.parametrize("model", ["durbin", "durbin_error"])
def test_the_fit_and_its_impacts_equal_the_dense_formulas(strips, model):
    fit = ww.fit(strips, "y ~ level + x", WITHIN_STRIPS, model=model)
    w, frame = fit.weights.sparse.toarray(), strips.frame
    x = np.column_stack([np.ones(64), frame.level, frame.x, w @ frame.x])
    values, errors, _ = dense_ml(frame.y.to_numpy(), x, w, error=model == "durbin_error")
    assert_allclose(fit.coefficients[["estimate", "std_error"]].T, [values, errors], 1e-5)
    multiplier = np.linalg.inv(np.eye(64) - values[-1] * w * (model == "durbin"))
    for term, beta, theta in (("level", values[1], 0), ("x", *values[2:4])):
        total = (multiplier @ (beta * np.eye(64) + theta * w)).sum() / 64
        assert fit.impacts.total[term] == pytest.approx(total, 1e-5)


def test_the_common_factor_counts_the_lags_that_stay(strips):
    """The lag of ``both`` is that of x plus ``level``. It is one model, written in two ways."""
    regions = ww.load(strips.frame.eval("both = x + level"), id="id")
    plain, mixed = (
        ww.fit(regions, formula, WITHIN_STRIPS, model="durbin", all_tests=True).tests
        for formula in ("y ~ level + x", "y ~ both + x")
    )
    names = ["wald_wx", "common_factor", "common_factor_lr"]
    assert_allclose(mixed.statistic[names], plain.statistic[names], 1e-5)
    assert_allclose(mixed.p_value[names], stats.chi2.sf(mixed.statistic[names], 1))


def test_with_no_lag_left_the_model_is_the_one_without_them(strips):
    durbin, lag = (ww.fit(strips, "y ~ level", WITHIN_STRIPS, model=m) for m in ("durbin", "lag"))
    pd.testing.assert_frame_equal(durbin.coefficients, lag.coefficients)
    assert "W_level" in left_out(durbin)


def test_a_comparison_names_the_ws_that_lose_a_lag(strips):
    found = ww.compare(strips, "y ~ level + x", [WITHIN_STRIPS, "rook"], models=["slx"])
    assert left_out(found).startswith(f"{WITHIN_STRIPS}: ")
    table = found.table.set_index("weights")
    counts = (table.aic + 2 * table.loglik) / 2
    assert counts["rook"] - counts[WITHIN_STRIPS] == pytest.approx(1)


def test_local_regression_and_simulation_go_without_it_too(strips):
    local = ww.gwr(strips, "y ~ level + x", model="slx", weights=WITHIN_STRIPS, bandwidth=60)
    assert "W_level" in left_out(local) and list(local.coefficients)[-2:] == ["x", "W_x"]
    fit = ww.fit(strips, "y ~ level + x", WITHIN_STRIPS, model="durbin")
    design, values = ww.Design.from_fit(fit), fit.coefficients.estimate
    assert_allclose([*design.beta, *design.theta], [*values[:3], 0, values.W_x], 1e-5)


@pytest.mark.parametrize("model", ["slx", "durbin"])
def test_the_r_script_has_the_lags_that_stay(strips, model):
    script = r_files(ww.fit(strips, "y ~ level + x", WITHIN_STRIPS, model=model))[
        "refit.R"
    ].decode()
    assert "model <- y ~ level + x + W_x\n" in script and "Durbin" not in script
