"""Telling some files apart as a map, a table and a W, and loading them as far as they go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..caching import LRUCache
from ..errors import InputError
from ..regions.ids import match_ids
from ..regions.io.context import ReadContext, SourceTable, table_of
from ..regions.io.formats import holds_map, read_file
from ..regions.loading import read_regions
from ..regions.regions import Regions
from .families.user_supplied import links_in
from .io.matching import key_columns
from .io.matrix import LabelledMatrix
from .io.reader import is_weights_format, read_weights
from .recipe import make_recipe
from .weights import Weights

_SIDECARS = (".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")
_W_OPTIONS = ("binary", "by_row", "key", "w_sheet")
_AFTER_READING = ("id", "table_id", "x", "y", "crs", "decimal", "codes", "missing", "dates")
"""The options that change nothing in how a file is read."""


@dataclass(eq=False)
class Inspection:
    """What some files hold. After an error, ``context`` still has the choices that may mend it."""

    context: ReadContext = field(default_factory=lambda: ReadContext({}))
    role: str = ""
    """What a lone table was taken for: "points", "join" (to the data in use) or "weights"."""
    regions: Regions | None = None
    """New data, if the files hold any."""
    weights_file: Path | None = None
    weights: Weights | None = None
    error: InputError | None = None

    @property
    def notes(self) -> list[str]:
        """The notes on the data, and then those on the W."""
        return [*self.context.notes, *(self.weights.notes if self.weights else ())]

    @property
    def location(self) -> str:
        """The column of a table that holds its shapes or its first coordinate."""
        return self.context.used.get("geometry") or self.context.used.get("x", "")


class FileInspector:
    """Loads one set of files under changing options, and reads each again only if it must."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._tables: LRUCache[tuple[SourceTable, ReadContext]] = LRUCache(2)
        self._matrices: LRUCache[LabelledMatrix | None] = LRUCache(3)

    def inspect(
        self, current: Regions, period: str, options: Mapping[str, object], role: str = ""
    ) -> Inspection:
        """Load the files, matching a lone table or W to the ``current`` data in this period.

        ``options`` are those of `load` and of the family ``file``, whose sheet is ``w_sheet``.
        ``role`` says what a lone table is. If it is empty, the table's content decides.
        """
        try:
            found, (maps, tables, matrices) = Inspection(), self._by_kind()
        except InputError as error:
            found, maps, tables, matrices = Inspection(error=error), [], [], []
        shown = current.at(period) if period else current
        loading = {name: value for name, value in options.items() if name not in _W_OPTIONS}
        if maps:
            found = self._load(loading, maps[0], next(iter(tables), None))
        elif len(tables) == 2:  # the one with coordinates or shapes is the map
            both = [self._load(loading, first, second) for first, second in (tables, tables[::-1])]
            found = max(both, key=lambda each: (not each.error, each.location != ""))
        elif tables:
            if not matrices and (role == "weights" if role else self._is_w(tables[0], shown)):
                found.role, matrices = "weights", tables
            else:
                found = self._load_lone_table(loading, tables[0], role, current, shown)
        if matrices and not found.error:
            _add_weights(found, matrices[0], options, found.regions or shown)
        is_dbase = [path.suffix.lower() for path in self._paths] == [".dbf"]
        if found.error and is_dbase and not (found.context.offers or found.weights_file or role):
            hint = f"Is {self._paths[0].name} one part of a shapefile? Add its .shp file."
            found.error = InputError(f"{found.error} {hint}", found.error.ids)
        return found

    def _by_kind(self) -> tuple[list[Path], list[Path], list[Path]]:
        """Sort the files into maps, tables and Ws, by their content."""
        sources = _without_sidecars(self._paths)
        matrices = [path for path in sources if is_weights_format(path)]
        maps = [path for path in sources if path not in matrices and holds_map(path)]
        tables = [path for path in sources if path not in maps + matrices]
        if len(sources) > 1 and not matrices:
            matrices = [path for path in tables if self._is_w(path)]
            tables = [path for path in tables if path not in matrices]
        if len(maps) > 1 or len(matrices) > 1 or len(maps + tables) > 2:
            raise InputError("Use at most one map, one table and one W at a time. Remove the rest.")
        return maps, tables, matrices

    def _is_w(self, path: Path, regions: Regions | None = None) -> bool:
        """Say whether a table is shaped like a W, or links the ids of these regions."""

        def read() -> LabelledMatrix | None:
            try:
                return read_weights(path.read_bytes(), path.name, ReadContext({}))
            except InputError:
                return None

        if (found := self._matrices.get(path, read)) is None:
            return False
        # Read as a list of links, a table of data would have its values among the ids.
        return _is_shaped_like_w(found) or bool(
            regions and (match_ids(regions.ids, found.ids, "").places >= 0).mean() > 0.9
        )

    def _read(self, path: Path, context: ReadContext) -> Path | SourceTable:
        """Read a file through the cache. One that fails stays a path, for loading to say why."""
        options = {k: v for k, v in context.options.items() if k not in _AFTER_READING}

        def read() -> tuple[SourceTable, ReadContext]:
            return read_file(path, path.name, own := ReadContext(options)), own

        try:
            table, found = self._tables.get((path, *options.items()), read)
        except InputError:
            return path
        context.notes += found.notes
        context.choices |= found.choices
        context.used |= found.used
        return table

    def _load(
        self,
        options: Mapping[str, object],
        main: Path | SourceTable,
        table: Path | None,
        role: str = "",
    ) -> Inspection:
        context = ReadContext(options)
        try:
            source = main if isinstance(main, SourceTable) else self._read(main, context)
            regions = read_regions(source, table and self._read(table, context), context)
            regions.require_numbers()
        except InputError as error:
            return Inspection(context, role, error=error)
        return Inspection(context, role, regions)

    def _load_lone_table(
        self, options: Mapping[str, object], path: Path, role: str, whole: Regions, shown: Regions
    ) -> Inspection:
        """Take a table for a map of points, or join it to the data in use."""

        def join() -> Inspection:
            given = {"time": whole.time_column, **options} if whole.periods else options
            regions = whole if given.get("time") == whole.time_column else shown
            main = table_of(whole.map_name, regions.frame.reset_index(drop=True))
            main = replace(main, index=whole.id_column, is_in_use=True, joined_by=whole.joined_by)
            return self._load(given, main, path, "join")

        if role == "join":
            return join()
        points, is_example = self._load(options, path, None, "points"), bool(whole.credit)
        # Columns called x and y may as well be variables, if the user has a map to join them to.
        if role or (points.location and (points.location.lower() != "x" or is_example)):
            return points
        joined = join()
        has_key = "table_id" in joined.context.used or any(
            "table_id" in offer.options for offer in joined.context.offers if not is_example
        )
        is_unrelated = joined.error is not None and not has_key
        return points if is_unrelated and (points.location or is_example) else joined


