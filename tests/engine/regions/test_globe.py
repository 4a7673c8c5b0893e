"""Maps that cross 180°, and maps in a projection that distorts them."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, figures, grid_frame

import whichw as ww
from whichw.dashboard.plots.outlines import outlines_of
from whichw.dashboard.upload.thumbnail import thumbnail

EARTH = pyproj.Geod(ellps="WGS84")
SPHERE = 0.006  # how far a sphere's distances are from the ellipsoid's
RECIPES = "rook", "queen", "border", "dacey", "inverse", "rook(snap=1)", "border(snap=1)", "gabriel"


def raw(regions, recipe):
    return ww.weights(regions, recipe, scale="none").sparse.toarray()


def as_map(shapes, crs=4326, given=None):
    return ww.load(gpd.GeoDataFrame(geometry=shapes, crs=crs), crs=given)


def cells(west, south=-20.0):
    rows, columns = np.divmod(np.arange(20), 5)
    return shapely.box(west + columns, south + rows, west + columns + 1, south + rows + 1)


def wrapped(shapes, least=-180):
    return shapely.transform(shapes, lambda x, y: ((x - least) % 360 + least, y), interleaved=False)


def cut(shapes):
    east, west = (shapely.intersection(shapes, shapely.box(x, -90, x + 180, 90)) for x in (0, 180))
    return shapely.union(east, shapely.transform(west, lambda xy: xy - [360, 0]))


def test_contiguity_crosses_180_degrees():
    regions = ww.load(DATA / "misread" / "dateline_grid.geojson")
    assert [ww.weights(regions, name).summary.links for name in ("rook", "queen")] == [80, 144]
    found = figures(ww.fit(regions, "y ~ x", "rook"))
    assert found == pytest.approx((25, 0.4126, 2.0427, -21.6949), abs=1e-4)


ACROSS = {
    "cut": lambda: as_map(cut(cells(177.3))),
    "uncut": lambda: as_map(wrapped(cells(177.3))),
    "uncut, to −180": lambda: as_map(wrapped(cells(177))),
    "uncut, crossing itself": lambda: as_map(wrapped(shapely.segmentize(cells(177.3), 0.3))),
    "uncut, CRS given": lambda: as_map(
        wrapped(shapely.segmentize(cells(177.3), 0.3)), None, given=4326
    ),
    "past 180": lambda: as_map(cells(177.3)),
    "0 to 360": lambda: as_map(wrapped(cells(-2.3), 0)),
    "Mercator, cut": lambda: as_map(gpd.GeoSeries(cut(cells(177.3)), crs=4326).to_crs(3857), 3857),
    "Mercator, uncut": lambda: as_map(gpd.GeoSeries(cells(177.3), crs=4326).to_crs(3857), 3857),
    "Pacific Mercator": lambda: as_map(gpd.GeoSeries(cells(177.3), crs=4326).to_crs(3832), 3832),
}


@pytest.mark.parametrize("kind", ACROSS)
def test_a_map_across_180_degrees_is_like_one_elsewhere(kind):
    regions, elsewhere = ACROSS[kind](), as_map(cells(10))
    assert kind.startswith("Mercator") or ("short way" in str(regions.notes)) == (
        "uncut" in kind or "360" in kind
    )
    for recipe in RECIPES:
        assert_allclose(raw(regions, recipe), raw(elsewhere, recipe), 1e-4, err_msg=recipe)
    drawn = outlines_of(regions.space)
    assert drawn.bounds[3] / drawn.bounds[2] == pytest.approx(4 / 5 / np.cos(np.radians(18)), 0.02)
    corners = ([x for part in shape for x in part[0]] for shape in drawn.xs)
    for xs, middle in zip(corners, drawn.x, strict=True):
        assert min(xs) < middle < max(xs) < min(xs) + drawn.bounds[2] / 4


def test_the_preview_draws_a_map_across_180_degrees_in_one_piece():
    for shapes in (
        cut(cells(177.3)),
        wrapped(cells(177.3)),
        wrapped(shapely.centroid(cells(177.3))),
    ):
        drawn = thumbnail(gpd.GeoSeries(shapes, crs=4326), [])
        assert drawn.height > 0.7 * drawn.width


def test_west_and_east_do_not_swap_at_180_degrees():
    frame = grid_frame(5).to_crs(4326).iloc[:20]
    for model in ("regimes", "expansion"):
        here, across = (
            ww.fit(ww.load(frame.set_geometry(shapes, crs=4326)), "y ~ x", "rook", model=model)
            for shapes in (cells(10.5), wrapped(cells(177.5)))
        )
        assert_allclose(across.coefficients.estimate, here.coefficients.estimate)


def test_a_grid_of_the_world_closes_on_itself():
    rows, columns = np.divmod(np.arange(24), 12)
    for west in (-180, 0, -195):
        grid = shapely.box(west + 30 * columns, 30 * rows, west + 30 * columns + 30, 30 * rows + 30)
        regions = as_map(wrapped(grid) if west == -195 else grid)
        assert (raw(regions, "rook").sum(axis=1) == 3).all()
        drawn = outlines_of(regions.space)
        assert max(np.ptp(shape[0][0]) for shape in drawn.xs) < drawn.bounds[2] / 4


def test_shapes_that_are_meant_to_be_wide_stay_so():
    belt, wide = shapely.box(-180, -10, 180, 0), shapely.box(-100, 0, 100, 10)
    regions = as_map([belt, wide, shapely.box(100, 0, 180, 10), shapely.box(-10, 10, 10, 20)])
    assert_array_equal(raw(regions, "rook")[1], [1, 0, 1, 1])
    areas = raw(regions, "dacey").sum(axis=1)
    assert_allclose(areas[:3] / areas[0], [1, 200 / 360, 80 / 360])


def test_a_hole_and_a_polar_cap_that_span_180_degrees():
    lake = shapely.box(180.5, 1, 181, 2)
    shore = shapely.box(178, 0, 182, 3).difference(lake)
    cap = shapely.Polygon([(-170, -80), (-60, -75), (60, -80), (170, -80)])
    regions = as_map([*wrapped([shore, lake]), cap, shapely.box(172, -80, 178, -70)])
    assert_array_equal(raw(regions, "rook"), np.eye(4)[[1, 0, 3, 2]])
    assert raw(regions, "border")[0, 1] == pytest.approx(3 * 111.2, 0.001)


def test_mercator_distances_are_true():
    regions = ww.load(DATA / "misread" / "mercator.geojson")
    assert list(ww.weights(regions, "band(d=60)").neighbours("a")) == ["b"]
    assert 1 / raw(regions, "inverse")[0, 1] == pytest.approx(55.8, SPHERE)
    assert "distorts distances among these regions by up to 106%" in regions.notes[-1]


@pytest.mark.parametrize(
    "crs", [3857, 3395, 4087, 6933, "ESRI:54008", "ESRI:54009", 32628, "+proj=merc +units=ft"]
)
def test_a_distorted_map_gives_the_weights_of_the_globe(crs):
    truth = gpd.GeoSeries(cells(10, 50), crs=4326)
    regions, expected = as_map(truth.to_crs(crs), crs), as_map(truth)
    assert "measured on the globe" in regions.notes[-1]
    for recipe in (*RECIPES, 'inverse(metric="manhattan")'):
        assert_allclose(raw(regions, recipe), raw(expected, recipe), 1e-3, err_msg=recipe)


def test_snap_is_in_true_kilometres():
    gap = 1 / (111.32 * np.cos(np.radians(60)))
    pair = gpd.GeoSeries(shapely.box([0, 0.1 + gap], 60, [0.1, 0.2], 60.01), crs=4326)
    for crs in (3857, 4087):
        regions = as_map(pair.to_crs(crs), crs)
        assert [raw(regions, f"queen(snap={snap})").sum() for snap in (0.95, 1.05)] == [0, 2]


def test_a_grid_over_the_pole():
    x, y = (1e5 * (each - 2) for each in np.divmod(np.arange(25), 5))
    frame = gpd.GeoSeries(shapely.box(x - 5e4, y - 5e4, x + 5e4, y + 5e4), crs=3031)
    regions, places = as_map(frame, 3031), frame.centroid.to_crs(4326).get_coordinates().to_numpy()
    metres = EARTH.inv(*np.broadcast_arrays(*places[0], *places[1:].T))[2]
    assert_allclose(1000 / raw(regions, "inverse")[0, 1:], metres, SPHERE)
    assert raw(regions, "rook").sum() == 80
    assert_allclose(raw(regions, "dacey").sum(axis=1), 1 / 25, 0.002)


@pytest.mark.parametrize(
    ("name", "crs"), [("us_income", 5070), ("spain", 25830), ("spain", 3035), ("equator", 3857)]
)
def test_a_projection_that_suits_the_data_is_taken_as_flat(name, crs):
    shapes = gpd.GeoSeries(cells(10, -2), crs=4326) if name == "equator" else ww.example(name).frame
    shapes = shapes.geometry[~shapes.index.duplicated()].to_crs(crs).reset_index(drop=True)
    regions, centres = as_map(shapes, crs), shapes.centroid
    assert "globe" not in str(regions.notes)
    assert_allclose(1000 / raw(regions, "inverse")[0, 1:], centres[1:].distance(centres[0]))


@pytest.mark.parametrize("crs", ["ESRI:54030", "ESRI:54009"])
def test_the_curved_edges_of_a_map_of_the_world_meet(crs):
    shapes = gpd.GeoSeries(cut(cells(177.3, 50)), crs=4326)
    assert_array_equal(raw(as_map(shapes.to_crs(crs), crs), "rook"), raw(as_map(cells(10)), "rook"))


def test_a_point_off_the_globe_leaves_the_map_flat_with_a_warning():
    regions = as_map(shapely.points([0, 1e5, 3e7], 8e6), "ESRI:54009")
    assert "cannot be undone" in regions.notes[-1]
    assert 1 / raw(regions, "inverse")[0, 1] == pytest.approx(100)
