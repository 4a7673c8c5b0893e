import numpy as np
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

COLUMBUS, SPAIN = ww.example("columbus"), ww.example("spain")
LINK = "?data=columbus&page=adjusted"


def assert_table(app, expected):
    rows = app.table("entropy")
    shown = [[as_number(cell) for cell in row[:-1]] for row in list(rows.values())[: len(expected)]]
    assert_allclose(shown, expected, 0.005)


def in_spain(app, part):
    """Go to one part of the page on the Spanish panel, unless an earlier test has done so."""
    if "Spain" not in app.control("combobox", "Data").inner_text():
        app.choose("Data", "Simulated: Spain")
        app.control("combobox", "Period").wait_for()
        app.type("Recipe", "queen")
    app.open(part, None)
    return app


def test_the_estimates_follow_a_drag_and_the_rest_comes_on_release(common_app):
    app, recipe = common_app, common_app.control("textbox", "Recipe")
    expected = ww.update_weights(COLUMBUS, COLUMBUS.formula, recipe.input_value())
    expect(app.headline).to_contain_text(expected.sentence)
    assert_table(app, expected.estimates)
    move = app.grab("Mix η")
    move(10)
    moved = "mix(queen, kernel(h=0.316, k=2), eta=0.7)"
    expected = ww.update_weights(COLUMBUS, COLUMBUS.formula, moved)
    expect(app.headline).to_have_text(expected.sentence)
    app.release()
    expect(recipe).to_have_value(moved)
    expect(app.headline).to_contain_text("so keep the prior")
    lines = "m.renderers.filter(each => each.glyph?.type == 'Line')"
    drawn = app.model("along eta", f"{lines}.map(line => line.data_source.data.rho[7])")
    assert_allclose(drawn, expected.estimates.loc["rho"], 1e-5)
    first = app.page.locator("[data-table=links] .tabulator-row").first
    expect(first).to_contain_text(f"{expected.links(5).adjusted[0]:.3f}")


def test_supports_that_nothing_fits_can_be_widened(common_app):
    app = common_app
    app.type("Support of errors", "0.05")
    expect(app.alert).to_contain_text("No values within the supports fit the data")
    app.control("button", "Widen the errors").click()
    expect(app.alert).to_have_count(0)
    app.type("Support of errors", "")


def test_a_found_region_shows_its_adjusted_row(common_app):
    app = in_spain(common_app, "Adjusted W")
    expected = ww.update_weights(SPAIN, SPAIN.formula)
    expect(app.headline).to_contain_text(expected.sentence)
    expect(app.page.locator("[data-truth]")).to_contain_text("Distance from the true W, knn(k=2)")
    app.type("Find a region", "Madrid")
    expect(app.page.get_by_text("Adjusted: Madrid")).to_be_visible()
    weights = np.array(app.column("adjusted regions", "adjusted1"), float)
    assert_allclose(
        np.sort(weights[weights > 0]), sorted(expected.weights.neighbours("28").values()), 1e-6
    )


def test_spillovers_follow_their_menus(common_app):
    app = in_spain(common_app, "Spillovers")
    app.choose("Spillovers", "One for each sender")
    found = ww.spillovers(SPAIN, SPAIN.formula, form="pi")
    expect(app.headline).to_contain_text(found.sentence)
    assert_table(app, found.coefficients)
    assert_allclose(
        sorted(app.column("spillovers regions", "spillovers0")), sorted(found.by_region.sends), 1e-6
    )
    app.choose("Mask", "None")
    expect(app.headline).to_contain_text(ww.spillovers(SPAIN, SPAIN.formula, None, "pi").sentence)
    app.type("Support of errors", "0.05")
    expect(app.alert).to_contain_text("Widen them")
    app.type("Support of errors", "")


def test_the_adjusted_w_can_be_used(common_app):
    app, expected = in_spain(common_app, "Adjusted W"), ww.update_weights(SPAIN, SPAIN.formula)
    expect(app.headline).to_contain_text(expected.sentence)
    app.control("button", "Use the adjusted W").click()
    expect(app.recipe).to_have_text(expected.weights.recipe)
    expect(app.page.locator(".warning")).to_contain_text("flatters the fit")
