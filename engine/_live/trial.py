"""Trying to read what a user dropped on the page. Nothing changes until they accept it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..phrases import counted, listing
from ..regions.expressions import holds_numbers
from ..regions.ids import match_ids
from ..regions.loading import read_regions
from ..regions.regions import Regions
from ..regions.sources.formats import holds_map
from ..regions.sources.reading import Reading, Table, table_of
from ..weighting.building import build
from ..weighting.exchange.reading import is_weights_format, read_weights
from ..weighting.recipe import make_recipe
from ..weighting.weights import Weights
from .dataset import Dataset, require_numbers
from .shelf import Shelf

POINTS, JOIN, WEIGHTS = "points", "join", "weights"
"""What a lone table can be."""

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")
_W_OPTIONS = ("binary", "by_row")


class Sample(NamedTuple):
    title: str
    columns: list[tuple[str, str]]
    """Each column's name, and what it was read as."""
    rows: list[list[str]]


@dataclass(frozen=True, eq=False)
class Trial:
    reading: Reading
    role: str = ""
    regions: Regions | None = None
    """New data, if the files hold any."""
    weights_file: Path | None = None
    weights: Weights | None = None
    error: InputError | None = None

    @classmethod
    def failed(cls, error: InputError) -> "Trial":
        return cls(Reading({}), error=error)

    @property
    def notes(self) -> list[str]:
        return [*self.reading.notes, *(self.weights.notes if self.weights else ())]

    @property
    def marked(self) -> list[str]:
        """The regions at fault, or else those that a note is about."""
        if self.error and self.error.ids:
            return list(self.error.ids)
        return [id for note in self.notes for id in getattr(note, "ids", ())]

    @property
    def finding(self) -> str:
        parts = [self.regions._size] if self.regions else []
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
        frame = regions._frame.drop(columns=regions._frame.geometry.name)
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
    paths: Sequence[Path], options: Mapping[str, object], role: str, current: Dataset, shelf: Shelf
) -> Trial:
    """``role`` says what a lone table is. If it is empty, the table's content decides."""
    trial = Trial(Reading({k: v for k, v in options.items() if k not in _W_OPTIONS}))
    try:
        sources = _without_sidecars(paths)
        maps = [path for path in sources if holds_map(path)]
        matrices = [path for path in sources if path not in maps and is_weights_format(path)]
        tables = [path for path in sources if path not in maps + matrices]
        if len(maps) > 1 or len(matrices) > 1 or len(maps + tables) > 2:
            raise InputError("Use at most one map, one table and one W at a time. Remove the rest.")
    except InputError as error:
        return replace(trial, error=error)
    if maps:
        trial = _loaded(trial, shelf, maps[0], next(iter(tables), None))
    elif len(tables) == 2:  # the one with coordinates is the map
        trials = [_loaded(trial, shelf, *pair) for pair in (tables, tables[::-1])]
        trial = max(trials, key=lambda each: (not each.error, "x" in each.reading.used))
    elif tables and not matrices and (role == WEIGHTS if role else _is_w(tables[0], current)):
        trial, matrices = replace(trial, role=WEIGHTS), tables
    elif tables:
        trial = _lone_table(trial, shelf, tables[0], role, current)
    if matrices and not trial.error:
        flags = {name: options.get(name) for name in _W_OPTIONS}
        trial = _with_weights(trial, matrices[0], flags, trial.regions or current.regions)
    return trial


def _without_sidecars(paths: Sequence[Path]) -> list[Path]:
    stems = {path.stem.casefold() for path in paths if path.suffix.lower() == ".shp"}
    sidecars = [path for path in paths if path.name.lower().endswith(_SIDECARS)]
    if sidecars and not stems:
        raise InputError(f"{sidecars[0].name} is one part of a shapefile. Add its .shp file.")
    return [path for path in paths if path not in sidecars]


def _loaded(trial: Trial, shelf: Shelf, source: Path | Table, table: Path | None) -> Trial:
    trial = replace(trial, reading=(reading := Reading(trial.reading.options)))
    try:
        main, extra = shelf.take(source, reading), table and shelf.take(table, reading)
        regions = read_regions(main, extra, reading)
        require_numbers(regions)
        return replace(trial, regions=regions)
    except InputError as error:
        return replace(trial, error=error)


def _is_w(path: Path, current: Dataset) -> bool:
    """Read as a list of links, a table of data would have its values among the ids."""
    try:
        ids = read_weights(path.read_bytes(), path.name).ids
    except InputError:
        return False
    return bool((match_ids(current.ids, ids, "").places >= 0).mean() > 0.9)


def _lone_table(trial: Trial, shelf: Shelf, path: Path, role: str, current: Dataset) -> Trial:
    def as_points() -> Trial:
        return _loaded(replace(trial, role=POINTS), shelf, path, None)

    def as_data() -> Trial:
        frame = current.regions.frame.reset_index(drop=True)
        return _loaded(replace(trial, role=JOIN), shelf, table_of(current.map_name, frame), path)

    if role:
        return as_points() if role == POINTS else as_data()
    points, is_example = as_points(), bool(current.regions.credit)
    # Columns called x and y may as well be variables, if the user has a map to join them to.
    east = points.reading.used.get("x")
    if east and (east.lower() != "x" or is_example):
        return points
    data = as_data()
    return (
        points
        if data.error and (east or is_example) and "table_id" not in data.reading.used
        else data
    )


def _with_weights(trial: Trial, path: Path, flags: Mapping[str, object], regions: Regions) -> Trial:
    trial = replace(trial, weights_file=path)
    if trial.reading.shapes is None:
        trial.reading.shapes = regions._frame.geometry
    try:
        recipe = make_recipe("file", (), {"path": path.name, **flags})
        return replace(trial, weights=build(regions, recipe, lambda _: path.read_bytes()))
    except InputError as error:
        return replace(trial, error=error)
