"""What must hold for every space-time estimator, on small maps and on large."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panel_support import FORMULA, loaded, panel, panel_frame

import whichw as ww
from whichw.fitting.estimation import run
from whichw.fitting.panel_registry import ESTIMATORS
from whichw.fitting.registry import estimator_for

_INSTRUMENTED = {"endogenous": "z", "instrument_columns": "I(z**3) + I(z > 0)"}
_NEEDED = {("panel", "iv"): _INSTRUMENTED, ("panel_slx", "iv"): _INSTRUMENTED}
CASES = [(e.model, e.method, _NEEDED.get((e.model, e.method), {})) for e in ESTIMATORS] + [
    ("panel_durbin", "ml", {"spatial_error": True, "effects": "both"}),
    *(
        (f"panel_{kind}", "ml", {"effects": e})
        for kind in ("lag", "error")
        for e in ("both", "random")
    ),
    ("sur", "ml", {"equations": "region"}),
]


@pytest.fixture(scope="module")
def variants():
    def of(n, t):
        frame = panel_frame(n, t, "knn(k=3)", rho=0.3, lam=0.2, unit=1)
        changed = frame.assign(id="r" + frame.id.str[::-1], y=1e6 * frame.y + 1e8, x=frame.x / 1e5)
        return loaded(frame), loaded(changed.sample(frac=1, random_state=0))

    return {False: of(30, 3), True: of(6, 50)}


@pytest.mark.parametrize(("model", "method", "options"), CASES)
def test_order_ids_and_units_change_nothing(variants, model, method, options):
    pair = variants[model == "system" or "equations" in options]
    one, other = (
        ww.fit(each, FORMULA, "knn(k=3)", model=model, method=method, **options) for each in pair
    )
    residuals = other.residuals.rename(index=lambda id: id[:0:-1], level="id")
    assert_allclose(residuals[one.residuals.index] / 1e6, one.residuals, atol=1e-5)
    pd.testing.assert_series_equal(one.tests.statistic, other.tests.statistic, rtol=1e-4, atol=1e-6)
    slopes = [
        sorted(each.coefficients.p_value.filter(regex="^(?!Intercept)")) for each in (one, other)
    ]
    assert_allclose(*slopes, atol=1e-5)
    if one.loglik is not None:
        assert_allclose(other.loglik + one.n * np.log(1e6), one.loglik, atol=1e-5)
    assert json.loads(json.dumps(one.to_dict(), allow_nan=False))["model"] == model
    assert one.report().count("\n") > 5


def test_each_period_may_have_its_own_unit():
    frame = panel_frame(30, 3, rho=0.3, link=0.4)
    scaled = frame.assign(y=frame.y * np.where(frame.time == 2, 100, 1))
    one, other = (
        ww.fit(loaded(each), FORMULA, "knn(k=4)", model="sur").tests for each in (frame, scaled)
    )
    names = ["lm_lag", "lm_error", "lm_diagonal", "lr_diagonal"]
    assert_allclose(one.statistic[names], other.statistic[names])


@pytest.mark.parametrize(
    ("model", "options", "process"),
    [
        ("sur_lag", {}, {"rho": [0.8, -0.3, 0.4], "link": 0.7}),
        ("sur_error", {}, {"lam": [0.93, 0.5, 0.5], "link": 0.7}),
        ("sur_lag", {}, {"rho": [-1.3, 0.0, 0.6]}),
        ("panel_lag", {"effects": "both"}, {"rho": 0.6, "unit": 1}),
        ("panel_error", {"effects": "period"}, {"lam": 0.6}),
        ("panel_lag", {"effects": "random"}, {"rho": 0.6, "unit": 1}),
        ("panel_error", {"effects": "random"}, {"lam": 0.7, "unit": 2}),
        ("panel_error", {"effects": "random"}, {"lam": -1.2, "unit": 1}),
    ],
)
def test_the_sparse_path_equals_the_dense(monkeypatch, model, options, process):
    regions = panel(320, 3, "knn(k=6)", **process)
    sparse = ww.fit(regions, FORMULA, "knn(k=6)", model=model, **options)
    rough = run(regions, FORMULA, "knn(k=6)", estimator_for(model, "ml"), options, preview=True)
    impacts = sparse.impacts
    for name, module in list(sys.modules.items()):
        if name.startswith("whichw.") and "SMALL" in vars(module):
            monkeypatch.setattr(module, "SMALL", 1000)
    dense = ww.fit(regions, FORMULA, "knn(k=6)", model=model, **options)
    assert_allclose(sparse.coefficients.estimate, dense.coefficients.estimate, atol=1e-5)
    assert_allclose(sparse.coefficients.std_error, dense.coefficients.std_error, rtol=2e-3)
    assert_allclose(sparse.loglik, dense.loglik, atol=1e-4)
    assert_allclose(sparse.innovations, dense.innovations, atol=1e-4)
    assert_allclose(impacts.direct, dense.impacts.direct, rtol=1e-4)
    misses = (
        rough.coefficients.estimate - dense.coefficients.estimate
    ) / dense.coefficients.std_error
    assert misses.abs().max() < 0.3
    assert rough.is_preview or process.get("lam") == -1.2  # beyond the reach of the series


@pytest.mark.parametrize("kind", ["lag", "error"])
def test_the_correction_removes_the_bias_of_period_effects_under_an_unscaled_w(kind):
    recipe, process = 'band(d=1.8, scale="spectral")', {"rho" if kind == "lag" else "lam": 0.4}
    regions = panel(12, 150, recipe, **process)
    for corrected in (True, False):
        fit = ww.fit(
            regions, FORMULA, recipe, model=f"panel_{kind}", effects="period", corrected=corrected
        )
        estimate, error = fit.coefficients.iloc[-1, :2]
        assert (abs(estimate - 0.4) < 2.5 * error) == corrected


def test_hausman():
    frame = panel_frame(60, 4, unit=1)
    related = frame.assign(y=frame.y + 2 * frame.groupby("id").x.transform("mean"))
    for model in ("panel", "panel_lag", "panel_error"):
        for data, rejects in ((frame, False), (related, True)):
            fixed, random = (
                ww.fit(loaded(data), FORMULA, "knn(k=4)", model=model, effects=e)
                for e in ("unit", "random")
            )
            gaps = (fixed.coefficients.estimate - random.coefficients.estimate)[["x", "z"]]
            spread = fixed.covariance - random.covariance * fixed.sigma2 / random.sigma2
            expected = gaps @ np.linalg.solve(spread.loc[gaps.index, gaps.index], gaps)
            assert_allclose([each.tests.statistic["hausman"] for each in (fixed, random)], expected)
            assert (random.tests.p_value["hausman"] < 0.01) == rejects


@pytest.mark.parametrize("model", ["sur_lag", "error_components_spatial"])
def test_progress_rises_and_can_cancel(model):
    regions, shares = panel(320, 2, rho=0.3, unit=1), []
    ww.fit(regions, FORMULA, "knn(k=4)", model=model, progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 3
    with pytest.raises(ww.Cancelled):
        ww.fit(regions, FORMULA, "knn(k=4)", model=model, progress=lambda share: share == 0)


def test_a_w_from_the_data_takes_the_first_period_and_says_so():
    ohio, recipe = ww.example("ohio"), 'economic("un", k=3)'
    w = ww.fit(ohio, ohio.formula, recipe, model="sur_lag").weights
    assert (w.sparse != ww.weights(ohio.at(1981), recipe).sparse).nnz == 0
    assert "1981, the first period" in w.notes[-1]
