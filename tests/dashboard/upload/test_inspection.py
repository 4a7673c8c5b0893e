"""What dropped files are taken for."""

import pandas as pd
import pytest
from support import DATA, grid_frame

import whichw as ww
from whichw.dashboard.state.dataset import Dataset, example_dataset
from whichw.dashboard.upload.fields import in_menu_words
from whichw.dashboard.upload.preview import finding
from whichw.dashboard.upload.thumbnail import thumbnail
from whichw.weighting import FileInspector

COLUMBUS = example_dataset("columbus")
ZEROS = Dataset(ww.load(DATA / "zeros.geojson", table=DATA / "zeros.csv"))


def tried(*names, current=COLUMBUS, role="", **options):
    inspector = FileInspector([DATA / name for name in names])
    return inspector.inspect(current.whole, "".join(current.periods[-1:]), options, role)


@pytest.mark.parametrize(
    ("names", "current", "role", "sentence"),
    [
        (["zeros.csv", "zeros.geojson"], COLUMBUS, "", "Found 25 polygons."),
        (["order.gal", "order.geojson"], COLUMBUS, "", "Found 25 polygons and a W with 80 links."),
        (["lonlat.csv"], ZEROS, "points", "Found 24 points."),
        (["zeros_stripped.csv"], ZEROS, "join", "Found 25 polygons."),
        (["zeros_stripped.csv"], COLUMBUS, "points", "Found 25 points."),
    ],
)
def test_files_are_told_apart_by_content(names, current, role, sentence):
    found = tried(*names, current=current)
    assert (found.error, found.role, finding(found)) == (None, role, sentence)


@pytest.mark.parametrize("format", ["csv", "matrix"])
def test_a_csv_file_may_be_a_w(tmp_path, format):
    ww.weights(COLUMBUS.regions, "rook").save(tmp_path / "w.csv", format)
    assert finding(tried(tmp_path / "w.csv")) == "Found a W with 200 links."
    assert tried(tmp_path / "w.csv", role="points").error


def test_of_two_tables_the_one_with_coordinates_is_the_map(tmp_path):
    (tmp_path / "a.csv").write_text("id,v\nA,1\nB,2\n")
    assert "2 of 24 regions" in " ".join(tried(tmp_path / "a.csv", "lonlat.csv").notes)


def test_a_failure_keeps_the_choices_and_shows_the_regions_that_it_names(tmp_path):
    grid_frame(3).assign(id=list("abcdefgha")).to_file(tmp_path / "map.gpkg")
    found = tried(tmp_path / "map.gpkg")
    assert "repeats a" in str(found.error) and "y" in found.context.choices["id"]
    assert thumbnail(found.context.shapes, found.error.ids).marks == "M167 833h0M833 167h0"
    assert tried(tmp_path / "map.gpkg", id="y").error is None
    assert "at most one map" in str(tried("order.geojson", "gaps.geojson").error)
    (tmp_path / "cut.xlsx").write_bytes(b"PK\x03\x04")
    assert "cut.xlsx starts like" in str(tried("order.geojson", tmp_path / "cut.xlsx").error)
    assert "Add its .shp" in str(tried("map.dbf").error)


def test_a_correction_reads_a_file_again_only_if_it_must(tmp_path):
    inspector = FileInspector([path := tmp_path / "map.gpkg"])
    for layer, side in (("small", 3), ("large", 4)):
        grid_frame(side).to_file(path, layer=layer)

    def corrected(**options):
        return inspector.inspect(COLUMBUS.whole, "", options)

    assert finding(corrected(layer="small")) == "Found 9 polygons."
    assert finding(corrected(layer="large")) == "Found 16 polygons."
    path.write_bytes(path.read_bytes()[:200])
    found = corrected(layer="large", id="y")
    assert finding(found) == "Found 16 polygons." and found.context.used["id"] == "y"
    assert sorted(found.context.choices["layer"]) == ["large", "small"]


MISREAD = DATA / "misread"


