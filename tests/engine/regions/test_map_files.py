"""Maps as they really come, and files that must not reach beyond themselves."""

import http.server
import json
import sqlite3
import threading
import zipfile
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from support import grid_frame

import whichw as ww

NAMED = grid_frame(2).assign(id=["Łódź", "Kraków", "Gdańsk", "Poznań"])


@pytest.mark.parametrize(("encoding", "keeps_cpg"), [("cp1250", True), ("utf-8", False)])
def test_a_shapefiles_encoding(tmp_path, encoding, keeps_cpg):
    NAMED.to_file(tmp_path / "map.shp", encoding=encoding)
    if not keeps_cpg:
        (tmp_path / "map.cpg").unlink()
    assert ww.load(tmp_path / "map.shp").ids == tuple(NAMED.id)


def test_a_missing_prj_is_asked_about(tmp_path):
    NAMED.to_crs(4326).to_file(tmp_path / "map.shp")
    (tmp_path / "map.prj").unlink()
    regions = ww.load(tmp_path / "map.shp", id="id")
    assert regions.unit == "map units"
    assert "no .prj" in regions.notes[0] and "longitude and latitude?" in regions.notes[0]
    answered = ww.load(tmp_path / "map.shp", id="id", crs=4326)
    assert (answered.unit, answered.notes) == ("km", ())


def test_parts_of_different_shapefiles(tmp_path):
    for side in (2, 3):
        grid_frame(side).to_file(tmp_path / f"{side}.shp")
    (tmp_path / "3.dbf").replace(tmp_path / "2.dbf")
    with pytest.raises(ww.InputError, match=r"4 shapes, but its \.dbf has 9 rows"):
        ww.load(tmp_path / "2.shp")


TOPOLOGY = {
    "type": "Topology",
    "transform": {"scale": [0.5, 0.25], "translate": [10, 50]},
    "arcs": [
        [[2, 0], [0, 4]],
        [[2, 4], [-2, 0], [0, -4], [2, 0]],
        [[2, 0], [2, 0], [0, 4], [-2, 0]],
    ],
    "objects": {
        "zones": {
            "type": "GeometryCollection",
            "geometries": [
                {"type": "Polygon", "arcs": [[0, 1]], "id": "01", "properties": {"v": 1}},
                {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "02", "properties": {"v": 2}},
            ],
        },
        "outline": {"type": "Polygon", "arcs": [[2, 1]]},
    },
}


def test_topojson_equals_gdals_reading(tmp_path):
    path = tmp_path / "map.json"
    path.write_text(json.dumps(TOPOLOGY))
    with pytest.raises(ww.InputError, match="several layers: zones and outline"):
        ww.load(path)
    frame = ww.load(path, layer="zones", crs=4326).frame
    assert frame.v.to_dict() == {"01": 1, "02": 2}
    expected = pyogrio.read_dataframe(path, layer="zones").geometry
    assert shapely.equals(frame.geometry.to_numpy(), expected.to_numpy()).all()


def test_stray_lines_in_a_clipped_region_are_no_borders():
    frame = grid_frame(3)
    tail = shapely.LineString([frame.centroid[0], frame.centroid[8]])
    frame.loc[0, "geometry"] = shapely.GeometryCollection([frame.geometry[0], tail])
    assert set(ww.weights(ww.load(frame), "rook").neighbours("r0_0")) == {"r0_1", "r1_0"}


