import geopandas as gpd
import pytest
import shapely
from support import DATA

import whichw as ww
from whichw.study.drift import geometry_corrections


@pytest.mark.parametrize(
    ("name", "words", "changed", "unchanged"),
    [
        ("cells_from_centres.gpkg", "rounding", "mix(knn, border)", "union(queen, knn)"),
        ("dateline_grid.geojson", "across 180°", "queen", "knn"),
        ("mercator.geojson", "106%", 'block("id", islands="link")', 'block("id")'),
        ("mercator.geojson", "Pseudo-Mercator", "symmetric(band(d=60))", 'file("w.gal")'),
    ],
)
def test_a_correction_is_named_where_it_bears_on_the_recipe(name, words, changed, unchanged):
    regions = ww.load(DATA / "misread" / name)
    (sentence,) = geometry_corrections(regions, changed)
    assert words in sentence
    assert geometry_corrections(regions, unchanged) == []


def test_a_shape_that_spans_180_degrees_changes_distances_too():
    shapes = shapely.box([179, 170], 0, [-179, 171], 1)
    regions = ww.load(gpd.GeoDataFrame(geometry=shapes, crs=4326))
    assert "short way" in geometry_corrections(regions, "inverse")[0]


@pytest.mark.parametrize("recipe", ["rook", "border", "knn", "no such W"])
def test_a_clean_map_has_none(recipe):
    assert geometry_corrections(ww.example("georgia"), recipe) == []


def test_gaps_that_snap_closes_are_no_correction():
    assert geometry_corrections(ww.load(DATA / "gaps.geojson"), "border(snap=0.001)") == []