def _without_sidecars(paths: Sequence[Path]) -> list[Path]:
    """Leave out a shapefile's other parts. A .dbf that comes without them is a table."""
    stems = {p.stem.casefold() for p in paths if p.suffix.lower() in (".shp", ".shx", ".prj")}
    parts = [path for path in paths if path.suffix.lower() == ".dbf"]
    sidecars = [path for path in parts if path.stem.casefold() in stems]
    sidecars += [path for path in paths if path.name.lower().endswith(_SIDECARS)]
    tables = {path.stem.casefold() for path in parts if path not in sidecars}
    orphans = [path for path in sidecars if path.stem.casefold() not in tables]
    if orphans and not any(path.suffix.lower() == ".shp" for path in paths):
        raise InputError(f"{orphans[0].name} is one part of a shapefile. Add its .shp file.")
    return [path for path in paths if path not in sidecars]


def _is_shaped_like_w(found: LabelledMatrix) -> bool:
    """Say whether a table's rows and columns are the same regions, as those of data are not."""
    if not found.matrix.nnz:
        return False
    if found.lists_islands:  # a square table, which data seldom are
        return len(found.ids) > 5 or not found.matrix.diagonal().any()
    starts = np.diff(found.matrix.indptr) > 0
    ends = np.bincount(found.matrix.indices, minlength=len(starts)) > 0
    is_crossing = found.matrix.nnz >= starts.sum() * ends.sum()  # as of regions and periods
    is_mutual = (starts & ends).mean() > 0.5
    return bool(is_mutual and found.matrix.nnz > starts.sum() and not is_crossing)


def _add_weights(
    found: Inspection, path: Path, options: Mapping[str, object], regions: Regions
) -> None:
    own = ReadContext({name.removeprefix("w_"): options.get(name) for name in _W_OPTIONS})
    context, found.weights_file = found.context, path
    if context.shapes is None:
        context.shapes = regions.data.geometry
    try:
        recipe = make_recipe("file", (), {"path": path.name, **own.options})
        links = links_in(path.read_bytes(), path.name, regions, own)
        found.weights = Weights(regions, recipe, links)
    except InputError as error:
        found.error = error
    context.offers += own.offers
    context.choices |= {"key": key_columns(regions), "w_sheet": own.choices.get("sheet", [])}
    used = {"key": own.options["key"], "w_sheet": own.used.get("sheet")}
    context.used |= {name: str(value) for name, value in used.items() if value}
