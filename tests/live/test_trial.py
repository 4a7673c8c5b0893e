"""What dropped files are taken for."""

import pytest
from support import DATA, grid_frame

import whichw as ww
from whichw._live.dataset import Dataset, example_dataset
from whichw._live.shelf import Shelf
from whichw._live.sketch import sketch
from whichw._live.trial import attempt

COLUMBUS = example_dataset("columbus")
ZEROS = Dataset(ww.load(DATA / "zeros.geojson", table=DATA / "zeros.csv"))


def tried(*names, current=COLUMBUS, role="", **options):
    return attempt([DATA / name for name in names], options, role, current, Shelf())


@pytest.mark.parametrize(
    ("names", "current", "role", "finding"),
    [
        (["zeros.csv", "zeros.geojson"], COLUMBUS, "", "Found 25 polygons."),
        (["order.gal", "order.geojson"], COLUMBUS, "", "Found 25 polygons and a W with 80 links."),
        (["lonlat.csv"], ZEROS, "points", "Found 24 points."),
        (["zeros_stripped.csv"], ZEROS, "join", "Found 25 polygons."),
        (["zeros_stripped.csv"], COLUMBUS, "points", "Found 25 points."),
    ],
)
def test_files_are_told_apart_by_content(names, current, role, finding):
    trial = tried(*names, current=current)
    assert (trial.error, trial.role, trial.finding) == (None, role, finding)


@pytest.mark.parametrize("format", ["csv", "matrix"])
def test_a_csv_file_may_be_a_w(tmp_path, format):
    ww.weights(COLUMBUS.regions, "rook").save(tmp_path / "w.csv", format)
    assert tried(tmp_path / "w.csv").finding == "Found a W with 200 links."
    assert tried(tmp_path / "w.csv", role="points").error


def test_of_two_tables_the_one_with_coordinates_is_the_map(tmp_path):
    (tmp_path / "a.csv").write_text("id,v\nA,1\nB,2\n")
    assert "2 of 24 regions" in " ".join(tried(tmp_path / "a.csv", "lonlat.csv").notes)


def test_a_failure_keeps_the_choices_and_shows_the_regions_at_fault(tmp_path):
    grid_frame(3).assign(id=list("abcdefgha")).to_file(tmp_path / "map.gpkg")
    trial = tried(tmp_path / "map.gpkg")
    assert "repeats a" in str(trial.error) and "y" in trial.reading.choices["id"]
    assert sketch(trial.reading.shapes, trial.marked).marks == "M167 833h0M833 167h0"
    assert tried(tmp_path / "map.gpkg", id="y").error is None
    assert "at most one map" in str(tried("order.geojson", "gaps.geojson").error)
    (tmp_path / "cut.xlsx").write_bytes(b"PK\x03\x04")
    assert "cut.xlsx starts like" in str(tried("order.geojson", tmp_path / "cut.xlsx").error)
    assert "Add its .shp" in str(tried("map.dbf").error)


def test_a_correction_reads_a_file_again_only_if_it_must(tmp_path):
    path, shelf = tmp_path / "map.gpkg", Shelf()
    for layer, side in (("small", 3), ("large", 4)):
        grid_frame(side).to_file(path, layer=layer)

    def corrected(**options):
        return attempt([path], options, "", COLUMBUS, shelf)

    assert corrected(layer="small").finding == "Found 9 polygons."
    assert corrected(layer="large").finding == "Found 16 polygons."
    path.write_bytes(path.read_bytes()[:200])
    trial = corrected(layer="large", id="y")
    assert trial.finding == "Found 16 polygons." and trial.reading.used["id"] == "y"
    assert sorted(trial.reading.choices["layer"]) == ["large", "small"]
