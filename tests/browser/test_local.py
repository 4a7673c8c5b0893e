import numpy as np
import pandas as pd
from driving import as_number
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from support import DATA

import whichw as ww

COLUMBUS, SPLIT = ww.example("columbus"), ww.example("split")
LINK = "?data=columbus&page=gwr"


def mapped(app, source, columns):
    values = {name: app.column(source, name) for name in columns}
    return pd.DataFrame(values, app.column(source, "name"), dtype=float)


def assert_maps_gwr(app, expected):
    expect(app.headline).to_contain_text(expected.sentence)
    first = expected.coefficients.iloc[:, 1].dropna()
    place = app.column("local regions", "name").index(first.index[0])
    app.until("local regions", f"Math.abs(m.data.local1[{place}] - {first.iloc[0]}) < 1e-5")
    ids, maps = expected.coefficients.index, [f"local{j}" for j in range(3)]
    assert_allclose(mapped(app, "local regions", maps).loc[ids], expected.coefficients, 1e-6)
    muted = mapped(app, "local regions", [f"{name}_style" for name in maps]).loc[ids]
    assert_allclose(muted, ~expected.significant)


def start(app, data="Columbus", part="Coefficients"):
    """Go to one part of the page on these data, unless an earlier test has done so."""
    if not app.control("combobox", "Data").inner_text().startswith(data):
        app.choose("Data", data)
    app.open(part)
    return app


def test_the_page_opens_at_the_best_bandwidth(common_app):
    app, best = start(common_app), ww.gwr(COLUMBUS, COLUMBUS.formula)
    assert_maps_gwr(app, best)
    assert_allclose(app.column("bandwidth curve", "y"), best.curve.aicc)
    tests = [as_number(row[-1]) for row in app.table("local summary").values()]
    assert_allclose(tests, best.variation().p_value)


def test_the_maps_follow_the_bandwidth(common_app):
    app, best = start(common_app), ww.gwr(COLUMBUS, COLUMBUS.formula)
    move = app.grab("Window size")
    for ticks in (-6, -11):
        move(ticks)
        assert_maps_gwr(app, ww.gwr(COLUMBUS, COLUMBUS.formula, best.bandwidth + ticks))
        app.wait_for("dragging")
    app.release()
    app.wait_for("done")
    app.control("button", "Go there").click()
    assert_maps_gwr(app, best)


def test_a_click_shows_a_regions_regression_and_window(common_app):
    app, expected = start(common_app), ww.gwr(COLUMBUS, COLUMBUS.formula)
    place = app.column("local regions", "name").index("20")
    app.click_at("local1 map", *(app.column("local regions", axis)[place] for axis in "xy"))
    expect(app.page.get_by_text("Around 20")).to_be_visible()
    own = [as_number(row[0]) for row in app.table("own regression").values()]
    assert_allclose(own, expected.coefficients.loc["20"], 0.005)
    centres, radius = mapped(app, "local regions", "xy"), app.column("local0 window", "radius")[0]
    is_inside = np.hypot(*(centres - centres.loc["20"]).T.to_numpy()) <= radius * 1.001
    assert set(centres.index[is_inside]) == set(expected.window(20).index)
    app.page.locator(".saving").get_by_role("button", name="Clear").click()
    expect(app.page.get_by_text("Over the whole map")).to_be_visible()


def test_the_maps_zoom_together(common_app):
    app = start(common_app)
    x, y = (app.column("local regions", axis)[20] for axis in "xy")
    app.page.mouse.move(*app.on_screen("local1 map", x, y))
    app.page.mouse.wheel(0, -400)
    app.until("local0 map", "m.x_range.end - m.x_range.start < 0.9e6")
    assert app.model("local2 map", "m.x_range.start") == app.model("local0 map", "m.x_range.start")


