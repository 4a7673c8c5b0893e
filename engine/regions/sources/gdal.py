"""GeoPackage, shapefile and FlatGeobuf, through GDAL.

GDAL picks a reader partly by a file's name, and looks at the files beside it. So it only ever sees
a copy, under a name of our own.
"""

import re
import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pyogrio

from ...errors import InputError
from ...phrases import listing
from .reading import Reading, Table, check_size, table_of
from .text import given_encoding, is_utf8

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def _read_layer(
    path: Path, name: str, reading: Reading, layer: str | None = None, encoding: str | None = None
) -> Table:
    about = pyogrio.read_info(path, layer=layer, encoding=encoding, force_feature_count=True)
    reading.check_rows(about["features"], name)
    check_size(name, about["features"], len(about["fields"]))
    # One more than it claims, so that a false count can neither hide rows nor exhaust the memory.
    most = about["features"] + 1
    frame = pyogrio.read_dataframe(path, layer=layer, encoding=encoding, max_features=most)
    if len(frame) != about["features"]:
        raise InputError(f"{name} is damaged or cut short: it miscounts its rows. Save it again.")
    return table_of(name, frame)


def read_flatgeobuf(path: Path, name: str, reading: Reading, scratch: Path) -> Table:
    return _read_layer(shutil.copyfile(path, scratch / "map.fgb"), name, reading)


def read_geopackage(path: Path, name: str, reading: Reading, scratch: Path) -> Table:
    copy = shutil.copyfile(path, scratch / "map.gpkg")
    with closing(sqlite3.connect(f"{copy.as_uri()}?immutable=1", uri=True)) as database:
        schema = database.execute(
            "SELECT lower(type), lower(name), rootpage, sql FROM sqlite_master"
        )
        entries = schema.fetchall()
        # A view or a virtual table is a program, which could read other files or never end.
        tables = {title for kind, title, page, _ in entries if kind == "table" and page}
        programs = {
            title
            for kind, title, _, sql in entries
            if kind in ("table", "view") and title not in tables
            if not re.fullmatch(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\([\w, ]*\)', sql)
        }
        views = {title for kind, title, *_ in entries if kind == "view"}
        if not {"gpkg_contents", "gpkg_geometry_columns"} <= tables:
            raise InputError(f"{name} is a database, but not a GeoPackage that holds a map.")
        rows = database.execute("SELECT table_name FROM gpkg_geometry_columns")
        layers = [str(title) for (title,) in rows]
    if not layers:
        raise InputError(f"{name} holds no geometry. Use a file of polygons or points.")
    layer = reading.one_of("layer", layers, name)
    used = [t for t in programs if t not in views or t.startswith("gpkg") or t == layer.lower()]
    if used:
        raise InputError(
            f"{name} depends on a view or a virtual table ({listing(sorted(used)):.80}), and "
            "whichw runs neither. Export the layer as a file of its own."
        )
    return _read_layer(copy, name, reading, layer)


def read_shapefile(path: Path, name: str, reading: Reading, scratch: Path) -> Table:
    stem = path.stem.casefold()
    found = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem.casefold() == stem}
    found[".shp"] = path
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in found]:
        raise InputError(
            f"{name} is one part of a shapefile, and lacks its {listing(missing)}. "
            "Keep all the parts together, or in one zip file."
        )
    parts = {
        suffix: shutil.copyfile(found[suffix], scratch / f"map{suffix}")
        for suffix in SHAPEFILE_PARTS
        if suffix in found
    }
    # GDAL reads what it can of a short file, and leaves the rest of the regions empty.
    table = parts[".dbf"].read_bytes()
    records, header, width = struct.unpack("<4xIHH", table[:12].ljust(12, b"\xff"))
    sizes = {".dbf": header + records * width}
    for suffix in (".shp", ".shx"):
        with parts[suffix].open("rb") as file:
            sizes[suffix] = 2 * struct.unpack(">24xI", file.read(28).ljust(28, b"\xff"))[0]
    for suffix, size in sizes.items():
        if parts[suffix].stat().st_size < size:
            raise InputError(f"{Path(name).stem}{suffix} is cut short. Copy or save it again.")
    if records != (shapes := (sizes[".shx"] - 100) // 8):
        raise InputError(
            f"{name} has {shapes:,} shapes, but its .dbf has {records:,} rows. "
            "The parts do not belong together; save the shapefile again."
        )
    encoding = None
    if not table[header:].isascii():
        encoding = given_encoding(reading)
        if encoding is None and ".cpg" not in parts and is_utf8(table[header:]):
            encoding = "utf-8"
    return _read_layer(parts[".shp"], name, reading, encoding=encoding)
