"""Telling some files apart as a map, a table and a W, and loading them as far as they go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ..caching import LRUCache
from ..errors import InputError
from ..regions.boundaries import boundaries
from ..regions.boundary_files import BOUNDARIES, countries_with_provinces, title_of
from ..regions.ids import match_ids
from ..regions.io.context import Offer, ReadContext, SourceTable, table_of
from ..regions.io.formats import holds_map, read_file
from ..regions.loading import read_regions
from ..regions.official import tidy_official_table
from ..regions.place_matching import LikelyMap, likely_map
from ..regions.regions import Regions
from ..regions.simulated import SIMULATED
from ..regions.space import Space
from .families.user_supplied import links_in
from .io.matching import is_scrambled, key_columns
from .io.matrix import LabelledMatrix
from .io.reader import is_weights_format, read_weights
from .recipe import make_recipe
from .weights import Weights

_SIDECARS = (".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")
_W_OPTIONS = ("binary", "by_row", "key", "w_sheet")
_AFTER_READING = (
    "id",
    "table_id",
    "x",
    "y",
    "crs",
    "decimal",
    "codes",
    "missing",
    "dates",
    "matches",
    "boundaries",
    "country",
    "geometry",
)
"""The options that change nothing in how a file is read."""


@dataclass(eq=False)
class Inspection:
    """What some files hold. After an error, ``context`` still has the choices that may mend it."""

    context: ReadContext = field(default_factory=lambda: ReadContext({}))
    role: str = ""
    """What a lone table was taken for: "points", "join" (to the data in use), "boundaries" (data
    for a built-in map), "no_map" or "weights"."""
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
        ``boundaries`` and ``country`` choose a built-in map. ``role`` says what a lone table is.
        If it is empty, the table's content decides.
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
                found = self._load_lone_table(
                    loading, tables[0], role, current, shown, bool(matrices)
                )
        if matrices and not found.error:
            if not (found.regions or current.space.has_map or current.recipe):
                found.regions = _undrawn(current)  # its first file gives the network
            _add_weights(found, matrices[0], options, found.regions or shown)
        if matrices and not role and found.role == "points" and _has_no_locations(found):
            return self.inspect(current, period, options, "no_map")
        is_dbase = [path.suffix.lower() for path in self._paths] == [".dbf"]
        has_offers = any("role" not in offer.options for offer in found.context.offers)
        if found.error and is_dbase and not (has_offers or found.weights_file or role):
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
        main: Path | SourceTable | pd.DataFrame,
        table: Path | None,
        role: str = "",
    ) -> Inspection:
        context = ReadContext(options)
        try:
            source = self._read(main, context) if isinstance(main, Path) else main
            regions = read_regions(source, table and self._read(table, context), context)
            regions.require_numbers()
        except InputError as error:
            return Inspection(context, role, error=error)
        return Inspection(context, role, regions)

    def _load_as_panel_if_long(
        self,
        options: Mapping[str, object],
        main: Path | pd.DataFrame,
        table: Path | None,
        role: str,
    ) -> Inspection:
        """Load a table. If its regions repeat by period, read a panel, unless told not to."""
        found = self._load(options, main, table, role)
        for offer in found.context.offers if "time" not in options else ():
            if "time" in offer.options and (found.error or "id" in offer.options):
                return self._load({**offer.options, **options}, main, table, role)
        return found

    def _likely_map(
        self, options: Mapping[str, object], path: Path, is_asked: bool
    ) -> LikelyMap | None:
        context = ReadContext(options)
        if isinstance(table := self._read(path, context), Path):
            return None
        try:
            frame = tidy_official_table(table, context).frame
        except InputError:  # loading will say why
            return None
        return likely_map(frame.rename(columns=str), is_asked=is_asked)

    def _on_boundaries(
        self, options: Mapping[str, object], path: Path, likely: LikelyMap | None
    ) -> Inspection:
        name = str(options.get("boundaries") or (likely.name if likely else "countries"))
        country = options.get("country", likely and likely.country) if name == "provinces" else None
        found = self._load_as_panel_if_long(
            options, boundaries(name, str(country) if country else None), path, "boundaries"
        )
        found.context.choices["boundaries"] = list(BOUNDARIES)
        found.context.used["boundaries"] = name
        if name == "provinces":
            found.context.choices["country"] = list(countries_with_provinces())
            found.context.used["country"] = str(country or "")
        return found

    def _without_map(self, options: Mapping[str, object], path: Path) -> Inspection:
        found = self._load_as_panel_if_long({**options, "geometry": False}, path, None, "no_map")
        if likely := self._likely_map(options, path, False):
            title = title_of(
                likely.name, boundaries(likely.name, likely.country)[BOUNDARIES[likely.name].id]
            )
            found.context.offers.append(
                Offer(f"Put it on the map: {title}", {"role": "boundaries"})
            )
        return found

    def _joined(
        self, options: Mapping[str, object], path: Path, whole: Regions, shown: Regions
    ) -> Inspection:
        """Join a table to the data in use."""
        given = {"time": whole.time_column, **options} if whole.periods else options
        regions, space = whole if given.get("time") == whole.time_column else shown, whole.space
        main = table_of(whole.map_name, regions.data.reset_index(drop=True))
        main = replace(main, index=whole.id_column, is_in_use=True, joined_by=whole.joined_by)
        if space.boundaries and whole.id_column == BOUNDARIES[space.boundaries].id:
            main = replace(main, boundaries=space.boundaries)
        found = self._load({**given, "geometry": space.has_map}, main, path, "join")
        if found.regions and not space.has_map:
            found.regions.recipe, found.regions.space.first_links = whole.recipe, space.first_links
        return found

    def _load_lone_table(
        self,
        options: Mapping[str, object],
        path: Path,
        role: str,
        whole: Regions,
        shown: Regions,
        has_w: bool,
    ) -> Inspection:
        """Take a table for points, or for data on the map in use, a built-in map or none."""
        if role == "join":
            return self._joined(options, path, whole, shown)
        if role == "boundaries":
            return self._on_boundaries(options, path, self._likely_map(options, path, True))
        if role == "no_map":
            return self._without_map(options, path)
        points = self._load(options, path, None, "points")
        # Columns called x and y may as well be variables, if the user has a map to join them to.
        if role or points.location.lower() not in ("", "x"):
            return points
        likely = self._likely_map(options, path, False)
        if points.location and likely and likely.could_be_chance:
            likely = None
        if points.location and _is_example(whole) and not likely:
            return points
        joined = self._joined(options, path, whole, shown)
        is_unrelated = _is_unrelated(joined, whole, has_w)
        if has_w and (is_unrelated or not whole.space.has_map) and (likely or not points.location):
            return self._without_map(options, path)
        if likely and (is_unrelated or _is_example(whole) or whole.space.boundaries):
            found = self._on_boundaries(options, path, likely)
            ids = set(found.regions.ids if found.regions else ())
            if whole.space.boundaries:
                is_unrelated |= not ids <= set(whole.ids)
            if is_unrelated or (joined.regions and len(ids) > 2 * _joined_count(joined, whole)):
                return found
        found = points if is_unrelated and (points.location or _is_example(whole)) else joined
        if found.error and is_unrelated and found.context.tables:
            found.context.offers.append(Offer("Use it with no map", {"role": "no_map"}))
        return found


def _has_no_locations(points: Inspection) -> bool:
    """Say whether the columns x and y are variables: they fail as places, or W ignores them."""
    if points.location.lower() != "x":
        return False
    return points.regions is None or bool(
        points.weights and is_scrambled(points.weights.links.matrix, points.regions.space)
    )


def _is_example(regions: Regions) -> bool:
    """Say whether data came with whichw. A user's table on a built-in map has a credit too."""
    is_own = regions.space.boundaries and not regions.name.startswith(SIMULATED)
    return bool(regions.credit) and not is_own


