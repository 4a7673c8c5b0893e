"""Chosen lags, absorbed effects, case weights, instruments, and least squares under an error."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panel_support import dense_check

import whichw as ww

CRIME = "CRIME ~ INC + HOVAL"
MODELS = ["ols", "slx", "lag", "error", "durbin", "durbin_error"]
INSTRUMENTED = {"method": "iv", "endogenous": "HOVAL", "instrument_columns": "DISCBD"}


@pytest.fixture(scope="module")
def regions():
    frame = ww.example("columbus").frame
    return ww.load(frame.assign(district=frame.NEIG // 8, size=frame.AREA * 10))


def dense(regions, recipe="queen"):
    return ww.weights(regions, recipe).sparse.toarray()


@pytest.mark.parametrize("more", [{}, {"case_weights": "size"}])
@pytest.mark.parametrize("model", MODELS)
def test_absorbing_groups_equals_their_dummies(regions, model, more):
    more = more | ({"durbin": "INC + HOVAL"} if model.startswith(("slx", "durbin")) else {})
    fit = ww.fit(regions, CRIME, model=model, absorb="district", **more)
    dummies = ww.fit(regions, CRIME + " + C(district)", model=model, **more)
    assert_allclose(fit.coefficients, dummies.coefficients.loc[fit.coefficients.index], 1e-6)
    assert_allclose([fit.loglik, fit.aic], [dummies.loglik, dummies.aic])
    assert_allclose(fit.fitted, dummies.fitted, 1e-6)
    assert_allclose(fit.impacts.total, dummies.impacts.total[:2], 1e-6)
    shared = fit.tests.index.intersection(["moran", "lm_lag", "lm_error", "lr", "wald_wx"])
    assert_allclose(fit.tests.p_value[shared], dummies.tests.p_value[shared], 1e-5)


@pytest.mark.parametrize("more", [{"method": "iv"}, INSTRUMENTED])
def test_absorbing_groups_in_two_stages_equals_a_dense_formula(regions, more):
    frame, w = regions.frame, dense(regions)
    dummies = pd.get_dummies(frame.district).to_numpy(float)
    known = frame[["INC", "DISCBD" if "endogenous" in more else "HOVAL"]].to_numpy()
    q = np.hstack([dummies, known, w @ known, w @ w @ known])
    z = np.column_stack([frame.INC, frame.HOVAL, w @ frame.CRIME, dummies])
    expected = np.linalg.lstsq(q @ np.linalg.lstsq(q, z)[0], frame.CRIME)[0][:3]
    assert_allclose(
        ww.fit(regions, CRIME, absorb="district", **more).coefficients.estimate, expected
    )


def test_a_regressor_that_the_groups_absorb_is_named(regions):
    fit = ww.fit(regions, CRIME + " + I(2 * district)", absorb="district")
    assert fit.coefficients.index.tolist() == ["INC", "HOVAL", "rho"]
    assert any("absorb I(2 * district)" in note for note in fit.notes)


@pytest.mark.parametrize("model", ["lag", "error", "sac"])
def test_case_weights_give_the_peak_and_errors_of_a_dense_likelihood(regions, model):
    fit, frame, w = (
        ww.fit(regions, CRIME, model=model, case_weights="size"),
        regions.frame,
        dense(regions),
    )
    x, eye = np.column_stack([np.ones(49), frame.INC, frame.HOVAL]), np.eye(49)

    def moments(point):
        values = dict(zip(fit.coefficients.index, point, strict=False))
        lag, error = (np.linalg.inv(eye - values.get(n, 0) * w) for n in ("rho", "lambda"))
        root = lag @ error / np.sqrt(frame["size"].to_numpy())
        return lag @ x @ point[:3], point[-1] * root @ root.T

    point = [*fit.coefficients.estimate, fit.sigma2]
    loglik, scores, covariance = dense_check(frame.CRIME.to_numpy(), moments, point)
    errors = np.sqrt(np.diag(covariance))
    assert fit.loglik == pytest.approx(loglik)
    assert np.abs(scores * errors).max() < 1e-4
    assert_allclose(fit.coefficients.std_error, errors[:-1], 1e-4)
    rho = fit.coefficients.estimate.get("rho", 0)
    assert fit.impacts.total["INC"] == pytest.approx(point[1] / (1 - rho))
    assert_allclose(fit.residuals, (eye - rho * w) @ frame.CRIME - x @ point[:3])


def test_the_units_of_case_weights_change_nothing(regions):
    one, other = (ww.fit(regions, CRIME, case_weights=w) for w in ("size", "I(size * 1e6)"))
    assert_allclose(one.coefficients, other.coefficients, 1e-6)
    assert one.aic == pytest.approx(other.aic)


@pytest.mark.parametrize("name", ["columbus", "boston"])
@pytest.mark.parametrize("model", ["slx", "durbin"])
def test_regressors_with_a_w_of_their_own(name, model):
    regions = ww.example(name)
    y, x, z = ("CRIME", "INC", "HOVAL") if name == "columbus" else ("CMEDV", "RM", "CRIM")
    own, frame = 'knn(k=6, scale="none")', regions.frame
    w, other = dense(regions), dense(regions, own)
    formula = f"{y} ~ {x} + I({x}**2) + {z}"
    fit = ww.fit(regions, formula, model=model, durbin=x, durbin_weights=own)
    by_hand = ww.load(frame.assign(lagged=other @ frame[x]))
    plain = ww.fit(by_hand, f"{formula} + lagged", model={"slx": "ols", "durbin": "lag"}[model])
    assert_allclose(fit.coefficients, plain.coefficients, 1e-6)
    b = fit.coefficients.estimate
    multiplier = np.linalg.inv(np.eye(len(w)) - b.get("rho", 0) * w)
    slopes = b[x] + 2 * b[f"I({x} ** 2)"] * frame[x].to_numpy()
    for found, beta in ((fit.impacts, np.full(len(w), b[x])), (fit.marginal_impacts, slopes)):
        s = multiplier @ (np.diag(beta) + b[f"W_{x}"] * other)
        assert_allclose(
            found.loc[x, ["direct", "total"]], np.divide([s.trace(), s.sum()], len(w)), 1e-5
        )
        assert found.total_lower[x] < found.total[x] < found.total_upper[x]
    assert "common_factor" not in fit.tests.index


def test_only_the_chosen_regressors_are_lagged(regions):
    fit = ww.fit(regions, CRIME + " + C(district)", model="slx", durbin=["INC"])
    assert [name for name in fit.coefficients.index if name.startswith("W_")] == ["W_INC"]
    assert fit.impacts.indirect["HOVAL"] == 0
    assert not any("Left out" in note for note in fit.notes)
    levels = ww.fit(regions, CRIME + " + C(CP)", model="slx", durbin="C(CP)")
    assert levels.coefficients.index[-1] == "W_C(CP)[T.1.0]"


def test_every_function_and_lag_of_an_endogenous_column_is_instrumented(regions):
    given = {"endogenous": "HOVAL", "instrument_columns": "DISCBD + PLUMB + OPEN"}
    fit = ww.fit(regions, "CRIME ~ INC + log(HOVAL) + INC:HOVAL", model="slx", method="iv", **given)
    stages = [name for name in fit.tests.index if name.startswith("first_stage")]
    names = "log(HOVAL)", "INC:HOVAL", "W_log(HOVAL)", "W_INC:HOVAL"
    assert stages == [f"first_stage[{name}]" for name in names]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "slx", "durbin": "OPEN"}, "OPEN is in durbin, but is no regressor"),
        ({"durbin": "INC"}, "That is for the models slx"),
        ({"absorb": "CP + EW"}, "more than one grouping"),
        ({"absorb": "POLYID"}, "give CRIME exactly"),
        ({"case_weights": "OPEN"}, "must be above 0"),
        ({"case_weights": "C(district)"}, "one column of numbers"),
        ({"method": "iv", "endogenous": "HOVAL"}, "has no instrument"),
        ({**INSTRUMENTED, "endogenous": "OPEN"}, "OPEN is in endogenous, but is no regressor"),
        ({**INSTRUMENTED, "instrument_columns": "INC"}, "cannot be an outside instrument"),
        ({**INSTRUMENTED, "model": "ols", "endogenous": "INC + HOVAL"}, "not identified"),
        ({"model": "ols", "method": "iv"}, "needs the option endogenous"),
        ({"endogenous": "HOVAL"}, "That is for the method iv"),
    ],
)
def test_a_mistake_in_an_option_is_named(regions, options, message):
    with pytest.raises(ww.InputError, match=message):
        ww.fit(regions, CRIME, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"absorb": "district"},
        {"case_weights": "size", "covariance": "robust"},
        {"durbin": "INC", "durbin_weights": "knn(k=8)"},
        INSTRUMENTED,
    ],
)
def test_an_option_goes_into_comparisons_studies_and_reports(regions, options, tmp_path):
    recipes, formula = ["queen", "knn(k=4)", "knn(k=12)"], CRIME
    model = "lag" if options is INSTRUMENTED else "durbin"
    fit = ww.fit(regions, formula, "knn(k=4)", model=model, **options)
    found = ww.compare(regions, formula, recipes, models=[model], **options)
    assert found.table.rho[1] == pytest.approx(fit.coefficients.estimate["rho"])
    assert found.table.INC_indirect[1] == pytest.approx(fit.impacts.indirect["INC"])
    assert np.isfinite(found.impacts.total).all()
    assert found.report() and found.to_dict()
    ww.save_study(tmp_path / "a.whichw", regions, fit, comparisons=[found])
    study = ww.open_study(tmp_path / "a.whichw")
    assert_allclose(study.fit.coefficients, fit.coefficients)
    assert_allclose(study.comparisons[0].impacts, found.impacts)
    report = ww.report(regions, formula, "knn(k=4)", model=model, candidates=recipes, **options)
    assert report.comparison.table.rho[0] == pytest.approx(fit.coefficients.estimate["rho"])
    assert ">nan<" not in report.html and " nan " not in report.html


def test_a_comparison_by_instruments_ranks_nothing(regions):
    found = ww.compare(regions, CRIME, ["queen", "knn(k=4)"], **INSTRUMENTED)
    assert found.sentence.startswith("2SLS has no likelihood to rank these 2 Ws by")
    assert found.table.aic.isna().all() and found.table.plausible.all()


def test_models_that_absorb_are_not_ranked_with_those_that_cannot(regions):
    with pytest.raises(ww.InputError, match="has no option absorb"):
        ww.compare(regions, CRIME, ["queen"], models=["lag", "sac"], absorb="district")


def test_a_suggestion_keeps_what_is_estimated(regions):
    found = ww.fit(regions, CRIME, model="ols", case_weights="size", absorb="EW").suggestions
    assert len(found)
    assert all({"case_weights", "absorb"} <= options.keys() for options in found.options)


@pytest.mark.parametrize("fixed", [None, 0.7])
def test_least_squares_has_its_true_variance_under_a_spatial_error(regions, fixed):
    fit, frame = (
        ww.fit(regions, CRIME, model="error", method="ols", fixed_lambda=fixed),
        regions.frame,
    )
    x, lam = np.column_stack([np.ones(49), frame.INC, frame.HOVAL]), fit.spatial[1].estimate
    b, pulls = np.eye(49) - lam * dense(regions), np.linalg.pinv(x)
    assert_allclose(fit.coefficients.estimate[:3], pulls @ frame.CRIME)
    assert_allclose(
        fit.covariance.iloc[:3, :3], fit.sigma2 * pulls @ np.linalg.inv(b.T @ b) @ pulls.T
    )
    errors = fit.tables["Standard errors of least squares"]
    assert (errors.true > errors.of_GLS).all()


def test_cochrane_orcutt_settles_where_both_its_regressions_agree(regions):
    fit, w = ww.fit(regions, CRIME, model="error", method="cochrane_orcutt"), dense(regions)
    u, lam = fit.residuals.to_numpy(), fit.spatial[1].estimate
    assert lam == pytest.approx(u @ w @ u / np.square(w @ u).sum())
    gls = ww.fit(regions, CRIME, model="error", method="egls", fixed_lambda=lam)
    assert_allclose(fit.coefficients.estimate, gls.coefficients.estimate, 1e-6)
    assert "inconsistent" in fit.warnings[0]


def test_a_simulation_shows_the_bias_of_cochrane_orcutt():
    design = ww.Design(model="error", rho=0.4, estimators=["ml", "cochrane_orcutt"], sweep=())
    table = ww.summarise(ww.simulate(design, reps=30))
    assert abs(table.bias["ml", "lambda"]) < 0.03 < 0.15 < table.bias["cochrane_orcutt", "lambda"]