@pytest.fixture
def listener():
    """A local web server, and the requests that reach it."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/crs", requests
        server.shutdown()


def test_no_file_makes_a_request(tmp_path, listener):
    url, requests = listener
    path, document = tmp_path / "map.geojson", json.loads(NAMED.to_json())
    link = {"type": "link", "properties": {"href": url, "type": "proj4"}}
    for crs in (link, {"type": "name", "properties": {"name": url}}):
        path.write_text(json.dumps(document | {"crs": crs}))
        assert "ignored" in ww.load(path).notes[0]
    virtual = (
        f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>/vsicurl/{url}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    pipeline = json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector read {url}"})
    for text in (virtual, "fgb\x03fgb\x01" + virtual, pipeline, url):
        path.write_text(text)
        with pytest.raises(ww.InputError, match=r"map\.geojson"):
            ww.load(path)
    assert requests == []


@pytest.mark.parametrize(
    "script",
    [
        "ALTER TABLE map RENAME TO real; CREATE VIEW map AS SELECT * FROM real",
        "PRAGMA writable_schema=1; INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, "
        "'CREATE VIRTUAL TABLE v USING VirtualOGR(''other.csv'')')",
    ],
)
def test_a_geopackage_may_not_run_programs(tmp_path, script):
    NAMED.to_file(tmp_path / "map.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(tmp_path / "map.gpkg")) as database:
        database.executescript(script)
    with pytest.raises(ww.InputError, match="view or a virtual table"):
        ww.load(tmp_path / "map.gpkg")


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_archive_members_stay_in_their_folder(tmp_path):
    outside = tmp_path / "escaped.geojson"
    for name in (str(outside), "../" * 9 + str(outside)):
        assert len(ww.load(zipped(tmp_path / "map.zip", {name: NAMED.to_json()}))) == 4
    assert not outside.exists()


@pytest.mark.parametrize(
    ("members", "method", "message"),
    [
        ({"a.txt": "words"}, zipfile.ZIP_STORED, "holds no shapefile"),
        ({"a.geojson": "{}"}, zipfile.ZIP_BZIP2, "packed in an unusual way"),
        ({"a.geojson": b"PK\x05\x06" + bytes(18)}, zipfile.ZIP_STORED, "inside an archive"),
        ({f"{i}.shp": "" for i in range(1001)}, zipfile.ZIP_STORED, "1,001 members"),
    ],
)
def test_a_bad_archive_is_explained(tmp_path, members, method, message):
    with pytest.raises(ww.InputError, match=message):
        ww.load(zipped(tmp_path / "map.zip", members, method))


def test_small_files_that_unpack_to_much_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_ARCHIVE_BYTES", "100000")
    zipped(tmp_path / "map.zip", {"a.geojson": " " * 200_000})
    zipped(tmp_path / "book.xlsx", {"xl/workbook.xml": " " * 200_000})
    pd.DataFrame({"x": np.zeros(200), "y": "a" * 1000}).to_parquet(tmp_path / "table.parquet")
    looping = TOPOLOGY | {"objects": {"a": {"type": "Polygon", "arcs": [[1] * 1000]}}}
    (tmp_path / "map.json").write_text(json.dumps(looping))
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 10_000
        with pytest.raises(ww.InputError, match=f"{path.name} unpacks to"):
            ww.load(path)


@pytest.mark.parametrize("limit", ["REGIONS", "COLUMNS", "CELLS"])
@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "fgb", "csv"])
def test_the_limits_hold_for_every_format(tmp_path, monkeypatch, limit, suffix):
    frame = grid_frame(3)
    (frame.to_csv if suffix == "csv" else frame.to_file)(tmp_path / f"map.{suffix}")
    monkeypatch.setenv(f"WHICHW_MAX_{limit}", "3")
    with pytest.raises(ww.InputError, match=f"WHICHW_MAX_{limit}"):
        ww.load(tmp_path / f"map.{suffix}")


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "fgb", "parquet", "xlsx", "dta"])
def test_a_damaged_file_gives_regions_or_a_message(tmp_path, suffix):
    frame, path = grid_frame(3), tmp_path / f"map.{suffix}"
    table = frame.drop(columns="geometry")
    save = {"parquet": frame.to_parquet, "xlsx": table.to_excel, "dta": table.to_stata}
    save.get(suffix, frame.to_file)(path)
    whole, rng = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0)
    for share in (0.05, 0.5, 0.9):
        path.write_bytes(whole[: int(share * len(whole))].tobytes())
        with pytest.raises(ww.InputError, match=path.name):
            ww.load(path)
    for _ in range(25):
        damaged = whole.copy()
        damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        path.write_bytes(damaged.tobytes())
        with suppress(ww.InputError):
            assert 2 <= len(ww.load(path)) <= 9


def shapefile(folder, names, encoding, page, column="name"):
    frame = grid_frame(2).drop(columns="id").assign(**{column: names})
    frame.to_file(folder / "map.shp", encoding=encoding)
    (folder / "map.cpg").unlink()
    if page:
        (folder / "map.cpg").write_text(page)
    return folder / "map.shp"


WESTERN, POLISH = ["Côte-d’Or", "Kraków", "b", "c"], ["Łódź", "Kraków", "b", "c"]


@pytest.mark.parametrize(
    ("names", "encoding", "page", "options"),
    [
        *(
            (WESTERN, "cp1252", page, {})
            for page in (None, "1252", "88591", "ISO-8859-1", "System")
        ),
        *((POLISH, "utf-8", page, {}) for page in (None, "65001", "UTF-8\r\n", "1252")),
        *((POLISH, "cp1250", page, {}) for page in ("ANSI 1250", "windows-1250", "CP1250")),
        *((POLISH, "cp1250", page, {"encoding": "cp1250"}) for page in (None, "1252")),
        (POLISH, "iso8859-2", "88592", {}),
        (WESTERN, "macintosh", None, {"encoding": "mac_roman"}),
    ],
)
def test_a_shapefiles_text(tmp_path, names, encoding, page, options):
    regions = ww.load(shapefile(tmp_path, names, encoding, page), **options)
    assert regions.frame["name"].tolist() == names
    is_guess = encoding == "cp1252" and page in (None, "System")
    assert any("Windows-1252" in note for note in regions.notes) == is_guess


@pytest.mark.parametrize(
    ("encoding", "options"), [("utf-8", {}), ("cp1250", {"encoding": "cp1250"})]
)
def test_a_shapefile_with_accents_in_its_field_names_alone(tmp_path, encoding, options):
    assert "ludność" in ww.load(shapefile(tmp_path, 1, encoding, None, "ludność"), **options).frame


def test_a_geopackages_primary_key_can_be_the_id(tmp_path):
    frame = grid_frame(2).drop(columns="id").assign(GEOID=[1001, 1003, 1005, 1009])
    frame.to_file(tmp_path / "map.gpkg", FID="GEOID")
    assert ww.load(tmp_path / "map.gpkg").ids == ("1001", "1003", "1005", "1009")


def test_geojson_with_four_numbers_in_a_position_and_an_empty_crs(tmp_path):
    document = json.loads(grid_frame(2).to_crs(4326).to_json())
    for feature in document["features"]:
        (ring,) = feature["geometry"]["coordinates"]
        feature["geometry"]["coordinates"] = [[[*position, 0, None] for position in ring]]
    (tmp_path / "map.json").write_text(json.dumps(document | {"crs": {"properties": None}}))
    regions = ww.load(tmp_path / "map.json")
    assert ww.weights(regions, "rook").summary.links == 8 and regions.unit == "km"


@pytest.mark.parametrize(
    "spelt",
    [
        lambda shapes: "SRID=32631;" + shapes.to_wkt(),
        lambda shapes: shapely.to_wkb(
            shapely.set_srid(shapes.array, 32631), True, include_srid=True
        ),
    ],
)
def test_shapes_in_a_column_of_text_bring_their_crs(tmp_path, spelt):
    frame = grid_frame(3)
    table = frame.drop(columns="geometry").assign(geom=spelt(frame.geometry))
    table.loc[8, "geom"] = table.geom[8][:60]
    table.to_csv(tmp_path / "map.csv", index=False)
    regions = ww.load(tmp_path / "map.csv")
    assert regions.frame.geometry.tolist() == frame.geometry[:8].tolist() and regions.unit == "km"
    assert f"no geometry: {frame.id[8]}" in regions.notes[-1]


def test_json_with_a_feature_to_a_line_and_a_table_of_records(tmp_path):
    frame = grid_frame(3).to_crs(4326)
    frame[["id", "geometry"]].to_file(tmp_path / "map.geojsonl", driver="GeoJSONSeq")
    pd.DataFrame(frame[["id", "y"]])[::-1].to_json(tmp_path / "table.json", orient="records")
    regions = ww.load(tmp_path / "map.geojsonl", table=tmp_path / "table.json")
    np.testing.assert_allclose(regions.frame.y, frame.y, atol=1e-9)
