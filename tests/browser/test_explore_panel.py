"""The Ohio panel, as a user explores it."""

import numpy as np
import pytest
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_maps, assert_shows_fit
from .exploring import with_model

LINK = "?data=ohio"
OHIO = ww.example("ohio")


@pytest.fixture
def app(common_app):
    """The spatial lag model, fitted to the last period."""
    common_app.choose("Model", "Spatial lag")
    common_app.choose("Period", "1983")
    expect(common_app.page.locator(".offers")).to_contain_text("This fit is of period 1983 alone")
    common_app.wait_for("exact")
    return common_app


def drawn(app, term):
    """A coefficient's points, as their hints give them."""
    hints = app.page.locator(f"[data-path={term}] title").all_text_contents()
    return {hint[:4]: as_number(hint[6:]) for hint in hints}


def assert_draws(app, **options):
    fit = ww.fit(OHIO, OHIO.formula, app.recipe.inner_text(), **options)
    for term in ("un", "lambda" if "error" in fit.model else "rho"):
        expected = {year: fit.coefficients.estimate[f"{term}[{year}]"] for year in OHIO.periods}
        assert drawn(app, term) == pytest.approx(expected, rel=5e-3)
    assert_allclose(app.figure("spatial"), np.mean(list(expected.values())), rtol=6e-4)
    return fit


def test_one_period_leads_to_them_all(app):
    with app.refitting():
        app.control("button", "Fit them all").click()
    assert_shows_fit(app, OHIO, model="panel_lag")
    with app.refitting():
        app.choose("Effects", "random")
    assert_shows_fit(app, OHIO, model="panel_lag", effects="random")


def test_a_slider_moves_the_coefficients_over_time(app):
    with app.refitting():
        app.control("button", "Draw the coefficients over time").click()
    assert_draws(app, model="sur_lag")
    before = drawn(app, "rho")
    with app.refitting():
        app.grab("Mix")(8)
    assert drawn(app, "rho") != before  # with the handle still held
    app.release()


def test_the_map_follows_the_period(app):
    with_model(app, "SUR, spatial error")
    app.choose("Map", "Residuals")
    app.choose("Period", "1981")
    expect(app.page.locator("[data-path=un] .here")).to_contain_text("1981")
    app.wait_for("exact")
    fit = assert_draws(app, model="sur_error")
    assert_maps(app, fit.innovations["1981"].to_dict())
    app.control("button", "List all 10 coefficients").click()
    expect(app.page.locator("[data-table='every coefficient']")).to_be_visible()
    assert list(app.table("every coefficient")) == list(fit.coefficients.index)
    app.control("button", "Hide the list").click()


def test_a_system_says_why_it_cannot_be_fitted(app):
    app.choose("Model", "Simultaneous system")
    expect(app.alert).to_contain_text("needs more periods than regions, and there are 2")
