"""Marginal impacts, and the standard errors of all impacts, against dense finite differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import grid_frame

import whichw as ww
from whichw.regions.derivatives import _DERIVATIVES
from whichw.regions.expressions import FUNCTIONS

BOSTON, COLUMBUS = ww.example("boston"), ww.example("columbus")
KINDS = ["direct", "indirect", "total"]
FRAME = COLUMBUS.frame.assign(side=lambda f: np.where(f.EW == 1, "east", "west"))
REGIONS = ww.load(FRAME, id="POLYID")


def means_of(s):
    direct, total = np.trace(s) / len(s), s.sum() / len(s)
    return np.array([direct, total - direct, total])


def dense_impacts(fit, moves, values=None):
    """``moves`` says by term how far its column moves in each region."""
    values = fit.coefficients.estimate if values is None else values
    w = fit.weights.sparse.toarray()
    own, lagged = (
        sum(values.get(prefix + term, 0) * move * np.ones(len(w)) for term, move in moves.items())
        for prefix in ("", "W_")
    )
    a = np.eye(len(w)) - values.get("rho", 0) * w
    return means_of(np.linalg.solve(a, np.diag(own) + w * lagged))


def delta_errors(fit, moves):
    values, slopes = fit.coefficients.estimate, []
    for name, step in (1e-5 * fit.coefficients.std_error).items():
        up, down = (values.add(pd.Series({name: s}), fill_value=0) for s in (step, -step))
        slopes.append((dense_impacts(fit, moves, up) - dense_impacts(fit, moves, down)) / step / 2)
    return np.sqrt(np.diag(np.transpose(slopes) @ fit.covariance.to_numpy() @ slopes))


def test_on_boston_a_room_more_raises_the_value_though_its_own_term_is_negative():
    fit = ww.fit(BOSTON, BOSTON.formula)
    assert fit.impacts.direct["RM"] == pytest.approx(-0.285, abs=5e-4)
    assert_allclose(fit.marginal_impacts.loc["RM", KINDS[:2]], [0.09535, 0.09756], atol=5e-6)
    assert fit.marginal_impacts.columns.equals(fit.impacts.columns)
    assert fit.marginal_impacts.index.tolist() == ["RM", "CRIM", "C(CHAS)[T.1]", "DIS", "LSTAT"]
    assert_allclose(fit.marginal_impacts.loc["CRIM"], fit.impacts.loc["CRIM"], rtol=0.02)
    assert fit.row_for("I(RM ** 2)") == fit.row_for("RM") == next(iter(fit.changes))
    assert fit.changes["C(CHAS)[T.1]"] == "CHAS at 1 rather than 0"
    assert "Average marginal impacts" in fit.report() and "marginal" in fit.notes[-1]


@pytest.mark.parametrize("model", ["ols", "slx", "lag", "error", "durbin", "durbin_error"])
@pytest.mark.parametrize("recipe", ["knn(k=4)", 'inverse(power=2, scale="spectral")'])
def test_they_go_through_powers_logs_and_interactions(model, recipe):
    formula = "CRIME ~ INC + I(INC**2) + log(HOVAL) + INC:log(HOVAL) + side + side:INC"
    fit = ww.fit(REGIONS, formula, recipe, model=model)
    income, value, west = FRAME.INC.to_numpy(), FRAME.HOVAL.to_numpy(), (FRAME.EW == 0).to_numpy()
    by_side = next(name for name in fit.impacts.index if "side" in name and "INC" in name)
    for name, moves in {
        "INC": {
            "INC": 1,
            "I(INC ** 2)": 2 * income,
            "INC:log(HOVAL)": np.log(value),
            by_side: west,
        },
        "HOVAL": {"log(HOVAL)": 1 / value, "INC:log(HOVAL)": income / value},
        "side[T.west]": {"side[T.west]": 1, by_side: income},
    }.items():
        row = fit.marginal_impacts.loc[name]
        assert_allclose(row[KINDS], dense_impacts(fit, moves), rtol=1e-8, atol=1e-12)
        assert_allclose(
            row.filter(like="std_error"), delta_errors(fit, moves), rtol=1e-5, atol=1e-9
        )
        assert row.direct_lower < row.direct < row.direct_upper
    assert fit.changes["side[T.west] (marginal)"] == "side at west rather than east"


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_function_has_its_derivative(function):
    x = np.linspace(0.5, 3, 7)
    nudge = 1e-6 * np.eye(7)[3]
    slope = (FUNCTIONS[function](x + nudge) - FUNCTIONS[function](x - nudge))[3] / 2e-6
    if function in ("center", "scale"):  # the mean and the spread stay as the data have them
        slope = np.polyfit(x, FUNCTIONS[function](x), 1)[0]
    assert (_DERIVATIVES[function](x) * np.ones(7))[3] == pytest.approx(slope)


def test_another_way_to_write_the_model_gives_the_same_marginal_impacts():
    formulas = (
        "INC + I(INC**2)",
        "scale(INC) + I(center(INC) * INC / 3)",
        "I(-INC) + I((1 - INC)**2)",
    )
    rows = [ww.fit(COLUMBUS, f"CRIME ~ {each}").marginal_impacts.loc["INC"] for each in formulas]
    assert_allclose(rows[1:], [rows[0]] * 2, rtol=1e-5)


def test_a_step_is_a_dummy_and_an_infinite_slope_has_no_row():
    fit = ww.fit(COLUMBUS, "CRIME ~ I(INC > 12) + sqrt(OPEN) + HOVAL")
    assert fit.marginal_impacts.index.tolist() == ["I(INC > 12)", "HOVAL"]
    assert fit.changes["I(INC > 12)"] == "I(INC > 12) at 1 rather than 0"


def test_on_a_large_map_they_are_close_to_the_dense_ones():
    frame = grid_frame(33)
    fit = ww.fit(ww.load(frame, id="id"), "y ~ x + I(x**2)", "queen")
    expected = dense_impacts(fit, {"x": 1, "I(x ** 2)": 2 * frame.x.to_numpy()})
    assert_allclose(fit.marginal_impacts.loc["x", KINDS], expected, rtol=1e-3)


def test_a_panel_averages_over_its_periods():
    ohio = ww.example("ohio")
    fit = ww.fit(ohio, "wage ~ un + I(un**2) + smsa", model="panel_lag")
    slopes = 2 * ohio.frame.un.groupby(level=0, sort=False).mean().to_numpy()
    assert fit.marginal_impacts.index.tolist() == ["un"]  # the effects absorb smsa
    expected = dense_impacts(fit, {"un": 1, "I(un ** 2)": slopes})
    assert_allclose(fit.marginal_impacts.loc["un", KINDS], expected)


@pytest.mark.parametrize("model", ["slx", "lag", "durbin"])
def test_impacts_have_standard_errors_and_p_values_that_agree_with_their_intervals(model):
    fit = ww.fit(COLUMBUS, COLUMBUS.formula, model=model)
    for term, row in fit.impacts.iterrows():
        assert_allclose(row.filter(like="std_error"), delta_errors(fit, {term: 1}), rtol=1e-5)
        for kind in KINDS:
            is_clear = row[f"{kind}_lower"] * row[f"{kind}_upper"] > 0
            assert (row[f"{kind}_p_value"] < 0.05) == is_clear
        if model == "slx":
            ratio = abs(row.total / row.total_std_error)
            assert row.total_p_value == pytest.approx(2 * stats.t.sf(ratio, 44))


def test_a_comparison_speaks_of_the_marginal_impact():
    found = ww.compare(BOSTON, BOSTON.formula, ["queen", "knn(k=6)"])
    assert "direct impact of RM (marginal)" in found.sentence == found.sentence_for("RM")
    assert found.table["RM (marginal)_direct"][0] == pytest.approx(0.09535, abs=5e-6)
    assert "CHAS at 1 rather than 0" in found.sentence_for("C(CHAS)[T.1]")
