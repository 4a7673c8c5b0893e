import re

import numpy as np
import pytest
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_shows_fit

COLUMBUS = ww.example("columbus")
START = "mix(queen, kernel(h=0.316, k=2), eta=0.5)"


def row_of(app, recipe):
    code = app.page.get_by_text(recipe, exact=True)
    return app.page.locator("[data-table=fits] tbody tr").filter(has=code)


def assert_current(app, recipe):
    expect(app.control("textbox", "Recipe")).to_have_value(recipe)


def test_comparing_diagnosing_and_adopting(app):
    app.control("button", "Pin this fit").click()
    app.open("Compare")
    expected = ww.compare(COLUMBUS, COLUMBUS.formula, [START, *ww.candidates(COLUMBUS)])
    table = expected.table.sort_values("aic")
    expect(app.headline).to_have_text(expected.sentence)
    rows = app.table("fits")
    assert list(rows) == table.weights.tolist()
    shown = np.array([[as_number(row[i]) for i in (0, 2, 4, 6)] for row in rows.values()])
    assert_allclose(shown, table[["rho", "INC_indirect", "aic", "akaike_weight"]], 0.005, 6e-4)
    assert_allclose(app.column("specification", "estimate"), sorted(table.INC_indirect))
    assert_allclose(
        app.column("j test", "value"),
        expected.j_test().loc[table.weights, table.weights].to_numpy().ravel(),
        1e-5,
    )
    expect(app.page.locator("[data-unshared]")).to_contain_text("12 only in the first")

    app.control("button", "Indirect").click()
    expect(app.page.locator("[data-table=fits] tbody th").first).to_have_text("inverse(power=1)")
    app.choose("Estimate under every W", "Direct: HOVAL")
    expect(app.headline).to_have_text(expected.sentence_for("HOVAL"))
    app.type("Add a W", "band(d=0.01)")
    expect(row_of(app, "band(d=0.01)")).to_contain_text("W is empty")
    row_of(app, "rook").get_by_role("button", name="✕").click()
    expect(row_of(app, "rook")).to_have_count(0)

    row_of(app, "knn(k=20)").get_by_role("button", name="Use").click()
    assert_current(app, "knn(k=20)")
    expect(row_of(app, START).locator(".pin")).to_have_text("A")
    verdict, diagnosis = (
        app.page.locator("[data-verdict]"),
        ww.diagnose(COLUMBUS, COLUMBUS.formula, "knn(k=20)"),
    )
    expect(verdict).to_contain_text(diagnosis.sentence)
    rings = diagnosis.correlogram.query("kind == 'distance'")
    app.until("rings by distance", f"Math.abs(m.data.moran[0] - {rings.moran[0]}) < 1e-9")
    assert_allclose(app.column("rings by distance", "upper"), rings.upper)
    verdict.get_by_role("button", name="Use that W").click()
    assert_current(app, diagnosis.better)
    expect(verdict).to_have_attribute("data-verdict", "no_sign")

    app.choose("Also fit the models", "Spatial error")
    expect(app.headline).to_contain_text("of 70 fits")
    app.wait_for("done")
    app.click_at("specification plot", 3, -0.3)
    legend, picked = (
        app.page.locator("[data-curve-legend]"),
        app.column("specification", "weights")[3],
    )
    legend.get_by_role("button", name="Use").click()
    assert_current(app, picked)
    app.open("Explore", "exact")
    expect(app.recipe).to_have_text(picked)
    assert_shows_fit(app, COLUMBUS)


@pytest.mark.parametrize("app", ["search"], indirect=True)
def test_searching_moving_the_sliders_and_adopting(app):
    app.wait_for("done")
    expected = ww.search(COLUMBUS, COLUMBUS.formula, start=START)
    expect(app.headline).to_have_text(expected.sentence)
    depths = expected.fit.loglik - expected.surface.to_numpy().ravel()
    assert_allclose(app.column("surface", "depth"), depths, atol=1e-5)
    assert len(app.column("region", "x")) > 100 and app.column("surface sliders", "x") == [0.316]
    expect(app.page.locator("[data-identified]")).to_contain_text("p = 0.005")

    app.click_at("surface plot", 1, 4)
    app.until("surface sliders", "m.data.x[0] > 0.9")
    recipe = app.control("textbox", "Recipe").input_value()
    h, k = re.fullmatch(r"mix\(queen, kernel\(h=(.*), k=(.*)\), eta=0.5\)", recipe).groups()
    assert_allclose([float(h), float(k)], [1, 4], rtol=0.02)

    app.choose("By", "Gauss-Newton")
    steps = ww.search(COLUMBUS, COLUMBUS.formula, criterion="gnr", start=f"kernel(h={h}, k={k})")
    expect(app.headline).to_have_text(steps.sentence)
    expect(app.control("combobox", "Estimate")).to_have_text("h and k, alone")
    assert_allclose(app.column("path", "x"), steps.path.h)

    app.choose("By", "Profile likelihood")
    app.choose("Estimate", "Number of neighbours")
    expect(app.headline).to_contain_text("The data prefer k = 4 (1 to 7)")
    app.click_at("linear profile plot", 7.2, -1)
    assert_current(app, "knn(k=7)")
    app.control("button", "Use this W").click()
    assert_current(app, "knn(k=4)")
    app.choose("Model", "No spatial terms")
    expect(app.alert).to_contain_text("says nothing about W")
    app.choose("Model", "Spatial lag")
    app.open("Explore", "exact")
    expect(app.page.locator(".warning")).to_contain_text("fitted to this outcome")
    assert app.figure("aic") == round(ww.fit(COLUMBUS, COLUMBUS.formula, "knn(k=4)").aic + 2, 2)


def test_stopping_keeps_what_is_finished(counties):
    counties.page.locator("nav").get_by_role("button", name="Compare").click()
    rows = counties.page.locator("[data-table=fits] tbody tr")
    counties.choose("Also fit the models", "Durbin error")  # which takes long enough to stop
    expect(counties.headline).to_contain_text(re.compile(r"So far: \d+ of \d+ fits"))
    counties.control("button", "Stop").click()
    counties.wait_for("stopped")
    counties.settle()
    finished = rows.count()
    assert 0 < finished < 78
    expect(counties.headline).to_contain_text("So far")
    counties.control("button", "Go on").click()
    expect(rows).not_to_have_count(finished)

    counties.page.locator("nav").get_by_role("button", name="Search").click()
    counties.until("surface", "m.data.depth.length")
    counties.control("button", "Stop").click()
    counties.wait_for("stopped")
    assert len(set(counties.column("surface", "depth"))) > 1
