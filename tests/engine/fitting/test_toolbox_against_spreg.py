"""GMM, regimes, robust errors and their tests, against spreg."""

import numpy as np
import pytest
import spreg
from numpy.testing import assert_allclose
from support import as_pysal, example_arrays, point_frame, quietly, with_lag_process

import whichw as ww

ML = {"method": "full", "epsilon": 1e-10}


@pytest.fixture(scope="module", params=["columbus", "large"])
def case(request):
    if request.param == "columbus":
        regions, formula, recipe = ww.example("columbus_1988"), "CRIME ~ INC + HOUSE", "queen"
    else:
        frame, formula, recipe = point_frame(330), "y ~ x + z", "knn(k=5)"
        regions = with_lag_process(frame.assign(EAST=1 * (frame.geometry.x > 8)), recipe, 0.5)
    w = ww.weights(regions, recipe)

    def fit(**options):
        return ww.fit(regions, formula, w, **options)

    return (
        fit,
        *example_arrays(regions, formula),
        as_pysal(w),
        regions.frame.EAST.astype(int).tolist(),
    )


def assert_agrees(fit, reference, rtol=1e-5, order=slice(None)):
    assert_allclose(fit.coefficients.estimate, reference.betas.ravel()[order], rtol, rtol)
    assert_allclose(fit.coefficients.std_error, np.sqrt(np.diag(reference.vm))[order], 1e-3)


@pytest.mark.parametrize("model", ["error", "durbin_error", "sac"])
def test_gmm(case, model):
    fit, y, x, w, _ = case
    with quietly():
        if model == "sac":
            reference = spreg.GM_Combo_Het(y, x, w=w, w_lags=2)
        else:
            reference = spreg.GM_Error_Het(y, x, w, slx_lags=int(model == "durbin_error"))
    ours = fit(model=model, method="gmm")
    assert_agrees(ours, reference, 1e-4)  # spreg searches for λ, and stops that far short
    assert_allclose(ours.covariance.iloc[-1], reference.vm[-1], 1e-3, 1e-12)


def test_white_errors_and_the_tests_for_unequal_variances(case):
    fit, y, x, w, _ = case
    with quietly():
        ols = spreg.OLS(y, x, robust="white", sig2n_k=False)
        iv = spreg.GM_Lag(y, x, w=w, w_lags=2, robust="white", spat_impacts=None)
    ours = fit(model="ols", covariance="white")
    assert_agrees(ours, ols)
    assert_agrees(fit(method="iv", covariance="white"), iv)
    expected = ols.breusch_pagan["bp"], ols.koenker_bassett["kb"]
    assert_allclose(ours.tests.statistic[["breusch_pagan", "koenker"]], expected, 1e-6)


def test_regimes_that_share_one_process(case):
    fit, y, x, w, east = case
    whole = np.column_stack([np.ones(len(x)), x])
    dummies = np.hstack([whole * (np.array(east) == side)[:, None] for side in (0, 1)])
    with quietly():
        ols = spreg.OLS_Regimes(y, x, east, regime_err_sep=False)
        lag = spreg.ML_Lag_Regimes(y, x, east, w, regime_lag_sep=False, spat_impacts=None, **ML)
        # Its ML_Error_Regimes filters X before it splits it, which is another model.
        error = spreg.ml_error.BaseML_Error(y, dummies, w, **ML)
    for model, reference in {"regimes": ols, "regimes_lag": lag, "regimes_error": error}.items():
        ours = fit(model=model, regimes="EAST")
        assert_agrees(ours, reference)
        assert ours.loglik == pytest.approx(reference.logll)
        if model != "regimes_error":
            found = ours.tests.statistic.filter(regex=r"chow_wald$|chow\[")
            assert_allclose(found, [reference.chow.joint[0], *reference.chow.regi[:3, 0]], 2e-3)
    assert ours.measures.squared_correlation == pytest.approx(
        spreg.diagnostics_tsls.pr2_aspatial(error), 1e-5
    )


def test_regimes_with_processes_of_their_own(case):
    fit, y, x, w, east = case
    w.transform = "r"
    with quietly():
        error = spreg.ML_Error_Regimes(y, x, east, w, regime_err_sep=True, **ML)
        lag = spreg.ML_Lag_Regimes(y, x, east, w, regime_lag_sep=True, spat_impacts=None, **ML)
    for model, reference in {"regimes_error": error, "regimes_lag": lag}.items():
        ours = fit(model=model, regimes="EAST", separate="everything")
        assert_agrees(ours, reference, order=[0, 1, 2, 4, 5, 6, 3, 7])
        assert_allclose(ours.residuals, reference.u.ravel(), atol=1e-4)
        assert ours.tests.statistic["chow_spatial"] == pytest.approx(
            reference.chow.regi[3, 0], 2e-3
        )
