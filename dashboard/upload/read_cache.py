"""Uploaded files as they were read, so that a correction need not read them again."""

from pathlib import Path

from whichw.caching import LRUCache
from whichw.errors import InputError
from whichw.regions.io.context import Reading, Table
from whichw.regions.io.formats import read_file
from whichw.weighting.io.matrix import Labelled

from .file_kinds import read_as_w

_AFTER_READING = ("id", "table_id", "x", "y", "crs", "decimal", "codes", "missing", "dates")
"""The options that change nothing in how a file is read."""


class ReadCache:
    def __init__(self) -> None:
        self._read: LRUCache[tuple[Table, Reading]] = LRUCache(2)
        self._as_w: LRUCache[Labelled | None] = LRUCache(3)

    def as_w(self, path: Path) -> Labelled | None:
        """What a table gives if it is read as a W."""
        return self._as_w.get(path, lambda: read_as_w(path))

    def take(self, source: Path | Table, reading: Reading) -> Path | Table:
        """A file that cannot be read stays a path, so that loading it reports why."""
        if isinstance(source, Table):
            return source
        options = {k: v for k, v in reading.options.items() if k not in _AFTER_READING}

        def read() -> tuple[Table, Reading]:
            return read_file(source, source.name, own := Reading(options)), own

        try:
            table, found = self._read.get((source, *options.items()), read)
        except InputError:
            return source
        reading.notes += found.notes
        reading.choices |= found.choices
        reading.used |= found.used
        return table
