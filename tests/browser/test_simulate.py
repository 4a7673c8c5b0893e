import io
import sys
import time

import psutil
import pytest
import xarray as xr
from driving import Dashboard, as_number, serving
from playwright.sync_api import expect

import whichw as ww

# A closed tab's jobs stop after 30 seconds. This server waits for 10, to keep the test short.
IMPATIENT = (
    "from whichw.dashboard.workspace import Workspaces as W; W.TAB_LINGERS, W.JOBS_STOP = 8, 10;"
    "from whichw.dashboard.cli import main; main()"
)


def samples(app):
    return as_number(app.table("simulated")["ML"][-2])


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
    app = Dashboard(browser, impatient.url, "?data=columbus&page=simulate", None)
    recipe, regions = app.control("textbox", "Recipe").input_value(), ww.example("columbus")
    expect(app.headline).to_contain_text("you had used knn(k=20)")
    app.type("The wrong W", "knn(k=")
    expect(app.page.get_by_text("Cannot read the recipe")).to_be_visible()
    app.type("The wrong W", "knn(k=9)")
    app.type("Replications", "40")
    app.control("button", "Run").click()
    app.wait_for("done")
    expect(app.page.locator("[data-status]")).to_have_text("40 replications")
    expect(app.headline).to_contain_text("total impact of INC goes from")

    design = ww.Design.from_fit(ww.fit(regions, regions.formula, recipe), wrong="knn(k=9)")
    results = ww.simulate(design, 40, workers=1)
    errors = ww.summarise(results).median_error.xs("total(INC)", level="quantity").unstack()
    assert app.column("error curves", "y") == pytest.approx(errors.T.to_numpy().ravel())
    app.click_at("error plot", 3, errors.ml[0.3])
    expect(app.page.get_by_role("heading", name="Total impact of INC at η = 0.3")).to_be_visible()
    assert as_number(app.table("simulated")["ML"][0]) == pytest.approx(errors.ml[0.3], rel=6e-3)
    truth = float(results.truth.sel(quantity="total(INC)")[0, 0])
    assert app.column("true value", "x") == pytest.approx([truth])
    with app.page.expect_download() as download:
        app.control("button", "Every replication, as NetCDF").click()
    saved = xr.load_dataset(io.BytesIO(download.value.path().read_bytes()))
    xr.testing.assert_allclose(saved, results, rtol=1e-10)

    app.control("button", "Add 40 more").click()
    expect(app.page.locator("[data-status]")).to_have_text("80 replications")
    assert samples(app) == 80

    app.choose("And", "True ρ")
    app.wait_for("stopped")  # the curves are of other settings now
    app.type("Replications", "4000")
    app.control("button", "Run").click()
    app.until("heat map", "m.data.value.length == 77 && m.data.value.some(Number.isFinite)")
    app.wait_for("working")
    expect(app.headline).to_contain_text("So far")
    app.control("button", "Stop").click()
    app.wait_for("stopped")
    app.until("error curves", "m.data.y.some(Number.isFinite)")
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
