"""From a table alone, or a table and a W, to a fit."""

import pandas as pd
import places
import pytest
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_shows_fit


def test_german_states_go_from_a_drop_to_a_fit_with_a_near_miss_confirmed(app, tmp_path):
    path = tmp_path / "laender.csv"
    places.germany().replace("Hessen", "Hesen").to_csv(path, index=False, sep=";", decimal=",")
    app.drop(path)
    app.preview("ready", "15 polygons")
    assert app.table("matches")["Hesen"] == ["left out"]
    app.control("button", "Match Hesen to Hessen").click()
    app.preview("ready", "16 polygons")
    app.accept()
    regions = ww.load(ww.boundaries("provinces", "DEU"), table=places.germany())
    regions.formula = "income ~ schooling"
    assert_shows_fit(app, regions)
    assert any(name.startswith("Hessen") for name in app.column("regions", "name"))
    assert app.model("backdrop", "m.data_source.data.x.length") > 100


def test_a_world_bank_file_is_read_as_a_panel_of_countries(app, tmp_path):
    app.upload(places.write_world_bank(tmp_path / "growth.csv"))
    app.preview("ready", f"{len(places.bank_countries())} polygons")
    expect(app.page.locator("[data-preview-notes]")).to_contain_text("Euro area")
    app.control("button", "Read the years as a panel").click()
    app.preview("ready", "in 4 periods")
    app.accept()
    expect(app.recipe).to_contain_text("knn(k=5)")


def test_a_table_and_its_flows_are_a_network_that_stays_put(app, tmp_path):
    table, flows = places.write_trade(tmp_path)
    app.drop(table, flows)
    app.preview("ready", "30 regions and a W")
    app.accept()
    regions = ww.load(pd.read_csv(table), geometry=False)
    regions = regions.with_files({"flows.csv": flows.read_bytes()})
    regions.formula = "sales ~ staff"
    before = app.column("regions", "x")
    with app.refitting():
        app.choose("More", "Strongest")
    assert_shows_fit(app, regions)
    app.click_region("firm 03")
    expected = set(ww.weights(regions, app.recipe.inner_text()).neighbours("firm 03"))
    app.until("links", f"m.data.b.length == {len(expected)}")
    assert {app.column("regions", "name")[at] for at in app.column("links", "b")} == expected
    assert app.column("regions", "x") == before
    for page in ("Compare", "Diagnose", "Entropy"):
        app.open(page)
    app.open("Local", None)
    expect(app.alert).to_contain_text("no map")


def test_a_lesson_is_taken_on_ones_own_country(app):
    with app.refitting():
        app.choose("Data", "Simulated: a built-in map")
    with app.refitting():
        app.choose("Built-in map", "Brazil")
    assert_shows_fit(app, ww.example("simulated:BRA"))
    app.open("Learn", None)
    app.control("button", "4. What h and k do").click()
    app.page.locator(".answers button").first.click()
    expect(app.page.locator("[data-fact=region]")).to_contain_text("BRA-")
    bandwidth = float(app.control("textbox", "Recipe").input_value().split("h=")[1].split(",")[0])
    assert bandwidth == pytest.approx(
        1.9 * ww.example("simulated:BRA").space.nearby.spacing, rel=0.1
    )