def test_the_menus_change_the_model_and_the_maps(common_app):
    app = start(common_app)
    app.choose("Bandwidths", "For each coefficient")
    assert_maps_gwr(app, ww.gwr(COLUMBUS, COLUMBUS.formula, "multiscale"))
    app.choose("Spatial terms", "Wy")
    expect(app.alert).to_contain_text("cannot instrument Wy")
    app.choose("Bandwidths", "One for the map")
    expect(app.page.locator(".caption b").last).to_have_text("ρ")
    app.choose("Maps of", "Fit and conditioning")
    expect(app.page.locator(".caption b")).to_have_text(
        ["Local R²", "Residuals", "Condition number"]
    )
    app.choose("Maps of", "Coefficients")
    app.choose("Spatial terms", "None")


def test_a_tap_on_the_curve_can_leave_regions_with_no_estimate(common_app):
    app = start(common_app)
    app.upload(DATA / "gwr_singular.csv")
    app.preview("ready")
    app.control("button", "Use this").click()
    app.choose("Regressors X", "coast")
    expect(app.page.locator("[data-table='local summary']")).to_contain_text("coast")
    app.wait_for("done")
    app.click_at(
        "bandwidth curve plot",
        12,
        app.model("bandwidth curve plot", "(m.y_range.start + m.y_range.end) / 2"),
    )
    expect(app.page.locator(".warning")).to_contain_text("where coast is locally constant")
    app.until("local0 marks", "m.data.a.length > 20")


def test_a_small_map_gets_a_warning(common_app):
    app = start(common_app, part="Neighbourhoods")
    expect(app.page.locator(".warning")).to_contain_text("local choice is unreliable")


def test_the_split_example_shows_its_two_halves(common_app):
    app = start(common_app, "Simulated: two halves", "Neighbourhoods")
    expected = ww.neighbourhoods(SPLIT, SPLIT.formula)
    expect(app.headline).to_have_text(expected.sentence)
    app.until("choice regions", "m.data.name.length == 1000 && m.data.choice0[0] >= 0")
    shown = mapped(app, "choice regions", ["choice0", "choice0_style", "x"]).loc[list(SPLIT.ids)]
    assert [
        expected.candidates[int(code) % 4] for code in shown.choice0
    ] == expected.choice.tolist()
    is_full = (shown.choice0 < 4) & (shown.choice0_style == 0)
    assert is_full.equals((expected.status == "clear").rename_axis(None).set_axis(shown.index))
    assert set(shown.choice0[is_full & (shown.x < 4e5)]) == {0}
    assert set(shown.choice0[is_full & (shown.x > 6e5)]) == {2}
    expect(app.page.locator(".caption").last).to_contain_text("One W suffices")
    app.control("button", "Show the truth").click()
    expect(app.page.locator("[data-truth]")).to_contain_text("chosen in 93%")


def test_a_found_region_shows_its_scores_and_neighbours(common_app):
    app = start(common_app, "Simulated: two halves", "Neighbourhoods")
    expected = ww.neighbourhoods(SPLIT, SPLIT.formula)
    app.type("Find a region", "900")
    expect(app.page.get_by_text("Around 900")).to_be_visible()
    assert_allclose(
        [as_number(row[0]) for row in app.table("scores").values()],
        expected.scores.loc["900"],
        1e-3,
    )
    app.until("choice0 neighbours", "m.data.b.length == 10")


def test_the_assembled_w_is_saved_and_used(common_app):
    app = start(common_app, "Simulated: two halves", "Neighbourhoods")
    app.control("slider", "Window size").press("Home")
    narrow = ww.neighbourhoods(SPLIT, SPLIT.formula, window=8)
    expect(app.headline).to_have_text(narrow.sentence)

    with app.page.expect_download() as download:
        app.control("button", "GWT").click()
    assert download.value.path().read_text() == narrow.weights.to_text("gwt")
    app.control("button", "Use this W").click()
    app.open("Explore", "exact")
    expect(app.recipe).to_have_text(narrow.weights.recipe)
    expect(app.page.locator(".warning")).to_contain_text("flatters the fit")
    chosen_for = ww.fit(SPLIT, SPLIT.formula, narrow.weights, model="slx")
    assert app.figure("loglik") == round(chosen_for.loglik, 2)
