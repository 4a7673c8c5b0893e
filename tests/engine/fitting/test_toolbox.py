"""What holds for every cross-section estimator, what each refuses, and what the tests suggest."""

import json
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import point_frame, with_lag_process

import whichw as ww
from whichw.dashboard.cli import main
from whichw.dashboard.state.dataset import Dataset
from whichw.dashboard.state.request import FitRequest
from whichw.fitting import local_slopes
from whichw.fitting.registry import ESTIMATORS, MODELS

COLUMBUS = ww.example("columbus_1988")
DATASET = Dataset(COLUMBUS)
FRAME = with_lag_process(point_frame(90, 2), "knn(k=4)", 0.5).frame
PLAIN = ww.load(FRAME, id="id")
RESCALED = FRAME.assign(id="q" + FRAME.id.str[::-1], y=FRAME.y * 1e5, x=FRAME.x / 1e4)
SHUFFLED = ww.load(RESCALED.sample(frac=1, random_state=0), id="id")
NEW = [
    (each.model, each.method)
    for each in ESTIMATORS
    if MODELS[each.model].data == "cross-section" and not each.model.startswith("durbin")
    if not (MODELS[each.model].is_plain and each.method in ("ml", "iv", "ols"))
]


def fit(formula="CRIME ~ INC + HOUSE", regions=COLUMBUS, weights="queen", **options):
    return ww.fit(regions, formula, weights, **options)


@pytest.mark.parametrize(("model", "method"), NEW)
def test_order_ids_and_units_change_nothing(model, method):
    one, other = (
        fit("y ~ x + z", r, "knn(k=4)", model=model, method=method) for r in (PLAIN, SHUFFLED)
    )
    names = one.coefficients.index
    scales = np.where(names.str.match("rho|lambda"), 1, np.where(names.str.match("x"), 1e9, 1e5))
    assert_allclose(
        other.coefficients.iloc[:, :2].div(scales, axis=0), one.coefficients.iloc[:, :2], 1e-4
    )
    assert_allclose(other.residuals[RESCALED.id] / 1e5, one.residuals, atol=1e-4)
    assert_allclose(*(each.tests.p_value.astype(float) for each in (one, other)), atol=1e-5)
    document = json.dumps(one.to_dict(), allow_nan=False)
    assert json.dumps(pickle.loads(pickle.dumps(one)).to_dict()) == document


def test_regimes_can_be_given_in_many_ways():
    east = COLUMBUS.frame.EAST
    ids, expected = east.index[east == 1], fit(model="regimes_error", regimes="EAST")
    named = east.map({0: "west", 1: "east"})
    for regimes in (
        ids,
        [int(id) for id in ids],
        {"east": ids},
        named,
        "EAST > 0",
        json.dumps(list(ids)),
    ):
        found = fit(model="regimes_error", regimes=regimes)
        assert found.loglik == pytest.approx(expected.loglik)
        assert fit(model="regimes_error", **found.options).loglik == found.loglik
    assert fit(model="regimes", regimes=named).by_region.Regime.tolist() == named.tolist()
    assert "INC[EAST=1]" in expected.coefficients.index


GAPPED = ww.load(COLUMBUS.frame.assign(EAST=lambda frame: frame.EAST.mask(frame.index == "7")))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "regimes", "regimes": ["1", "2"]}, "regime selected has 2 regions, too few"),
        ({"model": "regimes", "regimes": "NEIG"}, "has 1 region, too few"),
        ({"model": "regimes", "regimes": "INC > 0"}, "fall in one regime"),
        ({"model": "regimes", "regimes": []}, "fall in one regime"),
        ({"model": "regimes", "regimes": "EST"}, "Did you mean EAST"),
        ({"model": "regimes", "regimes": ["1", "nowhere"]}, "name nowhere"),
        ({"model": "regimes", "regimes": {"a": [1, 2], "b": [2]}}, "2 cannot be in two"),
        ({"model": "regimes", "regimes": '{"a": 1'}, "Cannot read the regimes"),
        ({"model": "regimes", "regimes": 3}, "Cannot read the regimes"),
        ({"model": "regimes", "regimes": "EAST", "regions": GAPPED}, "missing in 1 region: 7"),
        (
            {"model": "regimes", "regimes": "EAST", "formula": "CRIME ~ EAST"},
            "regime EAST=0: EAST is constant",
        ),
        ({"model": "sac", "formula": "CRIME ~ 1"}, "are the same thing"),
        ({"model": "sac", "error_weights": "band(d=0.001)"}, "links no regions"),
        ({"model": "sac", "error_weights": 'band(d=0.3, islands="drop")'}, "drops regions"),
        ({"model": "sac", "regions": ww.example("ohio")}, "is a panel"),
        ({"model": "heteroskedastic_error", "variance": "I(X - 37) + Y + PLUMB"}, "runs to 0"),
        ({"model": "heteroskedastic_error", "variance": "X + I(2 * X)"}, "collinear with X"),
        ({"model": "random_coefficients", "varying": "OPEN"}, "OPEN is not a regressor"),
        ({"model": "random_coefficients", "formula": "CRIME ~ 1"}, "nothing to depend on"),
        ({"model": "expansion", "degree": 4, "expand": "X + Y + OPEN"}, "Too few regions"),
        ({"model": "error", "method": "egls", "fixed_lambda": 1}, "λ must lie between"),
        ({"model": "ols", "variance": "nothing"}, "no column nothing"),
        (
            {"model": "ols", "covariance": "jackknife", "formula": "CRIME ~ I(NEIG == 3)"},
            "one region alone",
        ),
    ],
)
def test_a_mistake_names_its_cause(options, message):
    with pytest.raises(ww.InputError, match=message):
        fit(**options)


