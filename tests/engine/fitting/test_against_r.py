"""Robust errors, options and panels against R. `python run.py references` stores its results."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panel_support import FORMULA, KNN, frame_with_gaps, instrumented_frame, loaded

import whichw as ww

FROM_R = json.loads((Path(__file__).parents[2] / "data" / "from_r.json").read_bytes())
BOSTON, PANEL = FROM_R["boston"], FROM_R["panel"]
HOUSES = "log(CMEDV) ~ RM + CRIM + log(LSTAT)"
BY_TOWN = {"covariance": "cluster", "cluster": "TOWN"}


def on_boston(model, formula=HOUSES, **options):
    return ww.fit(ww.example("boston"), formula, model=model, **options)


def on_panel(model, frame=instrumented_frame, **options):
    gaps = {"unbalanced": "keep"} if frame is frame_with_gaps else {}
    return ww.fit(loaded(frame()), FORMULA, KNN, model=model, **options | gaps)


def slopes(fit, column="estimate"):
    return fit.coefficients[column].drop(["Intercept", "rho", "lambda"], errors="ignore")


def assert_as_spatialreg(fit, found, rtol=1e-5, with_spatial_errors=True):
    spatial = fit.coefficients.loc[list(fit.symbols)]
    assert_allclose(slopes(fit), found["slopes"], rtol)
    assert_allclose(slopes(fit, "std_error"), found["errors"], rtol)
    assert_allclose(spatial.estimate, found["spatial"], rtol)
    if with_spatial_errors:  # above 300 regions one trace is estimated
        assert_allclose(spatial.std_error, found["spatial_errors"], 1e-3)
    assert_allclose([fit.loglik, fit.aic], [found["loglik"], found["aic"]], 1e-8)


def test_robust_and_clustered_least_squares_equal_sandwich():
    assert_allclose(slopes(on_boston("ols", covariance="robust"), "std_error"), BOSTON["robust"])
    assert_allclose(slopes(on_boston("ols", **BY_TOWN), "std_error"), BOSTON["cluster"])


def test_case_weights_equal_those_of_lm():
    fit, found = on_boston("ols", case_weights="POP"), BOSTON["weighted"]
    assert_allclose(slopes(fit), found["slopes"])
    assert_allclose(slopes(fit, "std_error"), found["errors"])
    assert_allclose(fit.loglik, found["loglik"])
    clustered = on_boston("ols", case_weights="POP", **BY_TOWN)
    assert_allclose(slopes(clustered, "std_error"), found["cluster"])


def test_case_weights_equal_those_of_errorsarlm():
    # spatialreg leaves the weights out of λ's information. A dense likelihood checks ours.
    fit = on_boston("error", case_weights="POP")
    assert_as_spatialreg(fit, BOSTON["weighted_error"], with_spatial_errors=False)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_absorbed_effects_equal_spatialregs_dummies(model):
    assert_as_spatialreg(on_boston(model, absorb="TOWN"), BOSTON[f"absorbed_{model}"], 2e-4)


def test_some_lagged_regressors_equal_spatialregs():
    fit, found = on_boston("durbin", durbin="RM + CRIM"), BOSTON["partial_durbin"]
    assert_as_spatialreg(fit, found, 5e-4)
    assert_allclose(fit.impacts[["direct", "total"]].T, [found["direct"], found["total"]], 1e-5)


def test_outside_instruments_equal_ivreg():
    given = {"method": "iv", "endogenous": "CRIM", "instrument_columns": "DIS + RAD"}
    fit, found = on_boston("ols", **given), BOSTON["iv"]
    assert_allclose(slopes(fit), found["slopes"])
    assert_allclose(slopes(fit, "std_error") * np.sqrt(506 / 502), found["errors"])
    assert_allclose(fit.tests.statistic[["first_stage[CRIM]", "sargan"]], found["tests"])
    assert_allclose(slopes(on_boston("ols", **given, **BY_TOWN), "std_error"), found["cluster"])


def test_a_polynomial_fits_as_rs_orthogonal_one():
    assert_allclose(
        on_boston("lag", "log(CMEDV) ~ poly(RM, 3) + CRIM").loglik, BOSTON["polynomial"]
    )


@pytest.mark.parametrize("effects", ["unit", "period", "both"])
def test_a_panels_errors_and_uncorrected_tests_equal_plm_and_spdep(effects):
    for kind in ("cluster", "driscoll_kraay"):
        fit = on_panel("panel", effects=effects, covariance=kind)
        assert_allclose(fit.coefficients.std_error, PANEL[effects][kind])
    tests = on_panel("panel", effects=effects, corrected=False).tests
    names = ["lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"]
    assert_allclose(tests.statistic[names], PANEL[effects]["lm"])
    assert tests.residuals["lm_lag"].endswith("uncorrected")


def test_the_tests_of_a_panels_errors_equal_plms():
    found = on_panel("panel").tests.statistic
    assert_allclose(found[["serial", "pesaran_cd"]], [PANEL["serial"], PANEL["pesaran_cd"]])


def test_a_pooled_panel_clusters_by_region():
    for fit in (
        on_panel(m, covariance="cluster", **o)
        for m, o in [("ols", {}), ("panel", {"effects": "pooled"})]
    ):
        assert_allclose(slopes(fit, "std_error"), PANEL["pooled"])


def test_two_stage_least_squares_with_fixed_effects_equals_plm():
    given = {"endogenous": "x", "instrument_columns": "q", "covariance": "cluster"}
    fit = on_panel("panel", method="iv", effects="both", **given)
    assert_allclose(slopes(fit), PANEL["iv"]["slopes"])
    assert_allclose(slopes(fit, "std_error"), PANEL["iv"]["cluster"])


@pytest.mark.parametrize(
    ("effects", "name"), [("unit", "lag_and_error"), ("both", "lag_and_error_both")]
)
def test_a_lag_with_an_error_equals_sacsarlm_with_dummies(effects, name):
    fit = on_panel("panel_lag", spatial_error=True, effects=effects, corrected=False)
    assert_as_spatialreg(fit, PANEL[name], 1e-4)


def test_an_unbalanced_panel_equals_plm():
    fit, found = on_panel("panel", frame_with_gaps), PANEL["unbalanced"]
    assert_allclose(slopes(fit), found["slopes"])
    assert_allclose(slopes(fit, "std_error"), found["errors"])
    clustered = on_panel("panel", frame_with_gaps, covariance="cluster")
    assert_allclose(slopes(clustered, "std_error"), found["cluster"])


@pytest.mark.parametrize(
    ("model", "effects", "name"),
    [("lag", "unit", "lag"), ("error", "unit", "error"), ("lag", "pooled", "pooled")],
)
def test_an_unbalanced_spatial_panel_equals_spatialreg_under_the_cut_w(model, effects, name):
    fit = on_panel(f"panel_{model}", frame_with_gaps, effects=effects, corrected=False)
    assert_as_spatialreg(fit, PANEL[f"unbalanced_{name}"])
