"""The Ohio tables of Anselin (1988), section 12.3, with the right value where the book errs."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA

import whichw as ww

BOOK = pd.read_csv(DATA / "anselin_ohio.csv", dtype={"table": str})
YEARS, TERMS = ("1983", "1981"), ("const", "un", "nmr", "smsa")  # in the book's order
WITHOUT_SMSA = {"instrument_lags": "un + nmr"}


@cache
def fit(model, method=None, year=None, **options):
    ohio = ww.example("ohio")
    data = ohio.at(year) if year else ohio
    return ww.fit(data, ohio.formula, "queen", model=model, method=method, **options)


def rows(found, pattern, scale=1):
    """The coefficients' figures, named as ``pattern`` says. ``scale`` is on the variances."""
    values = {}
    for name, (value, error) in found.coefficients[["estimate", "std_error"]].iterrows():
        term, _, year = name.replace("Intercept", "const").rstrip("]").partition("[")
        error *= np.sqrt(scale)
        ratio = abs(value / error)
        kinds = {"coef": value, "se": error, "variance": error**2, "abs_t": ratio}
        for kind, figure in (kinds | {"p": 2 * stats.norm.sf(ratio)}).items():
            values[pattern.format(kind=kind, term=term, year=year)] = figure
    return values


def r2(found):
    return found.measures["squared_correlation"]


def adjusted(found):
    return 1 - (1 - r2(found)) * (found.n - 1) / (found.n - 4)


def by_year(table):
    return {f"{year}.{name}": value for year in YEARS for name, value in table(year).items()}


def ols(year):
    found = fit("ols", year=year)
    moran = found.tests.loc["moran"]
    values = rows(found, "{kind}.{term}") | {"r2": r2(found), "r2_adj": adjusted(found)}
    values |= {"moran": moran.statistic, "moran_p": moran.p_value}
    values["moran_z"] = stats.norm.ppf(moran.p_value / 2)
    for name, test in found.tests.iterrows():
        values |= {f"stat.{name}": test.statistic, f"p.{name}": test.p_value}
    return values


def lag(year):
    found = fit("lag", year=year)
    together = rows(fit("sur_lag", errors="independent"), "{year}{kind}.{term}")
    values = {name[4:]: value for name, value in together.items() if name.startswith(year)}
    biased = rows(fit("lag", "ols", year), "{kind}.{term}")
    values |= {f"ols.{term}": biased[f"coef.{term}"] for term in (*TERMS, "rho")}
    values |= {"L": found.loglik, "lm_error_given_lag": found.tests.statistic["lm_error"]}
    return values | {"lr_rho": found.tests.statistic["lr"], "lr_rho_p": found.tests.p_value["lr"]}


def two_stage():
    sets = {
        "inst1": WITHOUT_SMSA,
        "inst2": {"instruments": 0, "instrument_columns": "wage_prev"},
        "inst3": {"instrument_lags": "wage_prev"},
    }
    values = {}
    for name, options in sets.items():  # the table divides by N − 5
        values |= rows(
            fit("sur_lag", "iv", **options), f"{{year}}.{name}.{{kind}}.{{term}}", 25 / 20
        )
    for year in YEARS:
        data = ww.example("ohio").at(year)
        w, frame = ww.weights(data, "queen").sparse, data.frame
        columns = {f"W_{name}": w @ frame[name] for name in ("un", "nmr", "wage_prev")}
        for name, column in (columns | {"wage_prev": frame.wage_prev}).items():
            values[f"{year}.corr_with_Wy.{name}"] = np.corrcoef(column, w @ frame.wage)[0, 1]
    return values


def three_stage():
    found = fit("sur_lag", "3sls", sharing="book", **WITHOUT_SMSA)
    more = {"r2": r2(found), "wald_equal_rho": found.tests.statistic["equal_rho"]}
    return rows(found, "{kind}.{year}.{term}") | more


def sigma(found):
    return found.tables["Covariance of the errors"].loc[list(YEARS), list(YEARS)].to_numpy()


def sur():
    found = fit("sur", "two_step")
    statistics, p, matrix = found.tests.statistic, found.tests.p_value, sigma(found)
    values = rows(found, "{kind}.{year}.{term}") | dict(statistics)
    values |= {"sigma.11": matrix[0, 0], "sigma.12": matrix[0, 1], "sigma.22": matrix[1, 1]}
    values |= {"r2": r2(found), "r2_buse": found.measures["buse_r2"]}
    values |= {"lm_diagonal_p": p["lm_diagonal"], "lm_spatial_error": statistics["lm_error"]}
    for term in ("un", "nmr"):
        values[f"wald_equal.{term}"] = statistics[f"equal[{term}]"]
        values[f"wald_equal_p.{term}"] = p[f"equal[{term}]"]
    return values | {"wald_equal.slopes": statistics["equal_slopes"]}


def pooled():
    found = fit("panel", effects="pooled")
    z = found.tests.loc["lm_effects"]
    assert z.statistic < 0 and z.p_value > 0.99  # the book's square hides the sign
    more = {"r2": r2(found), "r2_adj": adjusted(found), "lm_random_effects": z.statistic**2}
    return rows(found, "{kind}.{term}") | more


