"""Reading a geographic file. Its format is judged by its content, never by its name."""

import re
import shutil
import struct
import tempfile
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pyogrio

from .. import limits
from ..errors import InputError
from ..phrases import choices, listing

FORMATS = "GeoPackage, shapefile (zipped or not), GeoJSON, GeoParquet or FlatGeobuf"

_SIGNATURES = {
    b"SQLite format 3": "GeoPackage",
    b"PK\x03\x04": "zip archive",
    b"PAR1": "GeoParquet",
    b"fgb\x03": "FlatGeobuf",
    b"\x00\x00\x27\x0a": "shapefile",
}
_SUFFIXES = {"GeoPackage": ".gpkg", "FlatGeobuf": ".fgb", "shapefile": ".shp"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_map(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    try:
        kind = _format_of(path)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks; what matters is checked on loading
            return _read(path, kind, layer, Path(folder))
    except InputError:
        raise
    except Exception as error:  # each reader has exceptions of its own
        reason = str(error).replace(str(path), path.name).split(";")[0].strip().rstrip(".")
        raise InputError(
            f"{path.name} starts like a {kind} file but cannot be read as a map ({reason:.200}). "
            "It may be damaged or cut short; save it again."
        ) from error


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError(f"{path.name} is empty.")
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return kind
    if re.match(rb"(\xef\xbb\xbf)?\s*\{", start):
        return "GeoJSON"
    raise InputError(f"{path.name} is not a map that whichw can read. Use {FORMATS}.")


def _read(path: Path, kind: str, layer: str | None, scratch: Path) -> gpd.GeoDataFrame:
    if kind == "GeoParquet":
        return gpd.read_parquet(path)
    if kind == "zip archive":
        return _read(_unpack_shapefile(path, layer, scratch), "shapefile", None, scratch)
    if kind == "GeoJSON":
        # The prefix stops GDAL from trying other JSON formats, some of which run commands.
        return _read_layer(f"GeoJSON:{_copy(path, scratch / 'map.geojson')}", path.name, layer)
    if kind == "shapefile":
        _check_shapefile(path)
    name = path.name
    if path.suffix.lower() != _SUFFIXES[kind]:  # GDAL picks its reader partly by the suffix
        path = _copy(path, scratch / f"map{_SUFFIXES[kind]}")
    return _read_layer(str(path), name, layer)


def _copy(source: Path, target: Path) -> Path:
    return Path(shutil.copyfile(source, target))


def _check_shapefile(path: Path) -> None:
    parts = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{path.name} is one part of a shapefile, and lacks its {listing(missing)}. "
            "Keep all the parts in one folder, or in one zip file."
        )
    # GDAL reads what it can of a short file, and leaves the rest of the regions empty.
    with path.open("rb") as shapes, parts[".dbf"].open("rb") as table:
        (words,) = struct.unpack(">24xI", shapes.read(28))
        records, header, width = struct.unpack("<4xIHH", table.read(12))
    for part, size in ((path, 2 * words), (parts[".dbf"], header + records * width)):
        if part.stat().st_size < size:
            raise InputError(f"{part.name} is cut short. Copy or save it again.")


def _choose_layer(layers: list[str], layer: str | None, name: str) -> str:
    if layer is None and len(layers) > 1:
        raise InputError(
            f"{name} holds several maps: {listing(layers)}. "
            "Choose one with the layer option, or save it as a file of its own."
        )
    if layer is not None and layer not in layers:
        raise InputError(f"{name} has no layer {layer}. {choices(layer, layers)}")
    return layers[0] if layer is None else layer


def _read_layer(source: str, name: str, layer: str | None) -> gpd.GeoDataFrame:
    layers = [title for title, geometry in pyogrio.list_layers(source) if geometry is not None]
    if not layers:
        raise InputError(f"{name} holds no geometry. Use a file of polygons or points.")
    layer = _choose_layer(layers, layer, name)
    info = pyogrio.read_info(source, layer=layer)
    limits.REGIONS.check(info["features"], f"{name} has")
    limits.COLUMNS.check(len(info["fields"]), f"{name} has")
    return pyogrio.read_dataframe(source, layer=layer)


def _unpack_shapefile(path: Path, layer: str | None, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        limits.ARCHIVE_MEMBERS.check(len(members), f"{path.name} has")
        limits.ARCHIVE_BYTES.check(sum(m.file_size for m in members), f"{path.name} unpacks to")
        named = {PurePosixPath(member.filename.replace("\\", "/")): member for member in members}
        # Hidden files are the litter that macOS adds to an archive.
        maps = [n for n in named if n.suffix.lower() == ".shp" and not n.name.startswith(".")]
        if not maps:
            raise InputError(f"{path.name} holds no shapefile. Unzip it, and use the map inside.")
        stems = [name.stem for name in maps]
        chosen = maps[stems.index(_choose_layer(stems, layer, path.name))]
        # Members are written under a name of our own, so none can land outside the folder.
        target = folder / f"{path.stem}.shp"
        for name, member in named.items():
            suffix = name.suffix.lower()
            if suffix in _SHAPEFILE_PARTS and name.with_suffix("") == chosen.with_suffix(""):
                with archive.open(member) as source, target.with_suffix(suffix).open("wb") as out:
                    shutil.copyfileobj(source, out)
    if _format_of(target) != "shapefile":
        raise InputError(f"{chosen.name} in {path.name} is not a shapefile.")
    return target
