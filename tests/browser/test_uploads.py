import os

import pandas as pd
import pytest
from driving import Dashboard, serving
from playwright.sync_api import expect
from support import DATA, grid_frame

import whichw as ww

from .expected import assert_shows_fit

LINK = "?data=columbus"
COLUMBUS, MISREAD = ww.example("columbus"), DATA / "misread"


@pytest.fixture
def app(common_app):
    return common_app


def assert_figures(app, rho, loglik):
    assert app.figure("spatial") == pytest.approx(rho, abs=1.1e-4)
    assert app.figure("loglik") == pytest.approx(loglik, abs=0.006)


def notes(app):
    return app.page.locator("[data-notes]")


def test_a_bad_upload_changes_nothing(app, tmp_path):
    app.choose("Data", "Columbus crime")
    app.wait_for("exact")
    for name, text, message in [("a.gpkg", "words", "is not a map"), ("b.csv", "", "is empty")]:
        (tmp_path / name).write_text(text)
        app.upload(tmp_path / name)
        app.preview("problem", f"{name} {message}")
        expect(app.control("button", "Use this")).to_be_disabled()
        app.control("button", "Cancel").click()
        expect(app.recipe).to_be_visible()
    assert_shows_fit(app, COLUMBUS)


def test_a_map_then_its_table_then_a_long_one(app, tmp_path):
    app.upload(DATA / "zeros.geojson")
    app.preview("problem", "Add a table")
    tab = app.page.locator("nav").get_by_role("button", name="Compare")
    expect(tab).to_be_disabled()
    app.drop(DATA / "zeros_stripped.csv")
    app.preview("ready", "25 polygons")
    expect(app.page.locator("[data-preview-notes]")).to_contain_text("8007 to 08007")
    expect(app.page.locator("[data-table=sample]")).to_contain_text("08001")
    app.accept()
    expect(tab).to_be_enabled()
    with app.refitting():
        app.type("Recipe", "rook")
    assert_figures(app, 0.3934, -27.2149)

    table = pd.read_csv(DATA / "zeros.csv")
    long = pd.concat([table.assign(year=2020), table.assign(year=2021, y=table.y**2)[1:]])
    long.to_excel(tmp_path / "long.xlsx", index=False)
    app.upload(tmp_path / "long.xlsx")
    app.preview("problem", "set “Time” to year")
    app.choose("Time", "year")
    app.preview("ready", "in 2 periods")
    app.accept()
    expect(notes(app)).to_contain_text("10009 in 2021")
    panel = ww.load(DATA / "zeros.geojson", table=long, time="year")
    assert assert_shows_fit(app, panel.at(2021), "y ~ x").n == 24
    with app.refitting():
        app.choose("Period", "2020")
    assert assert_shows_fit(app, panel.at(2020), "y ~ x").n == 25


def test_a_recipe_reaches_an_uploaded_w_and_no_other_file(app):
    app.drop(DATA / "order.geojson", DATA / "order.gal")
    app.accept()
    expect(app.recipe).to_have_text('file("order.gal")')
    assert_figures(app, 0.6065, -23.5394)
    app.type("Recipe", f"file({str(DATA / 'order.gal')!r})")
    expect(app.alert).to_contain_text("No uploaded W")


def test_gaps_between_polygons_can_be_closed(app):
    app.upload(DATA / "gaps.geojson")
    app.accept()
    app.type("Recipe", "queen")
    expect(app.alert).to_contain_text("Gaps between their borders")
    with app.refitting():
        app.alert.get_by_role("button", name="Close gaps").click()
    assert_figures(app, 0.5188, -26.9043)


def test_a_preview_corrects_the_id_the_coordinates_and_the_crs(app, tmp_path):
    table = pd.read_csv(DATA / "coincident.csv").rename(columns={"easting": "E", "northing": "N"})
    table.assign(name=table.id + "!").to_csv(tmp_path / "sites.csv", index=False)
    app.upload(tmp_path / "sites.csv")
    app.preview("ready", "Which CRS")
    shown = app.page.locator("[data-preview-notes]")
    for label, column, note in [
        ("X or", "E", "E and y"),
        ("Y or", "N", "d1, d2"),
        ("Id", "name", "d1!"),
    ]:
        app.choose(label, column)
        expect(shown).to_contain_text(note)
    app.type("CRS", "4326")
    app.preview("problem", "too large")
    app.type("CRS", "32631")
    app.accept()
    assert_shows_fit(app, ww.load(DATA / "coincident.csv", crs=32631), "y ~ x")
    assert app.regions_in("marks") == {"d1!", "d2!", "d3!", "d4!"}


