"""Every cross-section among the examples, under a symmetric, a nearest-neighbour and a mixed W."""

from types import SimpleNamespace

import numpy as np
import pytest
import spreg
from designs import spanish_panel
from numpy.testing import assert_allclose
from scipy import sparse
from spreg_fits import BANDWIDTH, MODELS, RECIPES, Case
from support import as_pysal, quietly

import whichw as ww


@pytest.fixture(scope="module", params=[(n, r) for n in BANDWIDTH for r in RECIPES], ids=str)
def case(request):
    return Case(*request.param)


def assert_agrees(fit, reference):
    assert_allclose(fit.coefficients.estimate, np.ravel(reference.betas), rtol=0, atol=1e-5)
    assert_allclose(fit.coefficients.std_error, reference.std_err, rtol=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_maximum_likelihood(case, model):
    regions, w, reference = case.regions, case.w, SimpleNamespace(**case.reference(model))
    fit = ww.fit(regions, regions.formula, w, model=model)
    assert_agrees(fit, reference)
    assert fit.loglik == pytest.approx(reference.logll[0], abs=1e-6)
    assert_allclose(fit.residuals[list(regions.ids)], reference.u, atol=1e-4)


@pytest.mark.parametrize("model", ["ols", "slx"])
def test_least_squares_and_its_tests(case, model):
    regions, w, pysal = case.regions, case.w, case.pysal
    with quietly():
        reference = spreg.OLS(case.y, case.regressors(model), nonspat_diag=True)
        moran = spreg.MoranRes(reference, pysal, z=True)
        # Not its test for WX, which is singular when WX is already among the regressors.
        lm = spreg.LMtests(reference, pysal, ["lme", "lml", "rlme", "rlml", "sarma"])
    fit = ww.fit(regions, regions.formula, w, model=model)
    assert_agrees(fit, reference)
    assert_allclose(fit.coefficients.p_value, [p for _, p in reference.t_stat], atol=1e-9)
    assert fit.loglik == pytest.approx(reference.logll)
    expected = [(moran.I, moran.p_norm), lm.lml, lm.lme, lm.rlml, lm.rlme, lm.sarma]
    names = ["moran", "lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error", "lm_joint"]
    # spreg's normal equations cost the robust tests a few digits when X and WX are alike.
    assert_allclose(fit.tests.loc[names, ["statistic", "p_value"]], expected, 1e-5, 1e-9)


@pytest.mark.parametrize("model", ["lag", "durbin"])
def test_two_stage_least_squares(case, model):
    regions, w, y, x, pysal = case.regions, case.w, case.y, case.x, case.pysal
    lags = int(model == "durbin")
    with quietly():
        reference = spreg.GM_Lag(y, x, w=pysal, w_lags=2, slx_lags=lags, spat_impacts=None)
    fit = ww.fit(regions, regions.formula, w, model=model, method="iv")
    assert_agrees(fit, reference)
    assert fit.loglik is None and fit.aic is None
    assert fit.tests.statistic["anselin_kelejian"] == pytest.approx(reference.ak_test[0], rel=1e-5)


@pytest.mark.parametrize("periods", [4, 12])  # by eigenvalues, and by factorisations
def test_a_pooled_panel(periods):
    frame = spanish_panel(47, periods, 0.5, 0, "knn(k=3)")[0].frame
    frame.iloc[50, frame.columns.get_loc("x")] = np.nan
    regions = ww.load(
        frame.reset_index(drop=True).sample(frac=1, random_state=0), id="id", time="t"
    )
    fit = ww.fit(regions, "y ~ x + z", "knn(k=4)")
    kept = regions.frame.drop(frame.index[50])
    blocks = SimpleNamespace(sparse=sparse.block_diag([fit.weights.sparse] * periods))
    with quietly():
        data = kept[["y"]].to_numpy(), kept[["x", "z"]].to_numpy(), as_pysal(blocks)
        reference = spreg.ML_Lag(*data, method="LU", epsilon=1e-10, spat_impacts=None)
    assert_agrees(fit, reference)
    assert fit.n == 46 * periods and f"x in {frame.index[50]}" in fit.notes[0]
    assert fit.residuals.index.tolist() == list(zip(kept.t, kept.index, strict=True))
    assert_allclose(fit.residuals, reference.u.ravel(), atol=1e-4)
