"""Fitted values and predictions, against dense formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panel_support import FORMULA, KNN, frame_with_gaps, instrumented_frame, loaded

import whichw as ww
from whichw.fitting import changeable_columns, spread_of

CRIME, MISSING = "CRIME ~ INC + HOVAL", ["3", "7", "8", "40"]


@pytest.fixture(scope="module")
def regions():
    return ww.example("columbus")


def moments(regions, fit):
    """The mean and, up to σ², the covariance of y on all the regions."""
    frame, w, b = (
        regions.frame,
        ww.weights(regions, "queen").sparse.toarray(),
        fit.coefficients.estimate,
    )
    lag, error = (np.linalg.inv(np.eye(49) - b.get(name, 0) * w) for name in ("rho", "lambda"))
    mean = b["Intercept"] + sum(
        b[x] * frame[x] + b.get(f"W_{x}", 0) * w @ frame[x] for x in ("INC", "HOVAL")
    )
    return lag @ mean.to_numpy(), lag @ error @ error.T @ lag.T


@pytest.mark.parametrize("model", ["ols", "slx", "lag", "error", "durbin", "sac"])
def test_a_missing_outcome_gets_its_conditional_mean(regions, model):
    frame, is_missing = regions.frame, np.isin(regions.ids, MISSING)
    fit = ww.fit(
        ww.load(frame.assign(CRIME=frame.CRIME.mask(is_missing)), id="POLYID"), CRIME, model=model
    )
    mean, covariance = moments(regions, fit)
    assert_allclose(fit.predict(conditional=False), mean)
    seen = np.ix_(~is_missing, ~is_missing)
    weights = np.linalg.solve(covariance[seen], (frame.CRIME - mean)[~is_missing])
    mean[is_missing] += covariance[np.ix_(is_missing, ~is_missing)] @ weights
    assert_allclose(fit.predict(), mean)
    assert fit.predict().index.tolist() == list(regions.ids)
    assert_allclose(fit.fitted + fit.residuals, frame.CRIME[~is_missing])
    assert_allclose(ww.fit(regions.without(MISSING), CRIME, model=model).predict(), mean)


@pytest.mark.parametrize(
    "more", [{}, {"absorb": "EW"}, {"case_weights": "AREA"}, {"durbin_weights": "knn(k=6)"}]
)
def test_changes_in_each_region_average_to_the_impacts(regions, more):
    fit, incomes = ww.fit(regions, CRIME, model="durbin", **more), regions.frame.INC
    before = fit.predict()
    moves = np.array([fit.predict({"INC": {id: x + 1}}) - before for id, x in incomes.items()])
    assert_allclose(
        [moves.trace() / 49, moves.sum() / 49], fit.impacts.loc["INC", ["direct", "total"]]
    )
    assert_allclose(
        spread_of(fit, "INC", regions.ids[4], 1, ""), moves[4, regions.space.order], atol=1e-10
    )


def test_changes_come_as_a_table_regions_or_a_dict(regions):
    fit, frame = ww.fit(regions, "CRIME ~ scale(INC) + log(HOVAL) + C(CP)"), regions.frame
    changed = frame.assign(INC=frame.INC + 2)
    found = fit.predict(changed)
    assert_allclose(found - fit.predict(), 2 * fit.marginal_impacts.total["INC"])
    for same in (changed.INC, changed[["INC"]].iloc[::-1], ww.load(changed, id="POLYID")):
        assert_allclose(fit.predict(same), found)
    assert_allclose(
        (
            fit.predict({"CP": dict.fromkeys(range(1, 50), 1)})
            - fit.predict({"CP": dict.fromkeys(range(1, 50), 0)})
        ),
        fit.impacts.total.iloc[-1],
    )
    assert changeable_columns(fit) == ["INC", "HOVAL"]


def test_a_missing_outcome_takes_its_groups_effect(regions):
    data = regions.without(MISSING)
    absorbed, dummies = ww.fit(data, CRIME, absorb="CP:EW"), ww.fit(data, CRIME + " + C(CP):C(EW)")
    assert_allclose(absorbed.predict(), dummies.predict())


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (instrumented_frame, {"effects": "both"}),
        (instrumented_frame, {"dynamic": True}),
        (frame_with_gaps, {"unbalanced": "keep"}),
    ],
)
def test_a_panel_predicts_with_its_effects(frame, options):
    regions = loaded(frame())
    fit = ww.fit(regions, FORMULA, KNN, model="panel_durbin", **options)
    found, w = fit.predict(), fit.problem.w.matrix
    departures = fit.by_id(
        np.linalg.solve(np.eye(fit.n) - fit.spatial[1].estimate * w, fit.estimate.residuals), ""
    )
    assert_allclose(found + departures, fit.fitted + fit.residuals, atol=1e-9)
    raised = regions.frame.assign(x=regions.frame.x + 1)
    assert (fit.predict(raised) - found).mean() == pytest.approx(fit.impacts.total["x"])
    one = pd.DataFrame({"time": [3], "z": [50.0]}, [found["3"].index[0]])
    assert (fit.predict(one) - found).abs().groupby("period").max().gt(1e-9).sum() == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"INC": {"nowhere": 1}}, "no region nowhere"),
        ({"INCOME": {"1": 1}}, "no column INCOME"),
        ({"HOVAL": {"1": -1}}, "no prediction for 1.*log"),
        ({"CP": {"1": 5}}, "not seen that value of C"),
        ({"INC": {"1": "much"}}, "INC"),
        ({"INC": 3}, "table of new values"),
        ([1, 2], "table of new values"),
    ],
)
def test_a_bad_change_is_named(regions, changes, message):
    with pytest.raises(ww.InputError, match=message):
        ww.fit(regions, "CRIME ~ INC + log(HOVAL) + C(CP)").predict(changes)


def test_a_model_with_several_sets_of_coefficients_says_that_it_cannot(regions):
    with pytest.raises(ww.InputError, match="one set of coefficients"):
        ww.fit(regions, CRIME, model="regimes_lag").predict()
