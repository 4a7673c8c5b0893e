import io
import sys
import time

import psutil
import pytest
import xarray as xr
from driving import Dashboard, as_number, serving
from playwright.sync_api import expect
from tables import cells_of

import whichw as ww

LINK = "?data=columbus&page=simulate"
# A closed tab's jobs stop after 30 seconds. This server waits for 10, to keep the test short.
IMPATIENT = (
    "from whichw.dashboard.state.workspace import Workspaces as W;"
    "W.TAB_LINGERS, W.JOBS_STOP = 8, 10; from whichw.dashboard.cli import main; main()"
)


def drawn(glyph, column):
    """Give JavaScript for one column of all of a figure's layers of one type."""
    layers = f"m.renderers.filter(r => r.glyph?.type == '{glyph}')"
    return f"{layers}.flatMap(r => Array.from(r.data_source.data.{column}))"


@pytest.fixture(scope="module")
def app(common_app):
    """The page after a run of 40 replications."""
    expect(common_app.headline).to_contain_text("you had used knn(k=20)")
    common_app.type("The wrong W", "knn(k=9)")
    common_app.type("Replications", "40")
    common_app.control("button", "Run").click()
    expect(common_app.page.locator("[data-status]")).to_have_text("40 replications")
    return common_app


@pytest.fixture(scope="module")
def results(app):
    recipe, regions = app.control("textbox", "Recipe").input_value(), ww.example("columbus")
    design = ww.Design.from_fit(ww.fit(regions, regions.formula, recipe), wrong="knn(k=9)")
    return ww.simulate(design, 40, workers=1)


@pytest.fixture(scope="module")
def errors(results):
    return ww.summarise(results).median_error.xs("total(INC)", level="quantity").unstack()


def test_the_curves_are_those_of_simulate(app, errors):
    expect(app.headline).to_contain_text("total impact of INC goes from")
    shown = app.model("error plot", drawn("Scatter", "y"))
    assert shown == pytest.approx(errors.T.to_numpy().ravel())


def test_a_click_on_a_curve_shows_that_point(app, results, errors):
    app.click_at("error plot", 7, errors.iv[0.7])
    expect(app.page.get_by_role("heading", name="Total impact of INC at η = 0.7")).to_be_visible()
    expect(app.control("combobox", "Samples of")).to_have_text("2SLS")
    assert as_number(cells_of(app, "simulated")["ML"][0]) == pytest.approx(errors.ml[0.7], 6e-3)
    truth = float(results.truth.sel(quantity="total(INC)")[0, 0])
    assert app.model("distribution plot", drawn("Line", "x"))[-1] == pytest.approx(truth)


def test_every_replication_can_be_saved(app, results):
    with app.page.expect_download() as download:
        app.control("button", "Every replication, as NetCDF").click()
    saved = xr.load_dataset(io.BytesIO(download.value.path().read_bytes()))
    xr.testing.assert_allclose(saved.isel(rep=slice(40)), results, rtol=1e-10)


def test_a_mistake_shows_under_its_field(app):
    app.type("The wrong W", "knn(k=")
    expect(app.page.get_by_text("Cannot read the recipe")).to_be_visible()
    app.type("The wrong W", "knn(k=9)")


def test_more_replications_are_added_while_another_page_is_on_show(app):
    app.control("button", "Add 40 more").click()
    app.open("Learn", None)
    app.open("Simulate")
    expect(app.page.locator("[data-status]")).to_have_text("80 replications")
    assert as_number(cells_of(app, "simulated")["ML"][-2]) == 80


def test_results_of_other_settings_say_so(app):
    app.type("Seed", "2")
    expect(app.page.locator("[data-status]")).to_have_text("Of other settings")
    app.type("Seed", "1")
    app.wait_for("done")


def is_busy(pid):
    def spent():
        return sum(sum(child.cpu_times()[:2]) for child in psutil.Process(pid).children())

    before = spent()
    time.sleep(1)
    return spent() - before > 0.02


@pytest.fixture
def impatient():
    with serving(command=(sys.executable, "-c", IMPATIENT)) as running:
        yield running


def test_a_simulation_streams_stops_survives_a_reload_and_ends_with_its_tab(browser, impatient):
    app = Dashboard(browser, impatient.url, LINK, None)
    expect(app.headline).to_contain_text("you had used knn(k=20)")
    app.choose("And", "True ρ")
    app.type("Replications", "4000")
    app.control("button", "Run").click()
    app.until("heat plot", drawn("Quad", "value") + ".some(Number.isFinite)")
    app.wait_for("working")
    expect(app.headline).to_contain_text("So far")
    app.control("button", "Stop").click()
    app.wait_for("stopped")
    app.until("error plot", drawn("Scatter", "y") + ".some(Number.isFinite)")
    expect(app.page.locator("[data-notes]")).to_contain_text("samples are finished")

    app.control("button", "Go on").click()
    app.wait_for("working")
    app.page.reload()
    app.wait_for("working")
    expect(app.headline).to_contain_text("So far")
    assert is_busy(impatient.pid)
    app.page.close()
    deadline = time.monotonic() + 60
    while is_busy(impatient.pid):
        assert time.monotonic() < deadline
    assert app.faults == [] and "Traceback" not in impatient.log.read_text()