def test_a_second_w_in_the_dashboard_reaches_only_uploads(tmp_path):
    ww.weights(COLUMBUS, "rook").save(path := tmp_path / "w.gal")
    options = (("error_weights", f"file({json.dumps(str(path))})"),)
    with pytest.raises(ww.InputError, match="No uploaded W"):
        FitRequest(DATASET, COLUMBUS.formula, "queen", "sac", "ml", options).fit(False, None)
    assert fit(model="sac", error_weights=path).loglik == pytest.approx(
        fit(model="sac", error_weights="rook").loglik
    )


def test_local_slopes_are_in_map_order():
    result = fit(model="expansion")
    slopes, is_unclear = local_slopes(result)["INC"]
    expected = result.by_region.loc[DATASET.ids]
    assert_allclose(slopes, expected["Slope of INC"])
    assert list(is_unclear) == list(abs(slopes) < 2.018 * expected["Std. error of INC"])


@pytest.mark.parametrize(
    ("rho", "lam", "start", "suggested"),
    [
        (0.6, 0, "ols", "lag"),
        (0, 0.6, "ols", "error"),
        (0, 0, "lag", "ols"),
        (0.5, 0.6, "lag", "sac"),
        (0, 0.6, "durbin", "error"),
        (0.6, 0, "error", "durbin"),
        (0.6, 0, "sac", "lag"),
        (0.6, 0, "regimes", "regimes_lag"),
        (0, 0.6, "regimes_error", "error"),
        (0, 0.6, "heteroskedastic_error", "error"),
        (0, 0.6, "random_coefficients", "random_coefficients_error"),
    ],
)
def test_the_tests_point_to_the_true_model(rho, lam, start, suggested):
    frame = point_frame(200, 1)
    w = ww.weights(ww.load(frame, id="id"), "knn(k=4)").sparse.toarray()
    errors = np.linalg.solve(np.eye(200) - lam * w, frame.y)
    regions = ww.load(frame.assign(y=np.linalg.solve(np.eye(200) - rho * w, 2 * frame.x + errors)))
    found = fit("y ~ x", regions, "knn(k=4)", model=start).suggestions.set_index("model")
    assert suggested in found.index
    step = found.loc[suggested]
    assert (
        fit("y ~ x", regions, "knn(k=4)", model=suggested, method=step.method, **step.options).n
        == 200
    )


def test_compare_takes_any_model_with_a_likelihood():
    models = ["lag", "sac", "regimes_error", "autoregression"]
    found = ww.compare(
        COLUMBUS, COLUMBUS.formula, ["queen", "knn(k=4)"], models=models, regimes="EAST"
    )
    for row in found.table.itertuples():
        options = {"regimes": "EAST"} if row.model == "regimes_error" else {}
        assert row.aic == pytest.approx(fit(weights=row.weights, model=row.model, **options).aic)
    own = found.table.query("model == 'regimes_error'")
    mean = np.average(own["INC[EAST=1]_direct"], weights=own.calibrated_weight)
    assert found.impacts.direct["INC[EAST=1]"] == pytest.approx(mean)
    assert found.table.posterior.isna().all() and "cv_score" not in found.votes.index
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (ww.compare, {"models": ["adaptive_filter"]}, "has no likelihood"),
        (ww.compare, {"models": ["lag"], "regimes": "EAST"}, "no option regimes"),
        (ww.compare, {"models": ["panel_lag"]}, "needs a panel"),
        (ww.diagnose, {"model": "sac"}, "does not support the model “Lag plus error”"),
        (ww.search, {"model": "sac"}, "does not support the model “Lag plus error”"),
    ],
)
def test_what_takes_only_some_models_says_so(call, options, message):
    with pytest.raises(ww.InputError, match=message):
        call(COLUMBUS, COLUMBUS.formula, **options)


def test_the_command_line_passes_the_options_on(monkeypatch, capsys):
    def whichw(command, *flags):
        monkeypatch.setattr(sys, "argv", ["whichw", command, "columbus_1988", *flags, "--json"])
        with pytest.raises(SystemExit, match="0"):
            main()
        return json.loads(capsys.readouterr().out)

    flags = "--model", "regimes_error", "--regimes", "EAST", "--separate", "variances"
    expected = fit(model="regimes_error", regimes="EAST", separate="variances")
    assert whichw("fit", "--weights", "queen", *flags) == expected.to_dict()
    assert whichw("compare", "--candidate", "queen", *flags)["table"][0]["aic"] == pytest.approx(
        expected.aic
    )
    found = whichw("nonnested", "--first", "queen", "--second", "knn(k=4)", "--draws", "0")
    assert found == ww.nonnested(COLUMBUS, COLUMBUS.formula, "queen", "knn(k=4)", draws=0).to_dict()
