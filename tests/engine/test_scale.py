"""The short cuts that only large or detailed maps take, against the long way round."""

import itertools

import large
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from support import grid_frame, point_frame

import whichw as ww
from whichw.selection import j_test
from whichw.selection.faults import scores


def pairs(w):
    return {(i, j) for i, j in zip(*w.sparse.nonzero(), strict=True) if i < j}


@pytest.mark.parametrize("recipe", ["queen", "rook"])
def test_thiessen_neighbours_where_a_grid_lies_among_scattered_points(recipe):
    grid = np.array(list(itertools.product(range(4, 9), repeat=2))) * 1.1
    scattered = np.random.default_rng(0).uniform(0, 13, (150, 2))
    places = np.vstack([grid, scattered[np.abs(scattered - 6.6).max(axis=1) > 3]])
    frame = point_frame(len(places)).set_geometry(shapely.points(places))
    low, high, expected = places.min(axis=0), places.max(axis=0), set()
    for i, j in itertools.combinations(range(len(places)), 2):
        # The stretch of the pair's bisector that is in the box, and no nearer to a third point.
        middle, along = (places[i] + places[j]) / 2, (places[j] - places[i])[::-1] * [1, -1]
        others = np.delete(places, [i, j], axis=0)
        slopes = np.r_[2 * (others - places[i]) @ along, along, -along]
        nearer = np.square(others - middle).sum(axis=1) - np.square(places[i] - middle).sum()
        rooms = np.r_[nearer, high - middle, middle - low]
        is_level = np.abs(slopes) < 1e-12
        ends = rooms / np.where(is_level, np.nan, slopes)
        length = np.nanmin(ends[slopes > 0]) - np.nanmax(ends[slopes < 0])
        if (rooms[is_level] > -1e-9).all() and length > (1e-7 if recipe == "rook" else -1e-7):
            expected.add((i, j))
    assert pairs(ww.weights(ww.load(frame, id="id"), recipe)) == expected


def test_thiessen_neighbours_of_coordinates_that_were_rounded():
    """Many sets of four then lie on a circle, give or take the last digit."""
    rng = np.random.default_rng(0)
    near = np.unique(rng.normal(0, 25, (4000, 2)).round() * 10, axis=0)
    places = np.vstack([near, [[-1.1e5, -1.3e5], [1.7e5, 1.9e5]]]) + np.array([4e5, 44e5])
    regions = ww.load(point_frame(len(places)).set_geometry(shapely.points(places)), id="id")
    rook, queen = (pairs(ww.weights(regions, recipe)) for recipe in ("rook", "queen"))
    assert pairs(ww.weights(regions, "gabriel")) <= rook < queen
    is_inner = np.abs(places - [4e5, 44e5]).max(axis=1) < 400
    triangles = {pair for pair in pairs(ww.weights(regions, "delaunay")) if is_inner[pair[0]]}
    assert {pair for pair in rook if is_inner[pair[0]]} < triangles < queen


def test_thiessen_neighbours_on_a_staggered_grid():
    places = [(column + row % 2 / 2, row / 2) for column in range(5) for row in range(5)]
    regions = ww.load(point_frame(25).set_geometry(shapely.points(places)), id="id")
    for recipe, reach in (("rook", 0.8), ("queen", 1.1)):
        assert pairs(ww.weights(regions, recipe)) == pairs(ww.weights(regions, f"band(d={reach})"))


def test_detailed_outlines_with_gaps_are_snapped_like_plain_ones():
    frame = grid_frame(6)
    parted = frame.set_geometry(frame.buffer(-2, join_style="mitre").segmentize(20))
    regions = ww.load(parted, id="id")
    assert not pairs(ww.weights(regions, "queen(snap=0.0039)"))
    for snap, recipe in ((0.0041, "rook"), (0.006, "queen")):
        found = ww.weights(regions, f"queen(snap={snap})")
        assert pairs(found) == pairs(ww.weights(ww.load(frame, id="id"), recipe))


@pytest.mark.parametrize(("bandwidth", "adaptive"), [(60, True), (4.0, False)])
def test_gwr_on_a_map_of_several_districts(bandwidth, adaptive):
    frame = large.points(9000)
    found = ww.gwr(ww.load(frame, id="id"), large.FORMULA, bandwidth, adaptive=adaptive)
    places = frame.get_coordinates().to_numpy() / 1000
    x = np.column_stack([np.ones(len(frame)), frame.x1, frame.x2])
    for row in range(0, len(frame), 30):
        distances = np.linalg.norm(places - places[row], axis=1)
        radius = np.sort(distances)[bandwidth - 1] * 1.0000001 if adaptive else bandwidth
        roots = np.maximum(1 - (distances / radius) ** 2, 0)
        expected = np.linalg.lstsq(x * roots[:, None], frame.y * roots)[0]
        assert_allclose(found.coefficients.iloc[row], expected, rtol=1e-6, atol=1e-8)


def test_work_in_pieces_gives_the_same_diagnosis_and_j_tests(monkeypatch):
    regions, recipes = ww.load(large.points(500), id="id"), ["queen", "knn(k=3)", "band(d=2)"]

    def figures():
        table = ww.compare(regions, large.FORMULA, recipes, models=["lag", "slx"]).table
        found = ww.diagnose(regions, large.FORMULA, "knn(k=3)", candidates=["queen"])
        return np.r_[np.log(table.j_p), found.correlogram.upper, found.link_tests.statistic]

    whole = figures()
    monkeypatch.setattr(j_test, "_ROWS_AT_ONCE", 64)
    monkeypatch.setattr(scores, "_NUMBERS_AT_ONCE", 7000)
    assert np.isfinite(whole).all()
    assert_allclose(figures(), whole, rtol=1e-7)


def test_a_single_wide_gwr_can_be_stopped_midway():
    shares = []

    def progress(share):
        shares.append(share)
        return share == 0

    with pytest.raises(ww.Cancelled):
        ww.gwr(ww.load(large.points(9000), id="id"), large.FORMULA, 8000, progress=progress)
    assert 0 < shares[-1] < 0.5


def test_multiscale_gwr_names_what_scales(monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_MULTISCALE", "48")
    with pytest.raises(ww.InputError, match=r"has 49 regions.*Use one bandwidth"):
        ww.gwr(ww.example("columbus"), "CRIME ~ INC", "multiscale")