@pytest.mark.parametrize(
    "w",
    ["rook.swm", "rook.mat", "matlab.dat", "matrix.xlsx", "arcgis_table.csv", "bare_matrix.csv"],
)
def test_a_w_in_any_format_is_known_alone_or_beside_its_map(w):
    assert finding(tried(MISREAD / "numbered.geojson", MISREAD / w)).endswith("W with 80 links.")
    numbered = Dataset(ww.load(MISREAD / "numbered.geojson"))
    assert finding(tried(MISREAD / w, current=numbered)) == "Found a W with 80 links."


@pytest.mark.parametrize("format", ["csv", "matrix"])
def test_a_table_and_a_csv_of_weights_may_come_together(tmp_path, format):
    ww.weights(ZEROS.regions, "rook").save(w := tmp_path / "w.csv", format)
    for others in (["zeros.csv"], ["zeros.csv", "zeros.geojson"]):
        found = tried(w, *others, current=ZEROS)
        assert finding(found) == "Found 25 polygons and a W with 80 links."


@pytest.mark.parametrize("table", ["table.dbf", "spaces.txt", "panel.csv", "wide.csv"])
def test_a_table_is_not_taken_for_a_w(table):
    found = tried(MISREAD / "shapes.geojson", MISREAD / table)
    assert found.weights_file is None and "matching id to id" in found.notes[0]


def test_a_corrected_table_keeps_the_ids_and_the_key(tmp_path):
    births, names = [1091, 487, 3188, 508], ["Ashe", "Dare", "Hyde", "Lee"]
    shapes = grid_frame(2)[["geometry"]].assign(OBJECTID=[1, 2, 3, 4], NAME=names)
    table = pd.DataFrame({"row": [4, 3, 2, 1], "Births": births})
    current = Dataset(ww.load(shapes, table=table, id="OBJECTID", table_id="row"))
    table.assign(Births=sorted(births)).to_csv(path := tmp_path / "new.csv", index=False)
    regions = tried(path, current=current).regions
    assert regions.ids == current.regions.ids
    assert regions.frame.Births.tolist() == sorted(births)[::-1]
    pd.DataFrame({"county": names[::-1], "Births": births[::-1], "v": 2}).to_csv(path, index=False)
    found = tried(path, current=current)
    assert found.regions.ids == current.regions.ids and "county to NAME" in found.notes[0]


def test_a_corrected_panel_stays_a_panel():
    current = Dataset(ww.load(MISREAD / "shapes.geojson", table=MISREAD / "panel.csv", time="t"))
    for table in ("panel.csv", "zone_case.csv"):
        assert tried(MISREAD / table, current=current).regions.periods == current.periods


@pytest.mark.parametrize(
    ("names", "words", "answer"),
    [
        (["shapes.geojson", "panel.csv"], "set “Time” to t", "Read it as a panel by t"),
        (
            ["shapes.geojson", "sentinel.csv"],
            "set “Codes among numbers”.",
            "Treat the codes as missing",
        ),
        (["shapes.geojson", "wide.csv"], "", "Read the years as a panel"),
    ],
)
def test_messages_name_the_menus_and_offer_the_answer(names, words, answer):
    paths = [MISREAD / name for name in names]
    found = tried(*paths)
    text = " ".join(map(in_menu_words, [str(found.error or ""), *found.notes]))
    assert words in text and "option" not in text
    offer = found.context.offers[0]
    answered = tried(*paths, **offer.options)
    assert offer.label == answer and not (answered.error or answered.context.offers)


def test_the_first_model_passes_over_codes_counters_and_coordinates():
    frame = grid_frame(4)
    columns = {"TOWNNO": [1, 2] * 8, "TRACT": range(2011, 2043, 2), "n": range(16), "LON": frame.z}
    columns |= {"MEDV": frame.y, "CMEDV": frame.y + frame.z / 100, "CRIM": frame.x}
    assert Dataset(ww.load(frame[["geometry"]].assign(**columns))).formula == "MEDV ~ CRIM"
