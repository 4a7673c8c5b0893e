"""GeoPackage, shapefile, FlatGeobuf and dBase, through GDAL.

GDAL picks a reader partly by a file's name, and looks at the files beside it. So it only ever sees
a copy, under a name of our own.
"""

import codecs
import re
import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

from ...errors import InputError
from ...formatting import listing
from .context import ReadContext, SourceTable, check_size, table_of
from .decoding import encoding_of, is_encoding, opening_text

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NO_LANGUAGE = (0, 0x57)  # in a .dbf's header: none, and "whatever Windows uses here"
_AS_THE_HEADER_SAYS = "header"


def _read_layer(
    path: Path,
    name: str,
    context: ReadContext,
    layer: str | None = None,
    encoding: str | None = None,
) -> SourceTable:
    import pyogrio  # only here, so that a worker which reads no file is spared GDAL's memory

    about = pyogrio.read_info(path, layer=layer, encoding=encoding, force_feature_count=True)
    if about["geometry_type"]:
        context.check_rows(about["features"], name)
    check_size(name, about["features"], len(about["fields"]))
    # One more than it claims, so that a false count can neither hide rows nor exhaust the memory.
    most = about["features"] + 1
    frame = pyogrio.read_dataframe(
        path, layer=layer, encoding=encoding, max_features=most, fid_as_index=True
    )
    if len(frame) != about["features"]:
        raise InputError(f"{name} is damaged or cut short: it miscounts its rows. Save it again.")
    # GDAL keeps a GeoPackage's primary key apart from its other columns.
    if (key := about["fid_column"]) and key.lower() != "fid" and key not in frame:
        is_counter = (frame.index == range(1, len(frame) + 1)).all()
        if not (is_counter and key.lower() == "id"):
            frame[key] = frame.index
    return table_of(name, frame.reset_index(drop=True))


def read_flatgeobuf(path: Path, name: str, context: ReadContext, scratch: Path) -> SourceTable:
    return _read_layer(shutil.copyfile(path, scratch / "map.fgb"), name, context)


def read_geopackage(path: Path, name: str, context: ReadContext, scratch: Path) -> SourceTable:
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
    layer = context.one_of("layer", layers, name)
    used = [t for t in programs if t not in views or t.startswith("gpkg") or t == layer.lower()]
    if used:
        raise InputError(
            f"{name} depends on a view or a virtual table ({listing(sorted(used)):.80}), and "
            "whichw runs neither. Export the layer as a file of its own."
        )
    return _read_layer(copy, name, context, layer)


def _parts_beside(path: Path) -> dict[str, Path]:
    stem = path.stem.casefold()
    return {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem.casefold() == stem}


def read_shapefile(path: Path, name: str, context: ReadContext, scratch: Path) -> SourceTable:
    found = _parts_beside(path) | {".shp": path}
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
    records, encoding = _checked_dbase(parts, f"{Path(name).stem}.dbf", context)
    for suffix in (".shp", ".shx"):
        with parts[suffix].open("rb") as file:
            size = 2 * struct.unpack(">24xI", file.read(28).ljust(28, b"\xff"))[0]
        _require_size(parts[suffix], size, Path(name).stem + suffix)
    if records != (shapes := (size - 100) // 8):
        raise InputError(
            f"{name} has {shapes:,} shapes, but its .dbf has {records:,} rows. "
            "The parts do not belong together; save the shapefile again."
        )
    return _read_layer(parts[".shp"], name, context, encoding=encoding)


def read_dbase(path: Path, name: str, context: ReadContext, scratch: Path) -> SourceTable:
    parts = _parts_beside(path) | {".dbf": shutil.copyfile(path, scratch / "table.dbf")}
    encoding = _checked_dbase(parts, name, context)[1]
    return _read_layer(parts[".dbf"], name, context, encoding=encoding)


def _require_size(path: Path, size: int, name: str) -> None:
    """Refuse a short file, of which GDAL would leave the last regions empty."""
    if path.stat().st_size < size:
        raise InputError(f"{name} is cut short. Copy or save it again.")


def _checked_dbase(
    parts: dict[str, Path], name: str, context: ReadContext
) -> tuple[int, str | None]:
    """Count the rows of a .dbf, and find its encoding, unless GDAL knows that best."""
    content = parts[".dbf"].read_bytes()
    records, header, width, language = struct.unpack("<4xIHH17xB", content[:30].ljust(30, b"\xff"))
    _require_size(parts[".dbf"], header + records * width, name)
    fields = [content[at : at + 11].split(b"\0")[0] for at in range(32, header - 32, 32)]
    text = b" ".join([*fields, content[header : header + records * width].replace(b"\0", b" ")])
    if text.isascii():
        return records, "utf-8"
    page = _code_page(parts[".cpg"].read_bytes()) if ".cpg" in parts else None
    if page is None and language not in _NO_LANGUAGE:
        page = _AS_THE_HEADER_SAYS
    encoding = encoding_of(text, name, context, page)
    if encoding == _AS_THE_HEADER_SAYS:
        del context.used["encoding"]
        return records, None
    return records, encoding.replace("mac_roman", "macintosh")  # the name that both know


def _code_page(content: bytes) -> str | None:
    """Give Python's name for what a .cpg holds, such as UTF-8, 65001, ANSI 1250 or 88591."""
    name = opening_text(content[:100]).strip()
    name = re.sub(r"(?i)^(iso)?[ _-]?8859[ _-]?", "iso8859-", name)
    name = re.sub(r"(?i)^(ansi|oem|windows)?[ _-]?(\d+)$", r"cp\2", name)
    if not is_encoding(name):
        return None
    # Programs that say Latin-1 write Windows' wider set.
    return "cp1252" if (known := codecs.lookup(name).name) == "iso8859-1" else known
