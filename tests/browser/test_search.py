import re

import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

LINK = "?data=columbus&page=search"
COLUMBUS = ww.example("columbus")
START = "mix(queen, kernel(h=0.316, k=2), eta=0.5)"
_DROPS = "Array.from(m.renderers[0].data_source.data.drop)"


@pytest.fixture
def shown(common_app):
    """The shared tab, searching h and k within the starting W by likelihood."""
    app = common_app
    if app.control("textbox", "Recipe").input_value() != START:
        app.page.goto(app.page.url.partition("?")[0] + LINK)
    expect(app.headline).to_contain_text("The data prefer h")
    app.wait_for("done")
    app.settle()
    return app


def assert_current(app, recipe):
    expect(app.control("textbox", "Recipe")).to_have_value(recipe)


def test_the_sentence_the_surface_and_the_bootstrap_are_the_searchs(shown):
    expected = ww.search(COLUMBUS, COLUMBUS.formula, start=START)
    expect(shown.headline).to_have_text(expected.sentence)
    drops = expected.fit.loglik - expected.surface.to_numpy().ravel()
    assert_allclose(shown.model("surface", _DROPS), drops, atol=1e-5)
    assert shown.model("surface", "m.renderers[1].data_source.data.x.length") > 100  # the region
    assert shown.column("surface sliders", "x") == [0.316]
    expect(shown.page.locator("[data-identified]")).to_contain_text("p = 0.005")


def test_a_click_moves_the_sliders_and_the_steps_set_out_from_there(shown):
    shown.click_at("surface", 1, 4)
    shown.until("surface sliders", "m.data.x[0] > 0.9")
    recipe = shown.control("textbox", "Recipe").input_value()
    h, k = re.fullmatch(r"mix\(queen, kernel\(h=(.*), k=(.*)\), eta=0.5\)", recipe).groups()
    assert_allclose([float(h), float(k)], [1, 4], rtol=0.02)
    shown.choose("By", "Gauss-Newton")
    steps = ww.search(COLUMBUS, COLUMBUS.formula, criterion="gnr", start=f"kernel(h={h}, k={k})")
    expect(shown.headline).to_have_text(steps.sentence)
    expect(shown.control("combobox", "Estimate")).to_have_text("h and k, alone")
    shown.wait_for("done")
    path = shown.model("surface", "Array.from(m.renderers[1].data_source.data.x)")
    assert_allclose(path, steps.path.h)


def test_an_adopted_w_pays_for_its_parameter(shown):
    shown.choose("Estimate", "Number of neighbours")
    expect(shown.headline).to_contain_text("The data prefer k = 4 (1 to 7)")
    shown.click_at("surface", 7.2, -1)
    assert_current(shown, "knn(k=7)")
    shown.control("button", "Use this W").click()
    assert_current(shown, "knn(k=4)")
    shown.choose("Model", "No spatial terms")
    expect(shown.alert).to_contain_text("says nothing about W")
    shown.choose("Model", "Spatial lag")
    shown.open("Explore", "exact")
    expect(shown.page.locator(".warning")).to_contain_text("fitted to this outcome")
    assert shown.figure("aic") == round(ww.fit(COLUMBUS, COLUMBUS.formula, "knn(k=4)").aic + 2, 2)


def test_stopping_keeps_the_surface_so_far(counties):
    counties.open("Search", None)
    counties.until("surface", f"{_DROPS}.length")
    counties.control("button", "Stop").click()
    counties.wait_for("stopped")
    assert len(set(counties.model("surface", _DROPS))) > 1