def components():
    """The book's ω is no ML estimate, and its σ² is from the residuals before GLS weighs them."""
    held, best = fit("error_components", omega=0.21328138), fit("error_components")
    variance = (held.residuals**2).mean()
    mended = held.tests.statistic["lm_error"] * (held.sigma2 / variance) ** 2
    assert mended == pytest.approx(1.0997, abs=1e-4)
    values = rows(held, "{kind}.{term}", variance / held.sigma2)
    values |= {"sigma": variance, "r2": r2(held), "r2_buse": held.measures["buse_r2"]}
    values["omega"] = best.tables["Variance components"].estimate["omega"]
    return values | {"lm_spatial_error": best.tests.statistic["lm_error"]}


def sur_error():
    held, best = fit("sur_error", lambdas="-0.801991, -0.944042"), fit("sur_error")
    assert held.loglik + 25 * np.log(2 * np.pi) == pytest.approx(159.434, abs=5e-4)
    alone, tests = fit("sur_error", errors="independent").coefficients.estimate, best.tests
    values = rows(held, "{kind}.{year}.{term}") | {"r2": r2(held)}
    for year in YEARS:
        values[f"iteration1.{year}"] = alone[f"lambda[{year}]"]
        values[f"lambda.{year}"] = values[f"final.{year}"] = best.coefficients.estimate[
            f"lambda[{year}]"
        ]
    return values | {
        "lambda_difference": values["lambda.1983"] - values["lambda.1981"],
        "wald_joint": tests.statistic["wald"],
        "wald_equal": tests.statistic["equal_lambda"],
        "L": best.loglik + 25 * np.log(2 * np.pi),
        "lr": tests.statistic["lr"],
        "lr_p": tests.p_value["lr"],
    }


def listed(**vectors):
    return {
        f"{name}.{j}": v for name, each in vectors.items() for j, v in enumerate(np.ravel(each))
    }


def equations(found, first=()):
    table, terms = found.coefficients, (*first, "Intercept", *TERMS[1:])
    betas = table.loc[[f"{term}[{year}]" for year in YEARS for term in terms]]
    values = listed(coef=betas.estimate, se=betas.std_error, sigma=sigma(found))
    for name in {"rho", "lambda"} & {name[:-6] for name in table.index}:
        own = [f"{name}[{year}]" for year in YEARS]
        values |= listed(**{name: table.estimate[own], f"{name}_se": table.std_error[own]})
        values |= listed(**{f"{name}_cov": found.covariance.loc[own, own]})
    tests = found.tests.statistic.rename({"lm_error_common": "lm_error_common_lambda"})
    return values | dict(tests) | {"loglik": found.loglik}


def at_the_bound(found):
    table = found.coefficients
    assert any("bound of 0" in note for note in found.notes)
    return listed(coef=table.estimate[:4], se=table.std_error[:4]) | {
        "omega": found.tables["Variance components"].estimate["omega"],
        "lambda": table.estimate.get("lambda", 0),
        "sigma": found.sigma2,
        "loglik": found.loglik,
    }


def off_the_peak():
    """No option holds both ω and λ, so this asks the likelihood itself."""
    from whichw.models.space_time.error_components import ExactBetween, _ErrorComponentsLikelihood

    problem = fit("error_components_spatial").problem
    likelihood = _ErrorComponentsLikelihood(problem, True)
    likelihood.use(ExactBetween(problem.within, likelihood.means), lambda: None)
    height = likelihood.value(np.array([0.4, np.log1p(2 * 0.5)]))
    return {"error_components_loglik_at_omega_0.5_lambda_0.4": height}


OURS = {
    "12.3.2": lambda: by_year(ols),
    "12.19": lambda: by_year(ols),
    "12.20": lambda: by_year(lag),
    "12.21": two_stage,
    "12.22": three_stage,
    "12.23": sur,
    "12.24": pooled,
    "12.25": components,
    "12.26": sur_error,
    "12.27": sur_error,
    "sur_two_step": lambda: equations(fit("sur", "two_step")),
    "sur_ml": lambda: equations(fit("sur")),
    "sur_error_ml": lambda: equations(fit("sur_error")),
    "sur_lag_ml": lambda: equations(fit("sur_lag")),
    "three_sls_common_instruments": lambda: equations(
        fit("sur_lag", "3sls", **WITHOUT_SMSA), ["rho"]
    ),
    "three_sls_own_instruments": lambda: equations(
        fit("sur_lag", "3sls", sharing="own_gls", **WITHOUT_SMSA), ["rho"]
    ),
    "error_components_ml": lambda: at_the_bound(fit("error_components")),
    "error_components_spatial_ml": lambda: at_the_bound(fit("error_components_spatial")),
    "extra": off_the_peak,
}


@pytest.mark.parametrize("table", BOOK.table.unique())
def test_the_tables(table):
    part, ours = BOOK[BOOK.table == table].set_index("quantity"), OURS[table]()
    expected = part.correct.fillna(part.recomputed).to_dict()
    # The recomputed optima are good to about 1e-5.
    assert {name: ours.get(name) for name in expected} == pytest.approx(
        expected, rel=2e-5, abs=1e-7
    )
