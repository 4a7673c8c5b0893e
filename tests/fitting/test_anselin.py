"""The Columbus tables of Anselin (1988), chapter 12, under the book's own W."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from support import DATA, read_gal

import whichw as ww

BOOK = pd.read_csv(DATA / "anselin_1988.csv", dtype={"table": str})
MODEL_OF_TABLE = {"12.2.2": "ols", "12.3": "ols", "12.6": "error", "12.8": "durbin"}
TESTS = {
    "Moran normal I": "moran",
    "chi2 error": "lm_error",
    "chi2 lag": "lm_lag",
    "chi2 error+lag": "lm_joint",
    "LM_error": "lm_error",
    "LR": "lr",
}


@pytest.fixture(scope="module")
def fit_book():
    table = pd.read_csv(DATA / "columbus_1988.csv")
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.X, table.Y))
    regions = ww.load(frame, id="NEIG")
    matrix, ids = read_gal(DATA / "columbus_1988.gal")
    w = ww.weights(regions, sparse.csr_array(matrix), ids=ids)
    assert w.summary.links == 232
    return lambda **options: ww.fit(regions, "CRIME_FULL ~ INC + HOUSE", w, **options)


def ours(fit_book, table, quantity):
    options = {"model": MODEL_OF_TABLE.get(table, "lag")}
    if quantity.startswith("OLS"):
        options["method"] = "ols"
    if quantity.startswith("2SLS"):
        options |= {"method": "iv", "instruments": 1}
    fit = fit_book(**options)
    if quantity in TESTS:
        return fit.tests.statistic[TESTS[quantity]]
    match quantity.replace("CONSTANT", "Intercept").split():
        case [*_, "coef", term]:
            return fit.coefficients.estimate[term]
        case [*_, "se", term]:
            return fit.coefficients.std_error[term]
        case ["cov", pair]:
            return fit.covariance.loc[tuple(pair.split(","))]
        case ["L"]:
            return fit.loglik + 49 / 2 * np.log(2)  # the book has ln π for ln 2π
        case ["sigma2"]:
            return fit.sigma2
        case ["Moran", "normal", "z"]:
            return stats.norm.isf(fit.tests.p_value["moran"] / 2)
        case ["admissible", "range", end]:
            return getattr(fit.weights._operator, end)


@pytest.mark.parametrize("row", list(BOOK.itertuples()), ids=BOOK.table + " " + BOOK.quantity)
def test_the_books_figure(fit_book, row):
    value = ours(fit_book, row.table, row.quantity)
    assert value == pytest.approx(row.recomputed, rel=1e-6)
    if not (np.isnan(row.printed) or row.misprint):
        assert value == pytest.approx(row.printed, abs=10**-row.decimals)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [("ols", 4), ("slx", 6), ("lag", 5), ("error", 5), ("durbin", 7), ("durbin_error", 7)],
)
def test_aic_counts_every_parameter(fit_book, model, parameters):
    fit = fit_book(model=model)
    assert fit.aic == pytest.approx(-2 * fit.loglik + 2 * parameters)


def test_each_test_names_its_residuals(fit_book):
    assert set(fit_book(model="ols").tests.residuals) == {"OLS"}
    assert fit_book(model="lag").tests.residuals["lm_error"] == "lag model"
    assert "moran" not in fit_book(model="lag").tests.index
