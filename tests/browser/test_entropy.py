import numpy as np
import pytest
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

COLUMBUS, SPAIN = ww.example("columbus"), ww.example("spain")


def assert_table(app, expected):
    rows = app.table("entropy")
    shown = [[as_number(cell) for cell in row[:-1]] for row in list(rows.values())[: len(expected)]]
    assert_allclose(shown, expected, 0.005)


@pytest.mark.parametrize("app", ["adjusted"], indirect=True)
def test_adjusting_w_and_estimating_spillovers(app):
    recipe = app.control("textbox", "Recipe")
    expected = ww.update_weights(COLUMBUS, COLUMBUS.formula, recipe.input_value())
    expect(app.headline).to_contain_text(expected.sentence)
    assert_table(app, expected.estimates)
    move = app.grab("Mix η")
    move(10)
    expect(recipe).to_have_value("mix(queen, kernel(h=0.316, k=2), eta=0.7)")
    expected = ww.update_weights(COLUMBUS, COLUMBUS.formula, recipe.input_value())
    expect(app.headline).to_have_text(expected.sentence)
    app.release()
    expect(app.headline).to_contain_text("so keep the prior")
    assert_allclose(
        [app.column("along eta", name)[7] for name in expected.estimates],
        expected.estimates.loc["rho"],
        1e-5,
    )

    app.type("Support of errors", "0.05")
    expect(app.alert).to_contain_text("No values within the supports fit the data")
    app.control("button", "Widen the errors").click()
    expect(app.alert).to_have_count(0)

    app.choose("Data", "Simulated: Spain")
    app.until("adjustwork regions", "m.data.name.length == 47")
    app.type("Recipe", "queen")
    expected = ww.update_weights(SPAIN, SPAIN.formula)
    expect(app.headline).to_contain_text(expected.sentence)
    expect(app.page.locator("[data-truth]")).to_contain_text("Distance from the true W, knn(k=2)")
    app.type("Find a region", "Madrid")
    expect(app.page.get_by_text("Adjusted: Madrid")).to_be_visible()
    weights = np.array(app.column("adjustwork regions", "adjustwork1"), float)
    assert_allclose(
        np.sort(weights[weights > 0]), sorted(expected.weights.neighbours("28").values()), 1e-6
    )

    app.open("Spillovers", None)
    app.choose("Spillovers", "One for each sender")
    found = ww.spillovers(SPAIN, SPAIN.formula, form="pi")
    expect(app.headline).to_contain_text(found.sentence)
    assert_table(app, found.coefficients)
    assert_allclose(
        sorted(app.column("spillwork regions", "spillwork0")), sorted(found.by_region.sends), 1e-6
    )
    app.choose("Mask", "None")
    expect(app.headline).to_contain_text(ww.spillovers(SPAIN, SPAIN.formula, None, "pi").sentence)
    app.type("Support of errors", "0.05")
    expect(app.alert).to_contain_text("Widen them")
    app.type("Support of errors", "")

    app.page.locator("nav").get_by_role("button", name="Adjusted W").click()
    app.control("button", "Use the adjusted W").click()
    expect(app.recipe).to_have_text(expected.weights.recipe)
    expect(app.page.locator(".warning")).to_contain_text("flatters the fit")
