"""Reading a file. Its format is judged by its content, never by its name."""

import gc
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyarrow import parquet

from ...errors import InputError
from . import archives, gdal, tabular
from .context import ReadContext, SourceTable
from .decoding import decoded, has_control_characters, opening_text
from .delimited import delimiter_of, read_delimited
from .geojson import read_json

_ADVICE = (
    "Use GeoPackage, shapefile, GeoJSON, TopoJSON, GeoParquet or FlatGeobuf for a map, "
    "and CSV, TSV, Excel, Parquet, Stata or dBase for a table."
)
# Each of GDAL's has a zero byte near its start, which ends the search of GDAL's other readers
# for signs of their own.
_SIGNATURES = {
    rb"SQLite format 3\0": "GeoPackage",
    rb"\0\0\x27\x0a": "shapefile",
    rb"fgb\x03fgb.{4}\0": "FlatGeobuf",
    rb"PK\x03\x04|PK\x05\x06": "zip",
    rb"PAR1": "Parquet",
    rb"\xd0\xcf\x11\xe0": "Excel",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "Stata",
    rb"[\x03\x30\x31\x83\x8b\xf5].[\0-\x0c][\0-\x1f].{3}\0": "dBase",
    rb"\x1f\x8b\x08": "gzip",
}
_GDAL = {
    "GeoPackage": gdal.read_geopackage,
    "shapefile": gdal.read_shapefile,
    "FlatGeobuf": gdal.read_flatgeobuf,
    "dBase": gdal.read_dbase,
}
_TABULAR = {
    "Parquet": tabular.read_parquet,
    "Excel": tabular.read_workbook,
    "Stata": tabular.read_stata,
}


def first_bytes(path: Path, name: str) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is not a file. If it is a folder, name the file inside, or zip it")
        with path.open("rb") as file:
            start = file.read(4096)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {path}: {getattr(error, 'strerror', error)}.") from None
    if not start:
        raise InputError(f"{name} is empty.")
    return start


def binary_format_of(start: bytes) -> str | None:
    kinds = (kind for sign, kind in _SIGNATURES.items() if re.match(sign, start, re.DOTALL))
    return next(kinds, None)


def format_of(path: Path, name: str) -> str:
    start = first_bytes(path, name)
    if kind := binary_format_of(start):
        return kind
    text = opening_text(start).strip()
    if re.match(r"\{|\[\s*[\[{]", text):
        return "JSON"
    if re.match(r"<[?!\w]", text):
        raise _unreadable(name, "it is XML or HTML")
    if text.startswith("%PDF") or has_control_characters(text.rstrip("\x1a\0")):
        raise _unreadable(name, "its format is unknown")
    return "text"


def holds_map(path: Path) -> bool:
    """Say whether a file holds a map. If a quick look fails, a full reading says why."""
    kind = format_of(path, path.name)
    try:
        if kind == "zip":
            return archives.has_map(archives.checked_members(path, path.name))
        if kind == "Parquet":
            return b"geo" in (parquet.read_metadata(path).metadata or {})
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return read_file(path, path.name, ReadContext({})).shapes is not None
    if kind == "gzip":
        return read_file(path, path.name, ReadContext({})).shapes is not None
    if kind == "JSON":
        return opening_text(first_bytes(path, path.name)).lstrip().startswith("{")
    return kind in _GDAL and kind != "dBase"


def _unreadable(name: str, reason: str) -> InputError:
    return InputError(f"{name} is not a map or a table that whichw can read: {reason}. {_ADVICE}")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would walk the millions of lists that parsing makes."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_file(path: Path, name: str, context: ReadContext, may_unzip: bool = True) -> SourceTable:
    kind = format_of(path, name)
    with scratch_for(name, kind) as folder:
        return _read(path, name, kind, context, folder, may_unzip)


@contextmanager
def scratch_for(name: str, kind: str) -> Iterator[Path]:
    """Give another library's reader a folder to work in, and turn its failures into errors."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), _collector_paused():
        warnings.simplefilter("ignore")  # the readers' remarks; what matters is checked later
        try:
            yield Path(folder)
        except InputError:
            raise
        except Exception as error:  # each reader has exceptions of its own
            reason = re.sub(rf"{re.escape(folder)}[^\s']*", "it", str(error)).split(";")[0]
            raise InputError(
                f"{name} starts like a {kind} file but cannot be read ({reason.strip(' .'):.200}). "
                "It may be damaged or cut short; save it again."
            ) from error


def _read(
    path: Path, name: str, kind: str, context: ReadContext, scratch: Path, may_unzip: bool
) -> SourceTable:
    if kind in _GDAL:
        return _GDAL[kind](path, name, context, scratch)
    if kind in _TABULAR:
        return _TABULAR[kind](path, name, context)
    if kind == "zip" and archives.is_workbook(archives.checked_members(path, name)):
        return tabular.read_workbook(path, name, context)
    if kind in ("zip", "gzip"):
        if not may_unzip:
            raise _unreadable(name, "it is an archive inside an archive")
        if kind == "gzip":
            return read_file(*archives.gunzip(path, name, scratch), context, may_unzip=False)
        return read_file(*archives.unpack(path, name, context, scratch), context, may_unzip=False)
    text = decoded(content := path.read_bytes(), name, context)
    if kind == "JSON":
        return read_json(text, name, context)
    if (delimiter := delimiter_of(text)) is None:
        raise _unreadable(name, "no commas, semicolons or tabs part its lines into columns")
    return read_delimited(content, text, delimiter, name, context)
