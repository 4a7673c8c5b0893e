import pytest
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_shows_fit

LINK = "?data=columbus"
COLUMBUS = ww.example("columbus")
# As two messages from the server, of which the second comes as the first is drawn.
TWO_TEXTS = """field => new Promise(done => {
  const model = [...Bokeh.documents[0].all_models].find(m => m.label == "Recipe")
  const receive = value_input => model.setv({value_input}, {sync: false})
  const plain = Object.getOwnPropertyDescriptor(field, "value")
  Object.defineProperty(field, "value", {...plain, set(text) {
    Object.defineProperty(field, "value", plain).value = text
    receive("second")
  }})
  const taken = []
  model.properties.value_input.change.connect(() => taken.push(model.value_input))
  receive("first")
  setTimeout(() => requestIdleCallback(() => done(taken)), 300)
})"""


@pytest.fixture(scope="module")
def unfolded(common_app):
    common_app.page.get_by_text("More options").click()
    return common_app


@pytest.fixture
def app(unfolded):
    """The shared tab, put back to the lag model of Columbus under a known W."""
    recipe = "mix(queen, kernel(h=0.316, k=2), eta=0.5)"
    for label, option in [("Model", "Spatial lag"), ("Method", "ML")]:
        if unfolded.control("combobox", label).inner_text() != option:
            unfolded.choose(label, option)
    unfolded.type("Formula", COLUMBUS.formula)
    unfolded.type("Recipe", recipe)
    expect(unfolded.recipe).to_have_text(recipe)
    expect(unfolded.page.locator("[data-table=coefficients]")).to_contain_text("HOVAL")
    unfolded.wait_for("exact")
    unfolded.settle()
    return unfolded


def test_every_model_and_method(app):
    for label, model in {
        "No spatial terms": "ols",
        "Lagged regressors": "slx",
        "Spatial error": "error",
        "Durbin error": "durbin_error",
        "Spatial Durbin": "durbin",
    }.items():
        with app.refitting():
            app.choose("Model", label)
        assert_shows_fit(app, COLUMBUS, model=model)
    with app.refitting():
        app.choose("Method", "2SLS")
    assert_shows_fit(app, COLUMBUS, model="durbin", method="iv")
    with app.refitting():
        app.choose("Model", "Spatial lag")
    with app.refitting():
        app.type("Instrument order", "1")
    assert_shows_fit(app, COLUMBUS, method="iv", instruments=1)
    with app.refitting():
        app.choose("Method", "OLS")
    assert_shows_fit(app, COLUMBUS, method="ols")
    expect(app.page.locator(".warning")).to_contain_text("OLS is biased")


def test_the_menus_build_the_formula(app):
    for label, option in [("Outcome y", "HOVAL"), ("Regressors X", "OPEN"), ("Take logs", "HOVAL")]:
        with app.refitting():
            app.choose(label, option)
    assert_shows_fit(app, COLUMBUS, "log(HOVAL) ~ INC + OPEN")
    app.choose("Take logs", "OPEN")
    expect(app.alert).to_contain_text("log(OPEN) is undefined")
    assert app.regions_in("marks") == set(COLUMBUS.frame.query("OPEN == 0").index)


def test_a_mistake_keeps_the_last_good_result(app):
    good = app.table("coefficients")
    for recipe, message in {"band(d=0.01)": "W is empty", "band(d=99)": "lower bound"}.items():
        app.type("Recipe", recipe)
        expect(app.alert).to_contain_text(message)
        expect(app.page.get_by_text("Last good result")).to_be_visible()
        assert app.table("coefficients") == good
    with app.refitting():
        app.type("Recipe", "queen")
    good = app.table("coefficients")
    for formula, message in {
        "CRIME ~ THOUS": "THOUS is constant",
        "CRIME ~ NEIG + NEIGNO": "NEIGNO is collinear",
        "CRIME ~ C(NEIG)": "Too few regions",
    }.items():
        app.type("Formula", formula)
        expect(app.alert).to_contain_text(message)
        assert app.table("coefficients") == good
    faded = app.page.locator(".results")
    expect(faded).to_have_css("opacity", "0.45")
    app.type("Formula", COLUMBUS.formula)
    app.wait_for("exact")
    expect(faded).to_have_css("opacity", "1")


def test_a_pinned_fit_stays_in_view_and_can_be_gone_back_to(app):
    first = app.recipe.inner_text()
    app.control("button", "Pin this fit").click()
    pin = app.page.locator("[data-pin=A]")
    expect(pin).to_contain_text(first)
    with app.refitting():
        app.type("Recipe", "knn(k=4)")
    gap = ww.fit(COLUMBUS, COLUMBUS.formula, first).aic - app.figure("aic")
    expect(pin).to_contain_text(f"AIC {gap:.1f} worse")
    with app.refitting():
        app.choose("Take logs", "CRIME")
    expect(pin).to_contain_text("no AIC comparison")
    pin.get_by_role("button", name="Use").click()
    expect(app.recipe).to_have_text(first)
    assert_shows_fit(app, COLUMBUS)
    pin.get_by_role("button", name="✕").click()
    expect(pin).to_have_count(0)


def test_the_dark_theme_reaches_the_text_and_the_figures(app):
    def brightness():
        colour = app.page.locator(".headline").evaluate("e => getComputedStyle(e).color")
        return int(colour.partition("(")[2].partition(",")[0])

    light = brightness(), app.model("map", "m.background_fill_color")
    app.control("button", "Toggle theme").click()
    expect(app.page.locator(".headline")).to_have_css("color", "rgb(255, 255, 255)")
    assert light[0] < 50 and app.model("map", "m.background_fill_color") != light[1]


def test_a_field_does_not_go_back_to_an_older_value(app):
    field = app.control("textbox", "Recipe")
    assert field.evaluate(TWO_TEXTS) == ["first", "second"]
    expect(field).to_have_value("second")
