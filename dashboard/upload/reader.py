"""Trying to read what a user dropped on the page. Nothing changes until they accept it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from whichw.errors import InputError
from whichw.formatting import counted, listing
from whichw.regions.expressions import holds_numbers
from whichw.regions.io.context import Reading, Table, table_of
from whichw.regions.io.formats import holds_map
from whichw.regions.loading import read_regions
from whichw.regions.regions import Regions
from whichw.weighting.families.user_supplied import links_in
from whichw.weighting.io.matching import key_columns
from whichw.weighting.io.reader import is_weights_format
from whichw.weighting.recipe import make_recipe
from whichw.weighting.weights import Weights

from ..state.dataset import Dataset, require_numbers
from .file_kinds import is_plainly_w, is_w_of, without_sidecars
from .messages import in_menu_words
from .read_cache import ReadCache

POINTS, JOIN, WEIGHTS = "points", "join", "weights"
"""What a lone table can be."""

_W_OPTIONS = ("binary", "by_row", "key", "w_sheet")


class Sample(NamedTuple):
    title: str
    columns: list[tuple[str, str]]
    """Each column's name, and what it was read as."""
    rows: list[list[str]]


@dataclass(frozen=True, eq=False)
class UploadPreview:
    reading: Reading
    role: str = ""
    regions: Regions | None = None
    """New data, if the files hold any."""
    weights_file: Path | None = None
    weights: Weights | None = None
    error: InputError | None = None

    @classmethod
    def failed(cls, error: InputError) -> "UploadPreview":
        return cls(Reading({}), error=error)

    @property
    def notes(self) -> list[str]:
        return list(map(in_menu_words, self._notes))

    @property
    def _notes(self) -> list[str]:
        return [*self.reading.notes, *(self.weights.notes if self.weights else ())]

    @property
    def problem(self) -> str:
        return in_menu_words(str(self.error or ""))

    @property
    def marked(self) -> list[str]:
        """The regions at fault, or else those that a note is about."""
        if self.error and self.error.ids:
            return list(self.error.ids)
        return [id for note in self._notes for id in getattr(note, "ids", ())]

    @property
    def finding(self) -> str:
        parts = [self.regions.size_in_words] if self.regions else []
        if self.weights:
            parts.append(f"a W with {counted(self.weights.summary.links, 'link')}")
        return f"Found {listing(parts)}."

    @property
    def may_be_degrees(self) -> bool:
        if self.reading.shapes is None:
            return False
        return bool((abs(self.reading.shapes.total_bounds) <= [180, 90, 180, 90]).all())

    def samples(self, rows: int, columns: int) -> list[Sample]:
        """The first rows of the result, or of each file as it stands if there is none."""
        if (regions := self.regions) is None:
            return [_sample(t.name, t.frame, rows, columns, False) for t in self.reading.tables]
        frame = regions.data.drop(columns=regions.data.geometry.name)
        return [_sample(regions.name, frame, rows, columns, True)]


def _sample(name: str, frame: pd.DataFrame, rows: int, columns: int, is_typed: bool) -> Sample:
    size = f"{counted(len(frame), 'row')} and {counted(frame.shape[1], 'column')}"
    shown = frame.iloc[:, :columns]
    kinds = [("number" if holds_numbers(c) else "text") * is_typed for _, c in shown.items()]
    cells = [
        [f"{v:.10g}" if isinstance(v, float) else f"{v!s:.40}" for v in row.where(row.notna(), "")]
        for _, row in shown[:rows].astype(object).iterrows()
    ]
    return Sample(f"{name}: {size}", list(zip(shown.columns, kinds, strict=True)), cells)


def attempt(
    paths: Sequence[Path],
    options: Mapping[str, object],
    role: str,
    current: Dataset,
    shelf: ReadCache,
) -> UploadPreview:
    """``role`` says what a lone table is. If it is empty, the table's content decides."""
    trial = _attempt(paths, options, role, current, shelf)
    is_dbase = [path.suffix.lower() for path in paths] == [".dbf"]
    if trial.error and is_dbase and not (trial.reading.offers or trial.weights_file or role):
        text = f"{trial.error} Is {paths[0].name} one part of a shapefile? Add its .shp file."
        return replace(trial, error=InputError(text, trial.error.ids))
    return trial


