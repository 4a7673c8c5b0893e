"""Explore on Columbus, as its sliders move and its recipe is typed."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import whichw as ww
from whichw.formatting import fixed

from .expected import assert_shows_fit
from .exploring import with_recipe

LINK = "?data=columbus"
COLUMBUS = ww.example("columbus")
SLIDERS = ["Order", "Bandwidth h", "Sharpness k", "Mix η"]


@pytest.fixture
def app(common_app):
    return with_recipe(common_app, "mix(queen, kernel(h=0.316, k=2), eta=0.5)")


def test_each_slider_refits_while_it_is_held(app):
    for label in SLIDERS:
        expect(app.control("slider", label)).to_be_in_viewport()
        move = app.grab(label)
        with app.refitting():
            move(2)
        assert_shows_fit(app, COLUMBUS)
        app.release()
    assert app.recipe.inner_text() == "mix(queen(order=3), kernel(h=0.369, k=2.2), eta=0.54)"
    expect(app.control("textbox", "Recipe")).to_have_value(app.recipe.inner_text())


def test_the_row_in_view_follows_every_step_of_a_drag(app):
    rows = "[...Bokeh.documents[0].all_models].filter(m => m.class_name == 'InView')"
    assert app.page.evaluate(f"{rows}.map(m => m.data.value)") == [True, True, False, False, False]
    table = app.page.locator("[data-table=coefficients]")
    table.evaluate("e => e.scrollIntoView({block: 'start'})")
    app.settle()
    move, texts = app.grab("Bandwidth h"), {table.text_content()}
    for ticks in range(1, 6):
        with app.refitting():
            move(ticks)
        texts.add(table.text_content())
    app.release()
    app.headline.scroll_into_view_if_needed()
    expect(app.page.locator("[data-figure=loglik]")).to_have_text(
        fixed(ww.fit(COLUMBUS, COLUMBUS.formula, "mix(queen, kernel(h=0.464))").loglik, 2)
    )
    assert len(texts) == 6


def test_sliders_work_by_keyboard_and_grey_out_with_a_reason(app):
    with app.refitting():
        app.control("slider", "Mix η").press("Home")
    expect(app.control("slider", "Bandwidth h (no effect at η = 0)")).to_be_disabled()
    fit = assert_shows_fit(app, COLUMBUS)
    assert fit.loglik == pytest.approx(ww.fit(COLUMBUS, COLUMBUS.formula, "queen").loglik)


def test_quick_keys_all_count_and_undo_takes_the_handle_back(app):
    slider = app.control("slider", "Mix η")
    start = slider.input_value()
    for _ in range(5):
        slider.press("ArrowRight")
    expect(app.recipe).to_contain_text("eta=0.6)")
    expect(slider).to_have_attribute("aria-valuetext", "0.6")
    move = app.grab("Mix η")
    move(-5)
    app.release()
    expect(slider).to_have_value(start)
    expect(app.control("textbox", "Recipe")).to_have_value(re.compile(r"eta=0\.5\)"))
    app.control("button", "Undo").click()
    expect(slider).to_have_value(str(int(start) + 5))


def test_the_badge_holds_still_during_a_drag_that_ends_where_it_began(app):
    move, pin = app.grab("Bandwidth h"), app.control("button", "Pin this fit")
    with app.refitting():
        move(1)
    app.page.locator("[data-status]").evaluate(
        """badge => {
          window.changes = 0
          new MutationObserver(() => changes++).observe(badge, {childList: true})
        }"""
    )
    for ticks in (2, 3, 0):
        with app.refitting():
            move(ticks)
    assert app.page.evaluate("changes") == 0 and pin.is_disabled()
    app.release()
    expect(pin).to_be_enabled()


def test_either_side_can_be_any_family(app):
    with app.refitting():
        app.choose("Second W", "Rook")
    for family, slider, written in [
        ("Nearest neighbours", "Neighbours k", "knn(k=8)"),
        ("Distance band", "Radius d", "band(d="),
        ("Inverse distance", "Power", "inverse(power=1.2"),
    ]:
        with app.refitting():
            app.choose("First W", family)
        app.settle()
        move = app.grab(slider)
        with app.refitting():
            move(2)
        app.release()
        expect(app.recipe).to_contain_text(f"mix({written}")
        assert_shows_fit(app, COLUMBUS)
    app.page.get_by_text("More options").click()
    for label, choice in [
        ("First W", "Economic distance"),
        ("Alike in", "INC"),
        ("Combine the two", "Union"),
        ("Make symmetric", "either"),
    ]:
        with app.refitting():
            app.choose(label, choice)
    expect(app.recipe).to_have_text('symmetric(union(economic("INC", k=6), rook))')
    assert_shows_fit(app, COLUMBUS)
    app.choose("Second W", "None")
    expect(app.recipe).to_have_text('symmetric(economic("INC", k=6))')
    app.page.get_by_text("More options").click()


def test_a_typed_recipe_moves_the_controls(app):
    app.type("Recipe", "mix(rook,kernel(0.777),.25)")
    expect(app.recipe).to_have_text("mix(rook, kernel(h=0.777, k=2), eta=0.25)")
    expect(app.control("combobox", "First W")).to_have_text("Rook contiguity")
    expect(app.page.get_by_text("0.777 map units")).to_be_visible()
    app.type("Recipe", "quen")
    expect(app.page.get_by_text("Did you mean queen?")).to_be_visible()
    app.wait_for("exact")
    assert_shows_fit(app, COLUMBUS)


def test_the_curve_follows_the_slider_last_touched(app):
    with app.refitting():
        app.control("slider", "Mix η").press("ArrowRight")
    expect(app.page.get_by_text("Sensitivity to mix η")).to_be_visible()
    app.wait_for_curve()
    for measure, read in {
        "Log-likelihood": lambda fit: fit.loglik,
        "Indirect: HOVAL": lambda fit: fit.impacts.indirect["HOVAL"],
        "ρ": lambda fit: fit.coefficients.estimate["rho"],
    }.items():
        app.choose("Curve of", measure)
        now = read(assert_shows_fit(app, COLUMBUS))
        marker = "named('linear marker').data"
        app.page.wait_for_function(
            f"{marker}.x[0] == 0.52 && Math.abs({marker}.y[0] - {now}) < 1e-9"
        )
        etas = app.column("linear curve", "x")
        recipes = [f"mix(queen, kernel(h=0.316), eta={eta})" for eta in etas]
        expected = [read(ww.fit(COLUMBUS, COLUMBUS.formula, recipe)) for recipe in recipes]
        assert (etas[0], etas[-1]) == (0, 1)
        assert app.column("linear curve", "y") == pytest.approx(expected)


def test_the_decay_curve_follows_h_and_k(app):
    with app.refitting():
        app.type("Recipe", "kernel(h=0.5, k=3)")
    x, y = (np.array(app.column("decay", axis)[:-1]) for axis in "xy")
    assert y == pytest.approx(np.exp(-((x / 0.5) ** 3)), abs=1e-6)
