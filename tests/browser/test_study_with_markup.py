"""A study whose every name is markup: it stays text on each page and in each export."""

import io

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from support import grid_frame

import whichw as ww

from .expected import assert_shows_fit

LINK = ""
MARKUP = "<img src=x onerror=console.error(1)>"
FORMULA = f"y ~ `@{MARKUP}`"
_CUT_OFF = """() => {
  const send = WebSocket.prototype.send
  WebSocket.prototype.send = function (data) {
    send.call(this, data)
    setTimeout(() => this.close(), 0)
  }
}"""


@pytest.fixture(scope="module")
def regions():
    frame = grid_frame(5).assign(id=[f"={MARKUP}{place}" for place in range(25)])
    regions = ww.load(frame.rename(columns={"x": f"@{MARKUP}"}), id="id")
    regions.name = MARKUP
    return regions


@pytest.fixture(scope="module")
def opened(common_app, regions, tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "s.whichw"
    fit, pin = (ww.fit(regions, FORMULA, recipe) for recipe in ("rook", "knn(k=3)"))
    comparison = ww.compare(regions, FORMULA, ["rook", "queen"])
    ww.save_study(path, regions, fit, pins=[pin], comparisons=[comparison])
    common_app.upload(path)
    expect(common_app.recipe).to_have_text("rook")
    return common_app


@pytest.fixture
def panel(opened):
    """The export panel of the Compare page."""
    opened.open("Compare")
    opened.control("button", "Save and export").click()
    yield opened
    opened.page.keyboard.press("Escape")


def test_the_study_outlives_a_dropped_connection(opened, regions):
    opened.page.evaluate(_CUT_OFF)
    with opened.page.expect_navigation():
        opened.control("button", "Coefficients").click()
    expect(opened.page.locator("[data-pin=A]")).to_contain_text("knn(k=3)")
    opened.settle()
    assert_shows_fit(opened, regions, FORMULA)


@pytest.mark.parametrize("tab", ["Local", "Entropy", "Compare"])
def test_a_page_shows_markup_as_text(opened, tab):
    opened.open(tab, status=None)
    expect(opened.page.get_by_text(MARKUP).filter(visible=True).nth(3)).to_be_visible()
    assert opened.page.locator("img[src=x]").count() == 0


def test_a_workbook_holds_a_name_that_looks_like_a_formula_as_text(panel):
    sheet = openpyxl.load_workbook(io.BytesIO(panel.export("Impacts averaged", "Excel"))).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == (f"@{MARKUP}", "s")


def test_a_matrix_of_pairs_is_exported(panel, regions):
    found = pd.read_csv(io.BytesIO(panel.export("J test", "CSV")), index_col=0)
    expected = ww.compare(regions, FORMULA, ["rook", "queen"]).j_test()
    assert_allclose(found.loc["rook", "queen"], expected.loc["rook", "queen"])


def test_the_study_is_saved_again_with_its_pin(panel, regions, tmp_path):
    (tmp_path / "again.whichw").write_bytes(panel.export("Data, W", "Save study"))
    (pin,) = ww.open_study(tmp_path / "again.whichw").pins
    assert pin.to_dict() == ww.fit(regions, FORMULA, "knn(k=3)").to_dict()


def test_the_report_shows_markup_as_text(panel, browser):
    report = panel.export("Robustness", "Write report").decode()
    assert panel.page.locator("img[src=x]").count() == 0
    with browser.new_page() as page:
        page.set_content(report)
        expect(page.locator("table").first).to_contain_text(f"@{MARKUP}")
        assert page.locator("img").count() == 0
