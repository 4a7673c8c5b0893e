"""Off the main path: crashes, reloads, Back, two tabs, second runs and a narrow window."""

import os

import pytest
from driving import Dashboard, free_port, serving
from playwright.sync_api import expect
from random_walk import Walk
from support import DATA
from waiting import wait_until

import whichw as ww


def test_a_random_walk_shows_the_engines_figures_and_loses_nothing(browser, server):
    Walk(browser, server, seed=0).run(22)


def test_work_is_resumed_after_the_server_is_killed(browser, tmp_path):
    def pins_saved():
        return [len(ww.open_study(path).pin_specs) for path in tmp_path.glob("*.whichw")]

    given = {"env": os.environ | {"WHICHW_AUTOSAVE_DIR": str(tmp_path)}, "port": free_port()}
    with serving(**given) as server:
        app = Dashboard(browser, server.url)
        app.upload(DATA / "order.geojson")
        app.accept()
        with app.refitting():
            app.type("Recipe", "knn(k=3)")
        app.control("button", "Pin this fit").click()
        before = app.table("coefficients")
        wait_until(lambda: pins_saved() == [1])
    with serving(**given) as server:
        expect(app.page.locator(".notice")).to_contain_text("Your work on order")
        app.wait_for("exact")
        with app.refitting():
            app.control("button", "Resume").click()
        assert app.table("coefficients") == before
        expect(app.page.locator("[data-pin=A]")).to_contain_text("y ~ x, Spatial lag by ML")
        app.control("button", "Save and export").click()
        expect(app.page.locator("dialog")).to_contain_text(str(tmp_path))
        app.control("button", "Turn off").click()
        expect(app.page.locator(".outcome")).to_have_text("Automatic saving is off.")
        app.page.locator("dialog").get_by_role("button", name="Clear").click()
        expect(app.page.locator(".outcome")).to_contain_text("Deleted")
        app.page.close()
        assert pins_saved() == [] and "Traceback" not in server.log.read_text()


def test_the_theme_survives_a_reload(app):
    background = "getComputedStyle(document.body).backgroundColor"
    light = app.page.evaluate(background)
    app.page.get_by_role("button", name="Toggle theme").click()
    app.page.wait_for_url("**theme=dark")
    app.reload()
    assert app.page.evaluate(background) != light


@pytest.mark.parametrize("app", ["simulate"], indirect=True)
def test_clicks_work_after_a_second_run_and_a_visit_elsewhere_but_not_in_the_margin(app):
    status = app.page.locator("[data-status]")
    expect(status).to_have_text("A first look")
    for count, place in ((20, 3), (30, 8)):
        app.type("Replications", str(count))
        app.control("button", "Run").click()
        expect(status).to_have_text(f"{count} replications")
        app.open("Learn", None)
        app.open("Simulate")
        app.click_at("error plot", place, app.model("error plot", "m.y_range.end") / 2)
        expect(app.control("combobox", "At")).to_have_text(f"η = 0.{place}")
    app.click_at("error plot", -0.9, app.model("error plot", "m.y_range.end") / 2)
    app.settle()
    expect(app.control("combobox", "At")).to_have_text("η = 0.8")


def test_the_data_menu_rests_under_a_preview_and_the_header_fits_at_1024_px(app):
    app.upload(DATA / "columbus_1988.gal")
    expect(app.control("combobox", "Data")).to_be_disabled()
    app.control("button", "Cancel").click()
    expect(app.control("combobox", "Data")).to_be_enabled()
    app.page.set_viewport_size({"width": 1024, "height": 768})
    app.open("Local", None)
    app.control("button", "Presentation mode").click()
    app.settle()
    names = "Neighbourhoods", "Undo", "Save and export", "Toggle theme"
    boxes = [app.control("button", name).bounding_box() for name in names]
    edges = [edge for box in boxes for edge in (box["x"], box["x"] + box["width"])]
    assert edges == sorted(edges) and edges[-1] <= 1024
