"""Standard errors, a model's options, what-if and dynamic panels, as a user meets them."""

import json
from urllib.parse import quote

import pytest
from driving import Dashboard, as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

from .conftest import new_user
from .expected import assert_maps, assert_shows_fit

COLUMBUS, GROWTH = ww.example("columbus"), ww.example("us_growth")
CLUSTERED = {"model": "panel_lag", "covariance": "cluster"}


@pytest.fixture
def panel_app(browser, server):
    options = quote(json.dumps([["covariance", "cluster"]]))
    yield from new_user(browser, server, f"?data=us_growth&model=panel_lag&options={options}")


def test_conleys_cutoff_has_a_slider_and_a_curve(app):
    app.control("button", "+ More options").click()
    with app.refitting():
        app.choose("Standard errors", "conley")
    cutoff = float(app.control("textbox", "Conley's cut-off").input_value())
    fit = assert_shows_fit(app, COLUMBUS, covariance="conley", cutoff=cutoff)
    app.until("cutoff curve", "m.data.y.length > 10")
    assert_allclose(app.column("cutoff curve", "y"), fit.std_errors_by_cutoff.INC)
    with app.refitting():
        app.control("slider", "Cut-off").scroll_into_view_if_needed()
        app.grab("Cut-off")(-5)
        app.release()
    field = app.control("textbox", "Conley's cut-off")
    expect(field).not_to_have_value(f"{cutoff:g}")
    app.wait_for("exact")
    assert_shows_fit(app, COLUMBUS, covariance="conley", cutoff=float(field.input_value()))
    with app.refitting():
        app.choose("Standard errors", "cluster")
    expect(field).to_have_count(0)
    with app.refitting():
        app.choose("Absorb the effects of", "CP")
    by = app.control("combobox", "Cluster by").inner_text()
    assert_shows_fit(app, COLUMBUS, covariance="cluster", cluster=by, absorb="CP")
    with app.refitting():  # the columns are not those of other data
        app.choose("Data", "Georgia")
    assert_shows_fit(app, ww.example("georgia"))


def test_a_change_in_one_region_spreads_under_the_current_w(app):
    def assert_spreads():
        fit, new = (
            ww.fit(COLUMBUS, COLUMBUS.formula, app.recipe.inner_text()),
            COLUMBUS.frame.HOVAL["7"] - 10,
        )
        moves = fit.predict({"HOVAL": {"7": new}}) - fit.predict()
        expect(app.page.locator("[data-legend]")).to_contain_text(f"by {moves['7']:.3g} there")
        assert_maps(app, moves.to_dict())

    app.choose("Map", "What if")
    app.choose("Variable", "HOVAL")
    app.click_region("7")
    app.type("Change", "-10")
    assert_spreads()
    with app.refitting():
        app.type("Recipe", "knn(k=8)")
    assert_spreads()


def test_a_dynamic_panel_shows_its_long_run_and_goes_into_compare(panel_app: Dashboard):
    app = panel_app
    with app.refitting():
        app.control("checkbox", "Dynamic").click()
    fit = ww.fit(GROWTH, GROWTH.formula, app.recipe.inner_text(), dynamic=True, **CLUSTERED)
    shown = [as_number(cell) for cell in app.table("impacts")["income_before (long run)"]]
    assert_allclose(shown, fit.long_run_impacts.iloc[0][["direct", "indirect", "total"]], 6e-4)
    app.open("Search", None)
    expect(app.alert).to_contain_text("does not support the option dynamic")
    app.open("Compare")
    expect(app.page.locator(".compare-page")).to_contain_text("clustered by region")


def test_search_and_simulate_take_fixed_effects(panel_app):
    app = panel_app
    with app.refitting():
        app.type("Recipe", "knn(k=4)")
    app.open("Search", None)
    app.choose("Estimate", "Number of neighbours")
    found = ww.search(GROWTH, GROWTH.formula, "knn", surface=False, **CLUSTERED)
    expect(app.page.locator("[data-best]")).to_have_text(found.weights.recipe)
    app.open("Simulate", None)
    expect(app.page.locator(".simulate-page")).to_contain_text("Unit effects are fitted")
    expect(app.page.locator("[data-unsupported]")).to_have_count(0)
