"""A regime model, reached through the diagnostics, and the pictures that other models bring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_shows_fit, mapped
from .exploring import with_model

LINK = "?data=columbus"
COLUMBUS = ww.example("columbus")


@pytest.fixture
def app(common_app):
    common_app.wait_for("exact")
    return common_app


def test_regimes_from_a_column_lead_on_to_a_spatial_model(app):
    with_model(app, "Regimes")
    expect(app.control("combobox", "Method")).to_have_text("OLS")
    with app.refitting():
        app.choose("Regimes", "EW")
    first = assert_shows_fit(app, COLUMBUS, model="regimes", regimes="EW").suggestions.iloc[-1]
    assert mapped(app) == COLUMBUS.frame.EW.to_dict()
    with app.refitting():
        app.page.get_by_role("button", name="Try: Regimes, spatial").click()
    assert_shows_fit(app, COLUMBUS, model=first.model, regimes="EW")
    expect(app.control("combobox", "Method")).to_have_text("ML")


def test_regimes_are_drawn_on_the_map(app):
    with_model(app, "Regimes")
    with_model(app, "Regimes, spatial lag")
    legend, fit = (
        app.page.locator("[data-legend]"),
        app.page.get_by_role("button", name="Fit", exact=True),
    )
    app.control("button", "Draw regimes").click()
    expect(legend).to_contain_text("A (0)")
    app.click_region("1")
    expect(legend).to_contain_text("A (1)")
    fit.click()
    expect(app.alert).to_contain_text("The regime A has 1 region, too few")

    app.choose("Regimes", "Draw on the map")
    expect(legend).to_contain_text("A (1)")  # it starts from what was drawn
    app.click_region("1")
    expect(legend).to_contain_text("A (0)")
    x, y = (np.array(app.column("regions", axis), float) for axis in "xy")
    middle = np.sort(y)[20:30]
    cut = middle[np.diff(middle).argmax() :][:2].mean()  # in the widest gap between centres
    app.page.mouse.move(
        *app.on_screen("map", x.min() - 0.05 * np.ptp(x), y.max() + 0.05 * np.ptp(y))
    )
    app.page.mouse.down()
    app.page.mouse.move(*app.on_screen("map", x.max() + 0.05 * np.ptp(x), cut), steps=3)
    app.page.mouse.up()
    north = {id for id, is_north in zip(mapped(app), y > cut, strict=True) if is_north}
    expect(legend).to_contain_text(f"A ({len(north)})")
    app.click_region("1")
    expect(legend).to_contain_text(f"A ({len(north) - 1})")
    with app.refitting():
        fit.click()
    assert_shows_fit(app, COLUMBUS, model="regimes_lag", regimes={"A": north - {"1"}})


def test_slopes_get_maps(app):
    with_model(app, "Spatial expansion")
    slopes = assert_shows_fit(app, COLUMBUS, model="expansion").by_region["Slope of HOVAL"]
    app.until("slope regions", "m.data.slope1")
    assert_allclose(app.column("slope regions", "slope1"), slopes[list(mapped(app))], 1e-6)


def test_posteriors_are_drawn(app):
    with_model(app, "Pure autoregression")
    with app.refitting():
        app.choose("Method", "Bayes")
    posterior = assert_shows_fit(app, COLUMBUS, model="autoregression", method="bayes")
    expect(app.page.locator("[data-density=rho]")).to_contain_text(
        f"{posterior.coefficients.estimate['rho']:.3f}"
    )
