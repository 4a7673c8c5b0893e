"""`load`: from files or frames to checked regions."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from .. import limits
from ..errors import InputError
from ..phrases import listing
from . import joining, keys, panel, points
from .crs import crs_label, with_sound_crs
from .ids import ids_of
from .regions import Regions
from .shapes import sound_shapes
from .sources.formats import read_file
from .sources.numbers import is_missing, typed
from .sources.reading import Reading, Table, check_size, table_of

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def load(
    source: Source,
    *,
    id: str | None = None,
    layer: str | None = None,
    table: Source | None = None,
    table_id: str | None = None,
    sheet: str | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Regions:
    """Read a map of polygons or points, with its data. The notes say what was guessed or mended.

    Parameters
    ----------
    source : path, GeoDataFrame or DataFrame
        A map, or a table with coordinates.
    id : str, optional
        The column that names each region. By default, a frame's own index, or else a column that
        looks like an id, or else the row number.
    layer, sheet : str, optional
        Which map or sheet to read, in a file that holds several.
    table : path or DataFrame, optional
        Data to join to the map by id.
    table_id : str, optional
        The table's column of ids. By default, the one that matches the most regions.
    time : str, optional
        The column of periods, which makes the data a panel.
    x, y : str, optional
        A table's coordinates. Guessed when their names are plain, such as lon and lat.
    crs : int, str or pyproj.CRS, optional
        What the coordinates are in, such as 4326, or "none". It overrides the file's own.
    decimal : {".", ","}, optional
        Settles numbers such as 1,234, when nothing else in the file does.
    encoding : str, optional
        For text that is not Unicode. The default is Windows-1252.
    """
    columns = {"id": id, "table_id": table_id, "time": time, "x": x, "y": y}
    parts = {"layer": layer, "sheet": sheet, "crs": crs, "decimal": decimal, "encoding": encoding}
    return read_regions(source, table, Reading(columns | parts))


def read_regions(source: Source | Table, table: Source | None, reading: Reading) -> Regions:
    main = _table(source, "the map", reading)
    extra = None if table is None else _table(table, "the table", reading)
    columns = dict.fromkeys(column for each in reading.tables[::-1] for column in each.frame)
    time = reading.given("time", columns, (extra or main).name, "column")
    coordinates = points.coordinate_columns(main, reading) if main.shapes is None else None
    id, table_id = _key_columns(main, extra, time, reading)
    _refuse_idle_options(reading)

    own = typed(main, (id, time), reading)
    if coordinates and id:
        own = points.without_totals(own, id, coordinates, main.name, reading)
    own = _by_id(own, id, main.name)
    if coordinates:
        given = points.points_of(own, *coordinates, reading)
    else:
        given = gpd.GeoSeries(main.shapes).set_axis(own.index)
    reading.shapes = given
    own = _by_period(own, id, time, main.name)
    if time in main.frame:
        given = panel.one_shape_each(given, main.name)
    limits.REGIONS.check(len(given), "The map has")
    shapes = sound_shapes(given, main.name, reading.notes)
    shapes = with_sound_crs(shapes, reading.options.get("crs"), main.name, reading.notes)
    reading.shapes, reading.used["crs"] = shapes, crs_label(shapes.crs)

    parts = {main.name: own[own.index.get_level_values(0).isin(shapes.index)]}
    if extra is not None and table_id is not None:
        rows = typed(extra, (table_id, time), reading)
        rows = rows.set_axis(ids_of(rows[table_id]))
        pair = f"{table_id} to {id}"
        rows = joining.matched_rows(rows, shapes.index, extra.name, pair, reading.notes)
        rows = _by_period(rows, table_id, time, extra.name).drop(columns=table_id)
        parts[extra.name + " " * (extra.name == main.name)] = rows
    frame = _combined(parts, shapes, id, time, reading.notes)
    name = main.name if extra is None else f"{main.name} with {extra.name}"
    return Regions(frame, reading.notes, name=name, id_column=id, time=time)


def _table(source: Source | Table, role: str, reading: Reading) -> Table:
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = table_of(role, source)
        check_size(role, *table.frame.shape)
    elif isinstance(source, str | os.PathLike):
        table = read_file(Path(source).expanduser(), Path(source).name, reading)
    else:
        raise InputError(f"Give a path or a GeoDataFrame, not a {type(source).__name__}.")
    # A backtick quotes a name in a formula, so it cannot be part of one.
    frame = table.frame.rename(columns=lambda column: str(column).replace("`", "'"))
    if frame.columns.has_duplicates:
        repeated = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"Several columns of {table.name} are named {repeated}. Rename them.")
    index = frame.index
    if isinstance(source, pd.DataFrame) and isinstance(index, pd.MultiIndex):
        frame = frame.drop(columns=list(index.names), errors="ignore").reset_index()
    elif index.name is not None or not pd.api.types.is_integer_dtype(index):
        table = replace(table, index=_column_for(index, frame))
        if table.index not in frame:
            frame = pd.concat([pd.DataFrame({table.index: index}, index), frame], axis=1)
    reading.tables.append(replace(table, frame=frame.reset_index(drop=True)))
    if len(reading.tables) == 1:
        reading.shapes = table.shapes
    return reading.tables[-1]


def _column_for(index: pd.Index, frame: pd.DataFrame) -> str:
    """The column that repeats the index, or else a free name for it."""
    ids, name = ids_of(index), str(index.name or "id")
    for column in sorted(frame, key=lambda column: column != name):
        if ids_of(frame[column].iloc[:1]).equals(ids[:1]) and ids_of(frame[column]).equals(ids):
            return str(column)
    while name in frame:
        name += "_"
    return name


def _key_columns(
    main: Table, extra: Table | None, time: str | None, reading: Reading
) -> tuple[str | None, str | None]:
    id = reading.given("id", main.frame.columns, main.name, "column") or main.index
    table_id = None
    if extra is not None:
        table_id = reading.given("table_id", extra.frame.columns, extra.name, "column")
        if id is None or table_id is None:
            id, table_id = keys.suggest_keys(main, extra, id, table_id, time)
        reading.used["table_id"] = table_id
    elif id is None:
        id = keys.guess_id(main.frame, time)
        if id is None and time is not None:
            raise InputError("A panel needs a column that names each region. Set the option id.")
        way = f"the column {id}" if id else "row number"
        reading.notes.append(f"No id was named, so regions go by {way}.")
    if time is not None and time in (id, table_id):
        raise InputError(f"{time} cannot name both the regions and the periods.")
    if id is not None:
        reading.used["id"] = id
    return id, table_id


def _refuse_idle_options(reading: Reading) -> None:
    """An option that would change nothing is a misunderstanding, better said than passed over."""
    needs = {"table_id": "a table", "sheet": "a workbook", "layer": "a file with layers"}
    for option, need in (needs | dict.fromkeys("xy", "a table of points")).items():
        if reading.options.get(option) is not None and option not in reading.choices:
            raise InputError(f"The option {option} needs {need}, and there is none. Leave it out.")


def _by_id(rows: pd.DataFrame, id: str | None, name: str) -> pd.DataFrame:
    ids = ids_of(range(1, len(rows) + 1) if id is None else rows[id])
    if (ids == "").any():
        raise InputError(
            f"In {name}, the id column {id} is blank in rows {listing(rows.index[ids == ''] + 1)}. "
            "Fill it in, or use another column."
        )
    return rows.set_axis(ids)


def _by_period(rows: pd.DataFrame, id: str | None, time: str | None, name: str) -> pd.DataFrame:
    """Rows that are indexed by id, with the period added if they have one. None may repeat."""
    if time not in rows:
        if (repeats := rows.index[rows.index.duplicated()].unique()).size:
            cure = "Each region needs one row: merge those rows, or use another column."
            if periods := keys.guess_time(rows, rows.index):
                cure = f"If its rows are periods, set the option time to {periods}."
            raise InputError(
                f"In {name}, the id column {id} repeats {listing(repeats)}. {cure}", repeats
            )
        return rows
    if (undated := rows.index[rows[time].map(is_missing).to_numpy(bool)].unique()).size:
        raise InputError(f"In {name}, {time} is blank for {listing(undated)}. Fill it in.", undated)
    index = pd.MultiIndex.from_arrays([rows.index, ids_of(rows[time])])
    if (repeats := index[index.duplicated()].unique()).size:
        pairs = listing(f"{region} in {period}" for region, period in repeats)
        raise InputError(
            f"{name} has several rows for {pairs}. Keep one for each region and period.",
            repeats.unique(0),
        )
    return rows.set_axis(index).drop(columns=time)


def _combined(
    parts: dict[str, pd.DataFrame],
    shapes: gpd.GeoSeries,
    id: str | None,
    time: str | None,
    notes: list[str],
) -> gpd.GeoDataFrame:
    """One row for each region, or for each period and region, with gaps as missing values."""
    long = {name: rows.index for name, rows in parts.items() if rows.index.nlevels > 1}
    ids = pairs = shapes.index
    if long:
        periods = panel.in_order(period for index in long.values() for period in index.unique(1))
        check_size("The panel", len(ids) * len(periods), sum(r.shape[1] for r in parts.values()))
        for name, index in long.items():
            notes += panel.gap_notes(index, periods, name)
        pairs = pd.MultiIndex.from_product([periods, ids]).swaplevel()
        ids = pd.Index(pairs.get_level_values(0), dtype=object)
    frame, *added = (
        rows.reindex(pairs if name in long else ids).reset_index(drop=True)
        for name, rows in parts.items()
    )
    for rows in added:
        frame = joining.side_by_side(frame, rows.rename(columns={id: f"{id}_table"}), notes)
    if id is not None:
        frame[id] = ids.to_numpy()
        if added:
            frame.insert(0, id, frame.pop(id))
    if long:
        frame.insert(0, time, pairs.get_level_values(1))
    column = shapes.name or "geometry"
    while column in frame:
        column += "_"
    frame[column] = shapes.reindex(ids).array
    return gpd.GeoDataFrame(frame.set_axis(ids), geometry=column, crs=shapes.crs)
