import re

import numpy as np
import pytest
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from tables import cells_of, rows_in

import whichw as ww

from .expected import assert_shows_fit

LINK = "?data=columbus&page=compare"
COLUMBUS = ww.example("columbus")
START = "mix(queen, kernel(h=0.316, k=2), eta=0.5)"


@pytest.fixture(scope="module")
def expected():
    return ww.compare(COLUMBUS, COLUMBUS.formula, [START, *ww.candidates(COLUMBUS)])


@pytest.fixture
def shown(common_app):
    common_app.wait_for("done")
    return common_app


def row_of(app, recipe):
    return rows_in(app, "fits").filter(has=app.page.get_by_text(recipe, exact=True))


def drawn(app, figure, column):
    """Give a column of each of a figure's layers that has it, as a list of lists."""
    sources = f"m.renderers.map(r => r.data_source?.data.{column}).filter(Boolean)"
    app.until(figure, f"{sources}.length")
    return app.model(figure, f"{sources}.map(each => Array.from(each))")


def assert_current(app, recipe):
    expect(app.control("textbox", "Recipe")).to_have_value(recipe)


def test_the_headline_and_the_table_are_the_comparisons(shown, expected):
    expect(shown.headline).to_have_text(expected.sentence)
    table, rows = expected.table.sort_values("aic"), cells_of(shown, "fits")
    assert list(rows) == table.weights.tolist()
    cells = np.array([[as_number(row[i]) for i in (0, 2, 4, 6)] for row in rows.values()])
    assert_allclose(cells, table[["rho", "INC_indirect", "aic", "akaike_weight"]], 0.005, 6e-4)


def test_the_curve_and_the_j_test_are_the_comparisons(shown, expected):
    estimates = set().union(*drawn(shown, "specification", "estimate"))
    assert_allclose(sorted(estimates), sorted(expected.table.INC_indirect))
    order = expected.table.sort_values("aic").weights
    p_values = expected.j_test().loc[order, order].to_numpy().ravel()
    assert_allclose(drawn(shown, "j test", "value")[0], p_values, 1e-5)


def test_the_map_of_links_counts_those_of_one_w_alone(shown):
    expect(shown.page.locator("[data-unshared]")).to_contain_text("12 only in the first")


def test_a_column_sorts_by_its_numbers(shown):
    shown.control("button", "Indirect").click()
    expect(rows_in(shown, "fits").first).to_contain_text("inverse(power=1)")
    shown.control("button", "AIC").click()


def test_the_headline_follows_the_estimate_on_show(shown, expected):
    shown.choose("Estimate under every W", "Direct: HOVAL")
    expect(shown.headline).to_have_text(expected.sentence_for("HOVAL"))
    shown.choose("Estimate under every W", "Indirect: INC")
    expect(shown.headline).to_have_text(expected.sentence)


def test_a_chart_follows_the_theme_and_leaves_nothing_behind(shown):
    count = "[Bokeh.documents.length, Bokeh.index.roots.length]"
    legend = "m.below.find(each => each.type == 'Legend').label_text_color"
    shown.until("similarity", "Bokeh.index.find_one(m)?.has_finished()")
    before = shown.page.evaluate(count)
    for colour in ("rgb(255, 255, 255)", shown.model("specification", legend)):
        shown.control("button", "Toggle theme").click()
        shown.until("specification", f"{legend} == '{colour}'")
    shown.page.wait_for_function(f"String({count}) == String({before})")


def test_a_w_is_added_and_removed_and_the_default_set_restored(shown):
    shown.type("Add a W", "band(d=0.01)")
    expect(row_of(shown, "band(d=0.01)")).to_contain_text("W is empty")
    row_of(shown, "rook").get_by_role("button", name="✕").click()
    expect(row_of(shown, "rook")).to_have_count(0)
    shown.control("button", "Back to the default set").click()
    expect(row_of(shown, "rook")).to_have_count(1)


def test_a_w_from_the_table_is_used_and_taken_on_to_the_diagnosis(app):
    app.control("button", "Pin this fit").click()
    app.open("Compare")
    row_of(app, "knn(k=20)").get_by_role("button", name="Use").click()
    assert_current(app, "knn(k=20)")
    expect(row_of(app, START).locator(".pin")).to_have_text(["added", "A"])
    app.control("button", "Diagnose your W").click()
    diagnosis = ww.diagnose(COLUMBUS, COLUMBUS.formula, "knn(k=20)")
    expect(app.page.locator("[data-verdict=too_far]")).to_contain_text(diagnosis.grounds)
    rings = diagnosis.correlogram.query("kind == 'distance'")
    is_new = f"Math.abs(r.data_source?.data.moran?.[0] - {rings.moran[0]}) < 1e-9"
    app.until("rings by distance", f"m.renderers.some(r => {is_new})")
    assert_allclose(drawn(app, "rings by distance", "upper")[0], rings.upper)
    app.control("button", "Mend this").click()
    expect(app.control("textbox", "Recipe")).to_have_value(diagnosis.better)
    app.page.locator("[data-verdict=no_sign]").wait_for()


@pytest.mark.parametrize("app", ["compare"], indirect=True)
def test_a_w_is_picked_from_the_curve_of_two_models(app):
    app.choose("Also fit the models", "Spatial error")
    recipes, models = [START, *ww.candidates(COLUMBUS)], ["lag", "error"]
    both = ww.compare(COLUMBUS, COLUMBUS.formula, recipes, models=models)
    expect(app.headline).to_have_text(both.sentence)
    app.wait_for("done")
    app.settle()
    app.click_at("specification", 3, -0.3)
    app.page.locator("[data-curve-legend]").get_by_role("button", name="Use").click()
    picked = both.table.sort_values("INC_indirect").weights.iloc[3]
    assert_current(app, picked)
    app.open("Explore", "exact")
    expect(app.recipe).to_have_text(picked)
    assert_shows_fit(app, COLUMBUS)


def test_stopping_keeps_the_fits_that_are_finished(counties):
    counties.open("Compare", None)
    # This model is slow, so the job cannot end before a busy browser has sent the click.
    counties.choose("Also fit the models", "Lag plus error")
    expect(counties.headline).to_contain_text(re.compile(r"So far: \d+ of \d+ fits"))
    counties.control("button", "Stop").click()
    counties.wait_for("stopped")
    counties.settle()
    rows = rows_in(counties, "fits")
    finished = rows.count()
    assert 0 < finished < 78
    expect(counties.headline).to_contain_text("So far")
    counties.control("button", "Go on").click()
    rows.nth(finished).wait_for(state="attached")
    counties.control("button", "Stop").click()
