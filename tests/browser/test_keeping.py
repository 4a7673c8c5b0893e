"""Links, undo, exports, studies and a dropped connection."""

import io
import re
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
from numpy.testing import assert_allclose
from PIL import Image
from playwright.sync_api import expect
from support import grid_frame

import whichw as ww

from .expected import assert_shows_fit

MARKUP = "<img src=x onerror=console.error(1)>"
_CUT_OFF = """() => {
  const send = WebSocket.prototype.send
  WebSocket.prototype.send = function (data) {
    send.call(this, data)
    setTimeout(() => this.close(), 0)
  }
}"""


def test_a_view_is_exported_undone_and_reached_by_its_link(app, tmp_path):
    columbus, page, start = ww.example("columbus"), app.page, app.recipe.inner_text()
    app.type("Recipe", "knn(k=5)")
    expect(app.recipe).to_have_text("knn(k=5)")
    link, fit = page.url, assert_shows_fit(app, columbus)
    app.wait_for_curve()

    app.control("button", "Save and export").click()
    found = pd.read_csv(io.BytesIO(app.export("Coefficients", "CSV")), index_col=0)
    assert_allclose(found, fit.coefficients, rtol=1e-12)
    found = pd.read_excel(io.BytesIO(app.export("Impacts", "Excel")), index_col=[0, 1])
    assert_allclose(found.estimate, fit.impacts[["direct", "indirect", "total"]].stack(), 1e-12)
    assert rb"Islands & 0 \\" in app.export("W = knn(k=5)", "LaTeX")
    (tmp_path / "map.gpkg").write_bytes(app.export("Map", "GeoPackage"))
    mapped = gpd.read_file(tmp_path / "map.gpkg").set_index("id")
    lag = fit.weights.sparse @ columbus.frame.CRIME.to_numpy()
    assert_allclose(mapped["Spatial lag of CRIME"][list(columbus.ids)], lag, rtol=1e-12)
    picture = Image.open(io.BytesIO(app.export("Map", "PNG")))
    assert picture.width > 1200 and len(np.unique(np.array(picture.convert("L")))) > 100
    curve = ElementTree.fromstring(app.export("Sensitivity", "SVG"))
    assert {"Sensitivity to neighbours k", "Neighbours k"} <= set(curve.itertext())
    assert len(curve.findall(".//{*}path")) > 20 and not curve.findall(".//{*}image")
    assert app.export("The sidebar's W", "GAL").startswith(b"0 49 columbus")
    app.control("button", "Copy as Python").click()
    exec(app.control("textbox", "Text to copy").input_value(), names := {})
    assert names["fit"].to_dict() == fit.to_dict()
    page.keyboard.press("Escape")

    page.keyboard.press("Control+z")
    expect(app.recipe).to_have_text(start)
    app.control("button", "Redo").click()
    expect(app.recipe).to_have_text("knn(k=5)")
    app.control("button", "Undo").click()
    expect(page).to_have_url(re.compile(r"\?data=columbus$"))
    height = page.locator("h2", has_text="Moran").bounding_box()["height"]
    page.goto(f"{link}&is_presenting=true&layer={MARKUP}")
    expect(app.recipe).to_have_text("knn(k=5)")
    expect(page.locator(".notice")).to_contain_text("layer could not be used")
    expect(page.get_by_text("Neighbours k: 5")).to_be_visible()
    expect(app.control("textbox", "Recipe")).to_be_hidden()
    assert page.locator("h2", has_text="Moran").bounding_box()["height"] > 1.1 * height


def test_a_study_full_of_markup_does_nothing_and_outlives_a_dropped_connection(app, tmp_path):
    frame = grid_frame(5).assign(id=[f"={MARKUP}{place}" for place in range(25)])
    regions, page = ww.load(frame.rename(columns={"x": f"@{MARKUP}"}), id="id"), app.page
    regions.name, formula = MARKUP, f"y ~ `@{MARKUP}`"
    fits = [ww.fit(regions, formula, recipe) for recipe in ("rook", "knn(k=3)")]
    comparison = ww.compare(regions, formula, ["rook", "queen"])
    ww.save_study(tmp_path / "s.whichw", regions, fits[0], pins=fits[1:], comparisons=[comparison])
    app.upload(tmp_path / "s.whichw")
    expect(app.recipe).to_have_text("rook")

    page.evaluate(_CUT_OFF)
    with page.expect_navigation():
        app.control("button", "Coefficients").click()
    expect(page.locator("[data-pin=A]")).to_contain_text("knn(k=3)")
    app.settle()
    assert_shows_fit(app, regions, formula)

    for name in ("Local", "Entropy", "Compare"):
        app.open(name, status=None)
        expect(page.get_by_text(MARKUP).filter(visible=True).nth(3)).to_be_visible()
        assert page.locator("img[src=x]").count() == 0
    app.wait_for("done")
    app.control("button", "Save and export").click()
    sheet = openpyxl.load_workbook(io.BytesIO(app.export("Impacts of", "Excel"))).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == (f"@{MARKUP}", "s")
    j_test = pd.read_csv(io.BytesIO(app.export("J test", "CSV")), index_col=0)
    assert_allclose(j_test.loc["rook", "queen"], comparison.j_test().loc["rook", "queen"])
    (tmp_path / "again.whichw").write_bytes(app.export("Data, W", "Save study"))
    assert ww.open_study(tmp_path / "again.whichw").pins[0].to_dict() == fits[1].to_dict()
    report = app.export("Robustness", "Write report").decode()
    assert page.locator("img[src=x]").count() == 0
    page.goto("about:blank")
    page.set_content(report)
    expect(page.locator(".summary")).to_contain_text(f"@{MARKUP}")
    assert page.locator("img").count() == 0