def _attempt(
    paths: Sequence[Path],
    options: Mapping[str, object],
    role: str,
    current: Dataset,
    shelf: ReadCache,
) -> UploadPreview:
    trial = UploadPreview(Reading({k: v for k, v in options.items() if k not in _W_OPTIONS}))
    try:
        sources = without_sidecars(paths)
        matrices = [path for path in sources if is_weights_format(path)]
        maps = [path for path in sources if path not in matrices and holds_map(path)]
        tables = [path for path in sources if path not in maps + matrices]
        if len(sources) > 1 and not matrices:
            matrices = [path for path in tables if is_plainly_w(shelf.as_w(path))]
            tables = [path for path in tables if path not in matrices]
        if len(maps) > 1 or len(matrices) > 1 or len(maps + tables) > 2:
            raise InputError("Use at most one map, one table and one W at a time. Remove the rest.")
    except InputError as error:
        return replace(trial, error=error)
    if maps:
        trial = _loaded(trial, shelf, maps[0], next(iter(tables), None))
    elif len(tables) == 2:  # the one with coordinates or shapes is the map
        trials = [_loaded(trial, shelf, *pair) for pair in (tables, tables[::-1])]
        trial = max(trials, key=lambda each: (not each.error, _location(each) != ""))
    elif (
        tables and not matrices and (role == WEIGHTS if role else _is_w(shelf, tables[0], current))
    ):
        trial, matrices = replace(trial, role=WEIGHTS), tables
    elif tables:
        trial = _lone_table(trial, shelf, tables[0], role, current)
    if matrices and not trial.error:
        flags = {name.removeprefix("w_"): options.get(name) for name in _W_OPTIONS}
        trial = _with_weights(trial, matrices[0], flags, trial.regions or current.regions)
    return trial


def _loaded(
    trial: UploadPreview, shelf: ReadCache, source: Path | Table, table: Path | None
) -> UploadPreview:
    trial = replace(trial, reading=(reading := Reading(trial.reading.options)))
    try:
        main, extra = shelf.take(source, reading), table and shelf.take(table, reading)
        regions = read_regions(main, extra, reading)
        require_numbers(regions)
        return replace(trial, regions=regions)
    except InputError as error:
        return replace(trial, error=error)


def _is_w(shelf: ReadCache, path: Path, current: Dataset) -> bool:
    return is_plainly_w(found := shelf.as_w(path)) or is_w_of(found, current.ids)


def _location(trial: UploadPreview) -> str:
    """The column of a table that holds its shapes or its first coordinate."""
    return trial.reading.used.get("geometry") or trial.reading.used.get("x", "")


def _joined(trial: UploadPreview, shelf: ReadCache, path: Path, current: Dataset) -> UploadPreview:
    """A table for the data in use, which keep their ids, their key and their periods."""
    whole, options = current.whole, dict(trial.reading.options)
    if whole.periods:
        options.setdefault("time", whole.time_column)
    regions = whole if options.get("time") == whole.time_column else current.regions
    table = table_of(current.map_name, regions.frame.reset_index(drop=True))
    table = replace(table, index=whole.id_column, is_in_use=True, joined_by=whole.joined_by)
    return _loaded(replace(trial, role=JOIN, reading=Reading(options)), shelf, table, path)


def _lone_table(
    trial: UploadPreview, shelf: ReadCache, path: Path, role: str, current: Dataset
) -> UploadPreview:
    if role == JOIN:
        return _joined(trial, shelf, path, current)
    points = _loaded(replace(trial, role=POINTS), shelf, path, None)
    east, is_example = _location(points), bool(current.regions.credit)
    # Columns called x and y may as well be variables, if the user has a map to join them to.
    if role or (east and (east.lower() != "x" or is_example)):
        return points
    data = _joined(trial, shelf, path, current)
    has_key = "table_id" in data.reading.used or any(
        "table_id" in offer.options for offer in data.reading.offers if not is_example
    )
    if not data.error or has_key:
        return data
    return points if east or is_example else data


def _with_weights(
    trial: UploadPreview, path: Path, flags: Mapping[str, object], regions: Regions
) -> UploadPreview:
    trial, own = replace(trial, weights_file=path), Reading(flags)
    reading = trial.reading
    if reading.shapes is None:
        reading.shapes = regions.data.geometry
    try:
        recipe = make_recipe("file", (), {"path": path.name, **flags})
        links = links_in(path.read_bytes(), path.name, regions, own)
        trial = replace(trial, weights=Weights(regions, recipe, links))
    except InputError as error:
        trial = replace(trial, error=error)
    reading.offers += own.offers
    reading.choices |= {"key": key_columns(regions), "w_sheet": own.choices.get("sheet", [])}
    used = {"key": flags["key"], "w_sheet": own.used.get("sheet")}
    reading.used |= {name: str(value) for name, value in used.items() if value}
    return trial
