"""`load`: from files or frames to checked regions."""

from dataclasses import replace
from typing import Any

import geopandas as gpd

from .. import limits
from ..errors import InputError
from . import joining, keys, panel, points
from .crs import crs_label, with_sound_crs
from .ids import ids_of
from .indexing import by_id, by_period
from .regions import Regions
from .shapes import sound_shapes
from .sources.numbers import typed
from .sources.opening import Source, opened
from .sources.reading import Reading, Table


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
    if decimal not in (None, ".", ","):
        raise InputError(f'The option decimal must be "." or ",", not {decimal!r:.20}.')
    columns = {"id": id, "table_id": table_id, "time": time, "x": x, "y": y}
    parts = {"layer": layer, "sheet": sheet, "crs": crs, "decimal": decimal, "encoding": encoding}
    return read_regions(source, table, Reading(columns | parts))


def read_regions(source: Source | Table, table: Source | None, reading: Reading) -> Regions:
    main = opened(source, "the map", reading)
    extra = None if table is None else opened(table, "the table", reading)
    columns = dict.fromkeys(column for each in reading.tables[::-1] for column in each.frame)
    time = reading.given("time", columns, (extra or main).name, "column")
    if extra and time in extra.frame and time in main.frame and main.frame[time].nunique() < 2:
        main = replace(main, frame=main.frame.rename(columns={time: f"{time}_map"}))  # its vintage
    coordinates = points.coordinate_columns(main, reading) if main.shapes is None else None
    id, table_id = _key_columns(main, extra, time, reading)
    _refuse_idle_options(reading)

    if coordinates and id:
        main = points.without_totals(main, id, coordinates, reading)
    own = by_id(typed(main, (id, time), reading), id, main.name)
    if coordinates:
        given = points.points_of(own, *coordinates, reading)
    else:
        given = gpd.GeoSeries(main.shapes).set_axis(own.index)
    reading.shapes = given
    own = by_period(own, id, time, main.name)
    if time in main.frame:
        given = panel.one_shape_each(given, main.name)
    limits.REGIONS.check(len(given), "The map has")
    shapes = sound_shapes(given, main.name, reading.notes)
    shapes = with_sound_crs(shapes, reading.options.get("crs"), main.name, reading.notes)
    reading.shapes, reading.used["crs"] = shapes, crs_label(shapes.crs)

    parts = [(main.name, own[own.index.get_level_values(0).isin(shapes.index)])]
    if extra is not None and table_id is not None:
        rows, pair = extra.frame.set_axis(ids_of(extra.frame[table_id])), f"{table_id} to {id}"
        rows = joining.matched_rows(rows, shapes.index, extra.name, pair, reading.notes)
        # Typed after matching, so that text in a row that is left out spoils no column.
        rows = typed(replace(extra, frame=rows), (table_id, time), reading)
        rows = by_period(rows, table_id, time, extra.name).drop(columns=table_id)
        parts.append((extra.name, rows))
    frame = joining.combined(parts, shapes, id, time, reading.notes)
    name = main.name if extra is None else f"{main.name} with {extra.name}"
    return Regions(frame, reading.notes, name=name, id_column=id, time=time)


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