def _joined_count(joined: Inspection, whole: Regions) -> int:
    """Count the regions to which a join gave any value. If it adds no column, that is all."""
    if joined.regions is None:
        return 0
    added = joined.regions.data.drop(columns=whole.data.columns, errors="ignore")
    return int(added.index[added.notna().any(axis=1)].nunique()) if added.shape[1] else len(whole)


def _is_unrelated(joined: Inspection, whole: Regions, has_w: bool) -> bool:
    """Say whether a table has nothing to do with the data in use."""
    if whole.name.startswith(SIMULATED):
        return True
    if _is_example(whole) and has_w:  # a few of its ids can match by chance
        return _joined_count(joined, whole) < 0.9 * len(whole)
    offers = () if _is_example(whole) else joined.context.offers
    has_key = "table_id" in joined.context.used or any("table_id" in o.options for o in offers)
    return joined.error is not None and not has_key


def _undrawn(regions: Regions) -> Regions:
    """Make regions with no map afresh, so that the next W lays them out."""
    points = np.full(len(regions), shapely.Point(0, 0))
    space = Space(points, None, regions.ids, has_map=False)
    id, time = regions.id_column, regions.time_column
    return Regions(
        regions.data, regions.notes, name=regions.name, id_column=id, time=time, space=space
    )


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
    is_crossing &= not (starts & ends).all()  # flows between all, and within each
    is_mutual = (starts & ends).mean() > 0.5
    return bool(is_mutual and found.matrix.nnz > starts.sum() and not is_crossing)


def _add_weights(
    found: Inspection, path: Path, options: Mapping[str, object], regions: Regions
) -> None:
    own = ReadContext({name.removeprefix("w_"): options.get(name) for name in _W_OPTIONS})
    context, found.weights_file = found.context, path
    if context.shapes is None and regions.space.has_map:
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
