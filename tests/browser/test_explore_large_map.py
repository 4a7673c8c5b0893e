"""A map that is drawn as an image."""

import io

import geopandas as gpd
import large
import numpy as np
import pytest
import shapely
from bokeh.palettes import Viridis256
from driving import as_number
from numpy.testing import assert_allclose
from PIL import Image, ImageColor
from playwright.sync_api import expect

import whichw as ww

from .exploring import with_recipe

LINK = "?data=columbus"
PALETTE = np.array([ImageColor.getrgb(colour) for colour in Viridis256[::5]])


class LargeMap:
    def __init__(self, app, frame):
        self.app, self.regions = app, ww.load(frame, id="id")
        self.west, self.south, east, north = frame.total_bounds
        self.scale = 1e6 / max(east - self.west, north - self.south)
        self.frame = self.regions.frame
        # A large cell near the middle, so that a pixel more or less is still inside it.
        near = self.frame[self.frame.distance(shapely.box(*frame.total_bounds).centroid) < 5000]
        self.id = near.area.idxmax()

    def centre(self, id):
        point = self.frame.geometry[id].centroid
        return (point.x - self.west) * self.scale, (point.y - self.south) * self.scale

    def colours(self, ids):
        """As the screen has them."""
        screen = Image.open(io.BytesIO(self.app.page.screenshot())).convert("RGB")
        spots = (self.app.on_screen("map", *self.centre(id)) for id in ids)
        return np.array([screen.getpixel((int(x), int(y))) for x, y in spots])

    def lags(self):
        w = ww.weights(self.regions, self.app.recipe.inner_text())
        return dict(zip(w.ids, w.sparse @ self.frame.y.to_numpy(), strict=True))

    def await_image(self, condition="true"):
        seen = "m.data.dw[0] == named('map').x_range.end - named('map').x_range.start"
        self.app.until("value image", f"{seen} && {condition}")
        self.app.settle()


@pytest.fixture(scope="module")
def it(common_app, tmp_path_factory):
    app, path = common_app, tmp_path_factory.mktemp("map") / "cells.gpkg"
    large_map = LargeMap(app, frame := large.cells(4500))
    frame.to_file(path)
    app.wait_for("exact")
    app.upload(path)
    received = app.received
    app.accept()
    app.wait_for_curve()
    large_map.await_image()
    large_map.received, large_map.recipe = app.received - received, app.recipe.inner_text()
    return large_map


def test_its_shapes_are_not_sent(it):
    assert it.received < 600_000  # they alone would be 1.6 MB


def test_hovering_names_a_region_and_its_value(it):
    it.app.page.mouse.move(*it.app.on_screen("map", *it.centre(it.id)))
    lines = it.app.page.locator(".bk-tooltip-row-value")
    expect(lines.first).to_have_text(it.id)
    assert_allclose(as_number(lines.last.inner_text()), it.lags()[it.id], rtol=6e-4)
    it.app.page.mouse.move(0, 0)


def test_a_step_is_small_and_recolours_the_map(it):
    app, ids = it.app, it.frame.area.nlargest(20).index
    low, high = np.percentile(list(it.lags().values()), [2, 98])
    before, move, received = it.colours(ids), app.grab("Bandwidth h"), app.received
    with app.refitting("preview"):
        move(8)
    app.settle()
    assert len(it.frame) / 2 < app.received - received < 50_000
    lags = it.lags()
    shares = (np.array([lags[id] for id in ids]) - low) / (high - low)
    expected = PALETTE[np.clip(shares * len(PALETTE), 0, len(PALETTE) - 1).astype(int)]
    assert_allclose(it.colours(ids), expected, atol=0)
    assert (before != expected).any(axis=1).sum() > 10
    move(0)
    app.release()
    app.wait_for("exact")


def test_a_click_zooms_to_the_neighbours_and_the_image_is_sharp(it):
    app, legend = it.app, it.app.page.locator("[data-legend]")
    app.type("Recipe", "queen")
    expect(app.recipe).to_have_text("queen")
    neighbours = list(ww.weights(it.regions, "queen").neighbours(it.id))
    app.click_at("map", *it.centre(it.id))
    expect(legend).to_contain_text(f"{it.id} has {len(neighbours)} neighbours")
    app.page.mouse.move(0, 0)  # or the tooltip would hide a neighbour
    it.await_image("m.data.dw[0] < 4e5")
    app.until("moran picked", "m.data.x.length == 1")
    others = it.frame.distance(it.frame.geometry[it.id]).drop([it.id, *neighbours]).nsmallest(8)
    red, _, blue = it.colours([*neighbours, *others.index]).T
    assert (blue - red > 50).tolist() == [True] * len(neighbours) + [False] * len(others)

    width = app.model("value image", "m.data.dw[0]")
    app.page.mouse.move(*app.on_screen("map", *it.centre(it.id)))
    app.page.mouse.wheel(0, -300)
    it.await_image(f"m.data.dw[0] < {0.9 * width}")
    size = app.model("map", "[m.inner_height, m.inner_width]")
    assert app.model("value image", "m.data.steps[0].shape") == size
    legend.get_by_role("button", name="Clear").click()
    it.await_image("m.data.dh[0] > 1e6")
    with_recipe(app, it.recipe)


def test_the_export_has_every_region(it, tmp_path):
    path = tmp_path / "saved.gpkg"
    it.app.control("button", "Save and export").click()
    path.write_bytes(it.app.export("Map", "GeoPackage"))
    saved, lags = gpd.read_file(path).set_index("id")["Spatial lag of y"], it.lags()
    assert_allclose(saved[list(lags)], list(lags.values()), rtol=1e-12)
    picture = Image.open(io.BytesIO(it.app.export("Map", "PNG"))).convert("RGB")
    assert set(map(tuple, PALETTE)) <= {colour for _, colour in picture.getcolors(10**6)}
