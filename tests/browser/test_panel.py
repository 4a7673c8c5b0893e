"""The Ohio panel, as a user explores it."""

import numpy as np
import pytest
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_maps, assert_shows_fit

OHIO = ww.example("ohio")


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


def one_period_leads_to_them_all(app):
    app.choose("Data", "Ohio")
    expect(app.page.locator(".offers")).to_contain_text("This fit is of period 1983 alone")
    app.wait_for("exact")
    with app.refitting():
        app.control("button", "Fit them all").click()
    assert_shows_fit(app, OHIO, model="panel_lag")
    with app.refitting():
        app.choose("Effects", "random")
    assert_shows_fit(app, OHIO, model="panel_lag", effects="random")


def a_slider_moves_the_coefficients_over_time(app):
    with app.refitting():
        app.control("button", "Draw the coefficients over time").click()
    assert_draws(app, model="sur_lag")
    before = drawn(app, "rho")
    with app.refitting():
        app.grab("Mix")(8)
    assert drawn(app, "rho") != before  # with the handle still held
    app.release()


def the_map_follows_the_period(app):
    with app.refitting():
        app.choose("Model", "SUR, spatial error")
    app.choose("Map", "Residuals")
    app.choose("Period", "1981")
    expect(app.page.locator("[data-path=un] .here")).to_contain_text("1981")
    app.wait_for("exact")
    fit = assert_draws(app, model="sur_error")
    assert_maps(app, fit.innovations["1981"].to_dict())
    app.control("button", "List all 10 coefficients").click()
    expect(app.page.locator("[data-table='every coefficient']")).to_be_visible()
    assert list(app.table("every coefficient")) == list(fit.coefficients.index)


def a_system_says_why_it_cannot_be_fitted(app):
    app.choose("Model", "Simultaneous system")
    expect(app.alert).to_contain_text("needs more periods than regions, and there are 2")


def test_the_ohio_panel(app):
    one_period_leads_to_them_all(app)
    a_slider_moves_the_coefficients_over_time(app)
    the_map_follows_the_period(app)
    a_system_says_why_it_cannot_be_fitted(app)
