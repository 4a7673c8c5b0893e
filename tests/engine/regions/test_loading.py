import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from support import DATA, grid_frame, read_gal

import whichw as ww


def save(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".zip":
        frame.to_file(path.with_name("parts.shp"))
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("__MACOSX/data/._parts.shp", "litter")
            for part in path.parent.glob("parts.*"):
                archive.write(part, f"data/{part.name.upper()}")
    else:
        frame.to_file(path)
    return path


SUFFIXES = ["gpkg", "geojson", "shp", "zip", "parquet", "fgb"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_format_gives_the_same_fit(tmp_path, suffix):
    frame = grid_frame(5).assign(id=[f"{i:03}" for i in range(25)])
    regions = ww.load(save(frame, tmp_path / f"map.{suffix}"), id="id")
    assert sorted(regions.ids) == list(frame.id) and regions.notes == ()
    fits = [ww.fit(r, "y ~ x", "kernel(h=1)") for r in (regions, ww.load(frame, id="id"))]
    assert_allclose(fits[0].coefficients, fits[1].coefficients)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_cut_short_is_named(tmp_path, suffix):
    path = save(grid_frame(5), tmp_path / f"map.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ww.InputError, match=f"map.{suffix}"):
        ww.load(path)


def test_the_format_is_judged_by_content(tmp_path):
    misnamed = save(grid_frame(3), tmp_path / "map.gpkg").rename(tmp_path / "map.geojson")
    assert len(ww.load(misnamed)) == 9
    other = save(grid_frame(3), tmp_path / "other.gpkg")
    misnamed.write_text(
        f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(ww.InputError, match="whichw can read: it is XML"):
        ww.load(misnamed)


def test_missing_and_empty_files(tmp_path):
    with pytest.raises(ww.InputError, match="If it is a folder"):
        ww.load(tmp_path)
    with pytest.raises(ww.InputError, match="Cannot open"):
        ww.load(tmp_path / "map.shp")
    save(grid_frame(3), tmp_path / "map.shp").with_suffix(".dbf").unlink()
    with pytest.raises(ww.InputError, match=r"lacks its \.dbf"):
        ww.load(tmp_path / "map.shp")
    (tmp_path / "map.gpkg").touch()
    with pytest.raises(ww.InputError, match=r"map\.gpkg is empty"):
        ww.load(tmp_path / "map.gpkg")


def test_a_file_with_several_layers_asks_which(tmp_path):
    for side in (2, 3):
        grid_frame(side).to_file(tmp_path / "map.gpkg", layer=f"side{side}")
    with pytest.raises(ww.InputError, match="side2 and side3"):
        ww.load(tmp_path / "map.gpkg")
    assert len(ww.load(tmp_path / "map.gpkg", layer="side3")) == 9


def test_where_ids_come_from():
    frame = grid_frame(2)
    assert ww.load(frame.assign(n=[1.0, 2, 3, 4]), id="n").ids == ("1", "2", "3", "4")
    assert ww.load(frame.set_index("id")).ids == tuple(frame.id)
    assert ww.load(frame).notes == ("No id was named, so regions go by the column id.",)
    assert "row number" in ww.load(frame.drop(columns="id")).notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(id=list("abca")), "repeats a"),
        (lambda f: f.assign(id=["a", None, " ", "d"]), "blank in rows 2 and 3"),
        (lambda f: f.rename(columns={"id": "ID"}), "Did you mean ID"),
        (lambda f: f.rename(columns={"z": "x"}), "Several columns of the map are named x"),
        (lambda f: f.set_geometry(f.boundary), "all polygons or all points"),
        (lambda f: f.set_geometry([*f.geometry[:3], f.centroid[3]]), "are not: r1_1"),
        (lambda f: f[:1], "too few regions"),
        (lambda f: f[:0], "too few regions"),
        (lambda f: f.drop(columns=["geometry", "x"]), "no columns that are plainly coordinates"),
    ],
)
def test_a_bad_frame_is_explained(change, message):
    with pytest.raises(ww.InputError, match=message):
        ww.load(change(grid_frame(2)), id="id")


def test_bad_geometry_is_repaired_or_dropped_and_named():
    bow_tie = shapely.Polygon([(1, 0), (2, 1), (2, 0), (1, 1)])
    shapes = [shapely.box(0, 0, 1, 1), bow_tie, None, shapely.Polygon()]
    frame = gpd.GeoDataFrame(geometry=shapes, index=list("abcd"), crs=32631)
    regions = ww.load(frame)
    assert regions.notes == (
        "Repaired 1 invalid shape: b.",
        "Dropped 2 rows with no geometry: c and d.",
    )
    assert ww.weights(regions, "rook").neighbours("a") == {"b": 1}
    assert frame.geometry["b"] == bow_tie


def test_metres_labelled_as_degrees_are_not_taken_for_degrees():
    regions = ww.load(grid_frame(3).set_crs(4326, allow_override=True), id="id")
    assert regions.unit == "map units" and "too large" in regions.notes[0]
    assert ww.weights(regions, "band(d=1000)").summary.links == 24


@pytest.mark.parametrize(
    ("name", "recipe", "n", "rho"),
    [
        ("columbus", "queen", 49, 0.42),
        ("georgia", "queen", 159, 0.30),
        ("baltim", "knn(k=6)", 211, 0.41),
        ("stl", "queen", 78, 0.49),
        ("us_income", "queen", 48, 0.17),
        ("us_counties", "queen", 3103, 0.58),
    ],
)
def test_examples(name, recipe, n, rho):
    regions = ww.example(name)
    fit = ww.fit(regions, regions.formula, recipe)
    assert (fit.n, np.round(fit.coefficients.estimate["rho"], 2)) == (n, rho)
    assert name in ww.examples() and regions.credit


def test_the_books_columbus_comes_with_its_own_w():
    regions = ww.example("columbus_1988")
    w, (links, ids) = ww.weights(regions, regions.recipe), read_gal(DATA / "columbus_1988.gal")
    assert list(w.ids) == ids and np.array_equal(w.sparse.toarray() > 0, links > 0)
    rho = ww.fit(regions, regions.formula, w).coefficients.estimate["rho"]
    assert rho == pytest.approx(0.431, abs=5e-4)  # Table 12.4
