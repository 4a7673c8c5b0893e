"""Taking one map or table out of a zip or gzip archive."""

import gzip
import shutil
import zipfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from ... import limits
from ...errors import InputError
from ...formatting import listing
from .context import ReadContext
from .gdal import SHAPEFILE_PARTS

_MAPS = (".shp", ".gpkg", ".geojson", ".topojson", ".json", ".fgb", ".parquet")
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".dta")


def checked_members(path: Path, name: str) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """List a zip file's members, within the limits. Python reads only their stated sizes."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    limits.ARCHIVE_MEMBERS.check(len(members), f"{name} has")
    limits.ARCHIVE_BYTES.check(sum(member.file_size for member in members), f"{name} unpacks to")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} needs a password. Unzip it, and use the files inside.")
    # The other methods can take any amount of memory before they reach the stated size.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{name} is packed in an unusual way. Unzip it, and use the files inside.")
    return {PurePosixPath(member.filename.replace("\\", "/")): member for member in members}


def gunzip(path: Path, name: str, folder: Path) -> tuple[Path, str]:
    """Unpack a gzip file into the folder, and return the content's path and name."""
    with gzip.open(path) as source, (folder / "part").open("wb") as out:
        while piece := source.read(2**20):  # the size that it states cannot be relied on
            limits.ARCHIVE_BYTES.check(out.tell() + len(piece), f"{name} unpacks to at least")
            out.write(piece)
    return folder / "part", name.removesuffix(".gz")


def is_workbook(members: Collection[PurePosixPath]) -> bool:
    return PurePosixPath("xl/workbook.xml") in members


def has_map(members: Collection[PurePosixPath]) -> bool:
    return not is_workbook(members) and any(member.suffix.lower() in _MAPS for member in members)


def unpack(path: Path, name: str, context: ReadContext, folder: Path) -> tuple[Path, str]:
    """Unzip the chosen map or table into the folder, and return its path and its former name."""
    # Hidden files are the litter that macOS adds.
    members = {n: m for n, m in checked_members(path, name).items() if not n.name.startswith(".")}
    for suffixes in (_MAPS[:1], _MAPS, _TABLES, (".dbf",)):
        if found := [member for member in members if member.suffix.lower() in suffixes]:
            break
    else:
        raise InputError(f"{name} holds no shapefile, and no other map or table.")
    by_stem = {member.stem: member for member in found}
    layers = by_stem if len(by_stem) == len(found) else {str(member): member for member in found}
    chosen = found[0]
    if len(found) > 1 or chosen.suffix.lower() == ".shp":
        chosen = layers[context.one_of("layer", list(layers), name)]
    if unread := [m.name for m in members if m.suffix.lower() in _TABLES and m not in found]:
        context.notes.append(
            f"{name} also holds {listing(unread)}. To join a table, unzip it and give it beside "
            "the map."
        )
    kind = chosen.suffix.lower()
    suffixes = SHAPEFILE_PARTS if kind in (".shp", ".dbf") else (kind,)
    stem = str(chosen.with_suffix("")).casefold()
    with zipfile.ZipFile(path) as archive:
        for member, entry in members.items():
            suffix = member.suffix.lower()
            if suffix in suffixes and str(member.with_suffix("")).casefold() == stem:
                # Written under a name of our own, so that none can land outside the folder.
                with archive.open(entry) as source, (folder / f"part{suffix}").open("wb") as out:
                    shutil.copyfileobj(source, out)
    return folder / f"part{kind}", chosen.name
