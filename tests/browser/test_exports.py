"""What the export panel saves from Explore is what the engine gives."""

import io
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import whichw as ww

LINK = "?data=columbus&recipe=knn(k=5)"
COLUMBUS = ww.example("columbus")


@pytest.fixture(scope="module")
def fit():
    return ww.fit(COLUMBUS, COLUMBUS.formula, "knn(k=5)")


@pytest.fixture(scope="module")
def panel(common_app):
    common_app.wait_for("exact")
    common_app.wait_for_curve()
    common_app.control("button", "Save and export").click()
    return common_app


def test_a_csv_has_all_the_digits(panel, fit):
    found = pd.read_csv(io.BytesIO(panel.export("Coefficients", "CSV")), index_col=0)
    assert_allclose(found, fit.coefficients, rtol=1e-12)


def test_a_workbook_has_all_the_digits(panel, fit):
    found = pd.read_excel(io.BytesIO(panel.export("Impacts", "Excel")), index_col=[0, 1])
    assert_allclose(found.estimate, fit.impacts[["direct", "indirect", "total"]].stack(), 1e-12)


def test_a_latex_table_has_the_summary_of_w(panel):
    assert rb"islands & 0 \\" in panel.export("Structure of W", "LaTeX").lower()


def test_a_geopackage_has_the_maps_values(panel, fit, tmp_path):
    (tmp_path / "map.gpkg").write_bytes(panel.export("Map", "GeoPackage"))
    mapped = gpd.read_file(tmp_path / "map.gpkg").set_index("id")
    lag = fit.weights.sparse @ COLUMBUS.frame.CRIME.to_numpy()
    assert_allclose(mapped["Spatial lag of CRIME"][list(COLUMBUS.ids)], lag, rtol=1e-12)


def test_a_png_is_large_and_not_blank(panel):
    picture = Image.open(io.BytesIO(panel.export("Map", "PNG")))
    assert picture.width > 1200 and len(np.unique(np.array(picture.convert("L")))) > 100


def test_an_svg_has_vectors_and_its_labels(panel):
    curve = ElementTree.fromstring(panel.export("Sensitivity", "SVG"))
    assert {"Sensitivity to neighbours k", "Neighbours k"} <= set(curve.itertext())
    assert max(path.get("d").count("L") for path in curve.findall(".//{*}path")) > 20
    assert not curve.findall(".//{*}image")


def test_the_sidebars_w_is_saved(panel):
    assert panel.export("The sidebar's W", "GAL").startswith(b"0 49 columbus")


def test_the_copied_python_gives_the_fit(panel, fit):
    panel.control("button", "Copy as Python").click()
    exec(panel.control("textbox", "Text to copy").input_value(), names := {})
    assert names["fit"].to_dict() == fit.to_dict()
