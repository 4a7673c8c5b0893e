"""Comparing what a page shows with what the engine gives."""

import numpy as np
from driving import as_number
from numpy.testing import assert_allclose

import whichw as ww

_FOUR_DIGITS = 5.1e-4


def assert_shows_fit(app, regions, formula=None, **options):
    """The page's tables equal the engine's fit under the page's recipe. Returns that fit."""
    fit = ww.fit(regions, formula or regions.formula, app.recipe.inner_text(), **options)
    for name, expected in {
        "coefficients": fit.coefficients[["estimate", "std_error"]],
        "impacts": fit.impacts[["direct", "indirect", "total"]],
    }.items():
        rows = app.table(name)
        assert list(rows) == list(expected.index)
        shown = [[as_number(cell) for cell in row[: expected.shape[1]]] for row in rows.values()]
        assert_allclose(np.reshape(shown, expected.shape), expected, rtol=_FOUR_DIGITS)
    tests = [as_number(row[2]) for row in app.table("tests").values()]
    assert_allclose(tests, fit.tests.statistic.astype(float), rtol=_FOUR_DIGITS)
    if fit.loglik is not None:
        assert_allclose(
            [app.figure("loglik"), app.figure("aic")], [fit.loglik, fit.aic], atol=0.006
        )
    return fit


def mapped(app):
    """The values that colour the map, by id."""
    ids = [name.rpartition("(")[2].rstrip(")") for name in app.column("regions", "name")]
    return dict(zip(ids, np.array(app.column("regions", "value"), float), strict=True))


def assert_maps(app, expected):
    shown = {region: value for region, value in mapped(app).items() if not np.isnan(value)}
    assert shown.keys() == expected.keys()
    assert_allclose([shown[region] for region in expected], list(expected.values()), 1e-6, 1e-9)
