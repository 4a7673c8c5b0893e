"""Contiguity and border lengths of lattices whose corners do not quite agree."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, figures

import whichw as ww

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
NOISES = ["arithmetic", "jitter", "single", "single centres", "decimals", "rounded centres"]


def raw(regions, recipe):
    return ww.weights(regions, recipe, scale="none").sparse.toarray()


def as_map(shapes, crs=None):
    return ww.load(gpd.GeoDataFrame(geometry=list(shapes), crs=crs))


def noisy_lattice(rng, noise):
    """A grid or a brick wall, upright or turned. Also its border lengths, and which cells touch."""
    shape = rng.integers(3, 9, 2)
    rows, columns = np.divmod(np.arange(shape.prod()), shape[1])
    columns = columns + rows % 2 / 2 * rng.integers(2)
    size = 10 ** rng.uniform(-2, 3)
    sides = size * rng.uniform(1, 2, 2)
    turn = rng.uniform(0, np.pi) * rng.integers(2)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    origin = size * rng.uniform(-1, 1, 2) * 10 ** rng.uniform(0, 3)
    centres = origin + np.column_stack([columns, rows]) * sides @ rotation
    decimals = int(np.ceil(-np.log10(size))) + rng.integers(3, 7)
    if noise == "single centres":
        centres = centres.astype(np.float32).astype(float)
    if noise == "rounded centres":
        centres = centres.round(decimals + 1)
    corners = centres[:, None] + _CORNERS * sides @ rotation
    if noise == "jitter":
        corners += size * 10 ** rng.uniform(-14, -3.5) * rng.uniform(-1, 1, corners.shape)
    if noise == "single":
        corners = corners.astype(np.float32).astype(float)
    if noise == "decimals":
        corners = corners.round(decimals - 1)
    across, up = (np.abs(each[:, None] - each) for each in (columns, rows))
    lengths = sides[1] * (up == 0) * (across == 1) + sides[0] * (up == 1) * (1 - across).clip(0)
    return shapely.polygons(corners), lengths, (across <= 1) & (up <= 1) & (across + up > 0)


@pytest.mark.parametrize("noise", NOISES)
def test_a_lattice_with_noise_in_its_corners_has_the_links_of_the_lattice(noise):
    for seed in range(8):
        cells, lengths, touch = noisy_lattice(np.random.default_rng(seed), noise)
        regions, case = as_map(cells), f"seed {seed}"
        for snap in (0, lengths.max() / 30):
            assert_array_equal(raw(regions, f"rook(snap={snap})"), lengths > 0, case)
            assert_array_equal(raw(regions, f"queen(snap={snap})"), touch, case)
            # Two decimals beyond the size of a cell move the end of a border by this much.
            found = raw(regions, f"border(snap={snap})")
            assert_allclose(found, lengths, atol=0.02 * lengths.max(), err_msg=case)


@pytest.mark.parametrize("snap", [0, 1e-9, 0.001, 0.5])
def test_cells_that_were_drawn_around_their_centres(snap):
    regions = ww.load(DATA / "misread" / "cells_from_centres.gpkg")
    names = "rook", "border", "bishop"
    assert [ww.weights(regions, f"{n}(snap={snap})").summary.links for n in names] == [80, 80, 64]
    fit = ww.fit(regions, "y ~ x", f"rook(snap={snap})")
    assert figures(fit) == pytest.approx((25, 0.4126, 2.0427, -21.6949), abs=1e-4)
    assert not fit.weights.notes


def test_the_plots_of_a_field_trial():
    """Mercer and Hall's 20 by 25 plots of wheat, drawn around their centres as in spData."""
    rows, columns = np.divmod(np.arange(500), 25)
    x, y = np.round(2.51 * (columns + 1), 2), np.round(65.7 - 3.3 * rows, 1)
    plots = as_map(shapely.box(x - 1.255, y - 1.65, x + 1.255, y + 1.65))
    assert ww.weights(plots, "rook").summary.links == 2 * (20 * 24 + 19 * 25)


@pytest.mark.parametrize("other", [(1, 0.9, 2, 2), (0.9, 0.9, 2, 2), (1.05, 0.9, 2, 2)])
def test_a_contact_shorter_than_snap_is_a_corner(other):
    regions = as_map([shapely.box(0, 0, 1, 1), shapely.box(*other)])
    assert raw(regions, "rook(snap=0.07)").any() or other[0] > 1
    assert raw(regions, "bishop(snap=0.11)").any()
    assert not raw(regions, "rook(snap=0.11)").any() and not raw(regions, "border(snap=0.11)").any()


def test_a_short_side_that_both_polygons_draw_is_a_border():
    """It is one step of the last decimal long, and it parts the other two polygons."""
    low, high = (0, 0), (0, 0.0001)
    west, east = ([low, high, (x, 1), (x, -1)] for x in (-1, 1))
    north, south = [high, (1, 1), (-1, 1)], [low, (1, -1), (-1, -1)]
    regions = as_map(map(shapely.Polygon, (west, east, north, south)))
    assert raw(regions, "border")[0, 1] == pytest.approx(0.0001)
    assert raw(regions, "rook(snap=0.01)")[0, 1] and not raw(regions, "queen")[2, 3]


def test_a_gap_is_closed_only_if_rounding_can_explain_it():
    for west, links in ((1.000001, 2), (1.0003, 0), (1.001, 0)):
        regions = as_map([shapely.box(0, 0, 1, 1), shapely.box(west, 0, 2, 1)])
        assert raw(regions, "rook").sum() == links


def test_a_border_that_rounding_parts_half_way_has_its_whole_length():
    west = shapely.Polygon([(0, 0), (1, 0), (1, 0.5), (1, 1), (0, 1)])
    east = shapely.Polygon([(1, 0), (2, 0), (2, 1), (1 + 1e-7, 1), (1, 0.5)])
    assert raw(as_map([west, east]), "border")[0, 1] == pytest.approx(1, 1e-5)


def test_a_note_gives_the_tolerance_that_slivers_called_for():
    rng = np.random.default_rng(0)
    corners = np.column_stack(np.divmod(np.arange(25), 5))[:, None] + _CORNERS
    regions = as_map(shapely.polygons(corners + rng.uniform(-1e-4, 1e-4, corners.shape)))
    (note,) = ww.weights(regions, "rook").notes
    assert "sliver" in note and "map units" in note
    assert not ww.weights(regions, "rook(snap=0.01)").notes
