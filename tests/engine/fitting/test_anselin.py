"""The Columbus tables of Anselin (1988), under the book's own W."""

import numpy as np
import pandas as pd
import pytest
from columbus_tables import TABLES, fit
from support import DATA, grid_frame

import whichw as ww

BOOK = pd.read_csv(DATA / "anselin_1988.csv", dtype={"table": str})


@pytest.mark.parametrize("table", BOOK.table.unique())
def test_the_books_table(table):
    ours, wrong = TABLES[table](), []
    for row in BOOK[BOOK.table == table].itertuples():
        value = ours[row.quantity]
        is_printed = abs(value - row.printed) <= 1.0001 * 10**-row.decimals
        # The rounds of Table 12.14 depend on a start that the book does not give.
        is_exact = np.isnan(row.recomputed) or value == pytest.approx(row.recomputed, 1e-6, 1e-9)
        if not is_exact or is_printed != (row.status == "same"):
            wrong.append(f"{row.quantity}: {value}, for {row.recomputed}, printed as {row.printed}")
    assert not wrong, "\n".join(wrong)


def test_tables_3_1_to_3_3():
    rook = ww.weights(ww.load(grid_frame(3), id="id"), "rook", scale="none").sparse.toarray()
    printed = [
        "010100000 101010000 010001000 100010100 010101010 001010001 000100010 000010101 000001010",
        "001020100 000202010 100020001 020001020 202000202 020100020 100020001 010202000 001020100",
        "050503030 505080303 050305030 503080503 080808080 305080305 030503050 303080505 030305050",
    ]
    for power, rows in enumerate(printed, 1):
        ours = np.linalg.matrix_power(rook, power) * (1 - np.eye(9))
        assert ours.tolist() == [list(map(int, row)) for row in rows.split()]


@pytest.mark.parametrize(
    ("model", "parameters"),
    {
        **{"ols": 4, "slx": 6, "lag": 5, "error": 5, "durbin": 7, "durbin_error": 7},
        **{"sac": 6, "autoregression": 3, "heteroskedastic_error": 7, "general": 8},
        **{"random_coefficients": 6, "random_coefficients_error": 7, "expansion": 8},
        **{"regimes": 7, "regimes_error": 8, "regimes_lag": 8},
    }.items(),
)
def test_the_criteria_count_every_parameter(model, parameters):
    result = fit(model=model)
    penalties = result.measures[["aic", "bic", "hannan_quinn"]] + 2 * result.loglik
    assert list(penalties / parameters) == pytest.approx([2, np.log(49), 2 * np.log(np.log(49))])
    assert result.aic == result.measures.aic


def test_each_test_names_its_residuals():
    assert set(fit("ols").tests.residuals) == {"OLS"}
    assert fit("lag").tests.residuals["lm_error"] == "lag model"
    assert "moran" not in fit("lag").tests.index