def test_markup_in_an_upload_stays_text(app, tmp_path):
    markup = "<img src=x onerror=console.error(1)>"
    frame = grid_frame(5).assign(id=[f"{markup}{i}" for i in range(25)])
    frame[["id", "geometry"]].to_file(tmp_path / "grid.shp")
    frame[["id", "y", "x"]].rename(columns={"x": markup})[1:].to_csv(
        tmp_path / "grid.csv", index=False
    )
    app.upload(*tmp_path.glob("grid.*"))
    expect(app.page.locator("[data-table=sample]")).to_contain_text(markup)
    app.accept()
    assert markup in app.table("coefficients")
    app.click_region(f"{markup}12")
    expect(app.page.locator("[data-legend]")).to_contain_text(f"{markup}12 has")
    x, y = (app.column("regions", axis)[12] for axis in "xy")
    app.page.mouse.move(*app.on_screen("map", x + 9000, y))
    expect(app.page.locator(".bk-tooltip-row-value").first).to_have_text(f"{markup}12")
    app.choose("Curve of", f"Total: {markup}")
    app.type("Recipe", f"stored('{markup}')")
    expect(app.alert).to_contain_text(markup)
    expect(app.page.locator("img")).to_have_count(0)


def assert_rho_under_rook(app, rho):
    app.accept()
    with app.refitting():
        app.type("Recipe", "rook")
    assert app.figure("spatial") == pytest.approx(rho, abs=1.1e-4)


def test_a_w_matched_to_the_wrong_key_is_noticed_and_mended(app):
    said = app.page.locator("[data-preview-notes]")
    app.drop(MISREAD / "two_keys.geojson", MISREAD / "two_keys.gal")
    expect(said).to_contain_text("POLY_ID, which its header names")
    app.choose("Key column", "ID")
    expect(said).to_contain_text("may be scrambled")
    app.control("button", "Match to the column POLY_ID").click()
    expect(said).to_contain_text("POLY_ID, as asked")
    app.accept()
    assert_figures(app, 0.4126, -21.6949)


def test_a_join_passes_over_row_numbers(app):
    app.drop(MISREAD / "counties_objectid.geojson", MISREAD / "r_rownames.csv")
    expect(app.page.locator("[data-preview-notes]")).to_contain_text("matching GEO_ID to GEOID")
    assert_rho_under_rook(app, 0.4126)


def test_codes_among_numbers_are_offered_as_missing(app):
    said = app.page.locator("[data-preview-notes]")
    app.drop(MISREAD / "shapes.geojson", MISREAD / "sentinel.csv")
    expect(said).to_contain_text("“-666666666”, in 2 regions: r11 and r33")
    app.control("button", "Treat the codes as missing").click()
    expect(said).to_contain_text("they are missing values")
    assert_rho_under_rook(app, 0.3769)


def test_a_column_of_wkt_is_a_map(app):
    app.drop(MISREAD / "wkt.csv")
    app.preview("ready", "25 polygons")
    assert_rho_under_rook(app, 0.4126)


# Last on the shared tab, since a second user takes the browser's cookies.
def test_an_upload_with_gaps_outlives_a_reload_and_is_private(app, browser):
    app.drop(DATA / "missing.geojson")
    app.accept()
    with app.refitting():
        app.type("Recipe", "rook")
    app.page.reload()
    app.wait_for("exact")
    assert_figures(app, 0.2224, -23.0882)
    expect(notes(app)).to_contain_text("y in r01 and r10; x in r33")
    assert (app.regions_in("marks"), app.regions_in("islands")) == ({"r01", "r10", "r33"}, {"r00"})
    other = Dashboard(browser, app.page.url)
    assert_shows_fit(other, COLUMBUS)
    other.control("combobox", "Data").click()
    expect(other.page.get_by_text("US counties")).to_be_visible()
    expect(other.page.get_by_text("missing.geojson")).to_have_count(0)
    other.page.close()


def test_the_command_opens_a_file_and_the_server_limits_uploads(browser, tmp_path):
    env = os.environ | {"WHICHW_MAX_UPLOAD_BYTES": "10000000"}
    with serving(DATA / "islands.geojson", "--id", "id", env=env) as server:
        app = Dashboard(browser, server.url)
        assert_shows_fit(app, ww.load(DATA / "islands.geojson"), "y ~ x")
        content = (DATA / "order.geojson").read_bytes()
        (tmp_path / "large.json").write_bytes(content.ljust(10_000_001))
        app.upload(tmp_path / "large.json")
        app.preview("problem", "large.json has 10,000,001 bytes")
        (tmp_path / "large.json").write_bytes(content[:1] + content[1:].rjust(9_000_000))
        app.upload(tmp_path / "large.json")
        app.preview("ready", "25 polygons")
        app.page.close()
    assert app.faults == []
