"""Explore's map and Moran scatterplot, on Columbus."""

import esda
import pytest
from playwright.sync_api import expect
from support import as_pysal

import whichw as ww

from .expected import assert_maps, assert_shows_fit
from .exploring import legend, with_recipe

LINK = "?data=columbus"
COLUMBUS = ww.example("columbus")


@pytest.fixture
def app(common_app):
    return with_recipe(common_app, "mix(queen, kernel(h=0.316, k=2), eta=0.5)")


def test_each_layer_maps_the_engines_values(app):
    fit = assert_shows_fit(app, COLUMBUS)
    app.choose("Map", "Residuals")
    expect(legend(app)).to_contain_text("Residuals")
    assert_maps(app, fit.residuals.to_dict())
    app.choose("Map", "Neighbour count")
    expect(legend(app)).to_contain_text("Neighbours")
    assert_maps(app, {region: len(fit.weights.neighbours(region)) for region in COLUMBUS.ids})
    app.choose("Map", "Column sum")
    expect(legend(app)).to_contain_text("Column sum")
    assert_maps(app, fit.weights.by_region.column_sum.to_dict())
    expect(app.page.locator("[data-table=structure]")).to_contain_text("on average")
    shown = app.table("weights") | app.table("structure")
    assert all(f"{name:<22}{value}" in fit.weights.report() for name, (value,) in shown.items())
    app.choose("Map", "Variable")
    app.choose("Variable", "OPEN")
    expect(legend(app)).to_contain_text("OPEN")
    assert_maps(app, COLUMBUS.frame.OPEN.to_dict())
    moran = esda.Moran(COLUMBUS.frame.OPEN, as_pysal(fit.weights), permutations=0).I
    expect(app.page.get_by_text(f"I = {moran:#.3g}.".replace("-", "−"))).to_be_visible()
    app.choose("Map", "Spatial lag")
    app.choose("Variable", "CRIME")


def test_a_clicked_region_shows_its_neighbours_through_a_drag(app):
    place = app.column("regions", "name").index("20")
    app.click_region("20")
    expect(legend(app)).to_contain_text("20 has")
    assert app.model("moran", "[...m.selected.indices]") == [place]
    move = app.grab("Bandwidth h")
    with app.refitting():
        move(6)
    assert_maps(app, ww.weights(COLUMBUS, app.recipe.inner_text()).neighbours("20"))
    app.release()
    legend(app).get_by_role("button", name="Clear").click()
    expect(legend(app)).to_contain_text("Spatial lag of CRIME")


def test_links_are_edited_by_clicking_with_undo(app):
    with app.refitting():
        app.type("Recipe", "rook")
    legend(app).get_by_role("button", name="Edit links").click()
    for one, other in [("1", "49"), ("1", "2")]:
        expect(legend(app)).to_contain_text("Click two regions")
        app.click_region(one)
        expect(legend(app)).to_contain_text("the other end")
        with app.refitting():
            app.click_region(other)
    expect(app.recipe).to_have_text('edit(rook, add=[("1", "49")], remove=[("1", "2")])')
    assert_shows_fit(app, COLUMBUS)
    legend(app).get_by_role("button", name="Undo").click()
    expect(app.recipe).to_have_text('edit(rook, add=[("1", "49")])')
    with app.page.expect_download() as download:
        app.page.get_by_role("button", name="GAL").click()
    assert ww.weights(COLUMBUS, download.value.path()).neighbours(1).keys() == {"2", "3", "49"}
    with app.refitting():
        app.choose("First W", "Border length")
    expect(app.recipe).to_have_text('edit(border, add=[("1", "49")])')
    app.page.get_by_role("button", name="GAL").click()
    expect(app.page.get_by_text("Use GWT, which keeps them")).to_be_visible()
    legend(app).get_by_role("button", name="Done").click()


def test_a_box_on_the_scatterplot_selects_on_the_map(app):
    app.page.get_by_text("Moran scatterplot").scroll_into_view_if_needed()
    app.settle()
    app.page.mouse.move(*app.on_screen("moran plot", 0, 0))
    app.page.mouse.down()
    app.page.mouse.move(*app.on_screen("moran plot", 2.3, 1.3), steps=4)
    app.release()
    app.page.wait_for_function("named('regions').selected.indices.length")
    scores, lags = app.column("moran", "x"), app.column("moran", "y")
    selected = set(app.model("regions", "[...m.selected.indices]"))
    pixel = 0.04
    assert selected >= {i for i in range(49) if min(scores[i], lags[i]) > pixel}
    assert selected <= {i for i in range(49) if min(scores[i], lags[i]) > -pixel}


def test_every_example_opens_with_its_credit(app):
    for title, name in {
        "Georgia": "georgia",
        "Baltimore": "baltim",
        "St Louis": "stl",
        "US state": "us_income",
        "US counties": "us_counties",
        "Columbus": "columbus",
    }.items():
        with app.refitting():
            app.choose("Data", title)
        assert_shows_fit(app, ww.example(name))
        expect(app.page.get_by_text(ww.example(name).credit)).to_be_attached()
        expect(app.control("slider", "Mix η")).to_be_in_viewport()
