"""`load`: from files or frames to checked regions."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .. import limits
from ..errors import InputError
from ..formatting import choices, counted, listing
from ..options import Option
from . import join, keys, panel, periods, place_join, table_geometry
from .borders import touching
from .boundary_files import BOUNDARIES, MARK, names_of, title_of
from .crs import crs_label, with_checked_crs
from .ids import ids_of
from .io.columns import named_as_missing, typed
from .io.context import Offer, ReadContext, SourceTable, check_size, table_of
from .io.decoding import is_encoding
from .io.formats import read_file
from .join_keys import suggest_keys
from .load_options import LOAD_OPTIONS
from .official import tidy_official_table
from .regions import Regions
from .shapes import sound_shapes
from .space import Space

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_GEOMETRY = Option(name="geometry", kind=bool, default=True, label="", help="")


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
    missing: str | Iterable[object] | None = None,
    codes: str | None = None,
    dates: str | None = None,
    matches: str | Mapping[str, str] | None = None,
    geometry: bool = True,
) -> Regions:
    """Read a map of polygons or points, with its data. The notes say what was guessed or mended.

    Parameters
    ----------
    source : path, GeoDataFrame or DataFrame
        A map, or a table with coordinates or a column of WKT. One of the `boundaries` is matched
        to ``table`` by codes or names, and cut to the regions that have a row.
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
        The column of periods, which makes the data a panel. If years are columns, a name for them.
    x, y : str, optional
        A table's coordinates. Guessed when their names are plain, such as lon and lat.
    crs : int, str or pyproj.CRS, optional
        What the coordinates are in, such as 4326, or "none". It overrides the file's own.
    decimal : {".", ","}, optional
        Settles numbers such as 1,234, when nothing else in the file does.
    encoding : str, optional
        For text that is not Unicode. The default is Windows-1252.
    missing : list, optional
        More cells that mean no value, such as ``["n.d.", -1]``; or one text, parted by semicolons.
    codes : {"missing", "number"}, optional
        What to make of top, bottom and missing-value codes, such as 250,000+, <5 and −999. Until
        it is set, a column that has some cannot be used.
    dates : {"dmy", "mdy"}, optional
        Settles periods such as 2/1/2020, when their order depends on it.
    matches : dict, optional
        For one of the `boundaries`: the code or name of the region that a misspelt place means.
    geometry : bool
        With False, the data have no map, and W must come from a file or from the columns.

    Returns
    -------
    Regions

    Examples
    --------
    >>> ww.load(ww.example("baltim").frame, id="STATION").ids[:3]
    ('1', '2', '3')
    """
    columns = {"id": id, "table_id": table_id, "time": time, "x": x, "y": y}
    parts = {"layer": layer, "sheet": sheet, "crs": crs, "decimal": decimal, "encoding": encoding}
    cells = {"missing": named_as_missing(missing), "codes": codes, "dates": dates}
    places = {"matches": matches, "geometry": _GEOMETRY.checked(geometry, "load")}
    return read_regions(source, table, ReadContext(columns | parts | cells | places))


def read_regions(
    source: Source | SourceTable, table: Source | None, context: ReadContext
) -> Regions:
    """Do the work of `load`, and record in ``context`` what was found on the way."""
    _check_options(context)
    main = _opened(source, "the map", context)
    extra = None if table is None else _opened(table, "the table", context)
    main, extra, time = _with_periods(main, extra, context)
    has_map = context.options.get("geometry") is not False
    if main.boundaries and has_map:
        return _on_boundaries(main, extra, time, context)
    drawn = table_geometry.shape_column(main, context) if has_map else None
    is_points = has_map and main.shapes is None and drawn is None
    coordinates = table_geometry.coordinate_columns(main, context) if is_points else None
    named = replace(main, frame=main.frame.drop(columns=drawn)) if drawn else main
    id, key, table_id = _key_columns(named, extra, time, context)
    _refuse_idle_options(context)

    if id and (coordinates or not has_map):
        main = table_geometry.without_totals(main, id, coordinates or (), context)
    rows = panel.by_id(main.frame, id, main.name)
    own = rows.drop(columns=drawn) if drawn else rows
    own = typed(replace(main, frame=own), (id, time), context)
    if not has_map:
        given = gpd.GeoSeries([shapely.Point(0, 0)] * len(own), own.index)
    elif coordinates:
        given = table_geometry.points_of(own, *coordinates, context)
    elif drawn:
        given = table_geometry.shapes_in(rows, drawn, main.name)
    else:
        given = gpd.GeoSeries(main.shapes).set_axis(own.index)
    context.shapes = given if has_map else None
    own = panel.by_period(own, id, time, main.name, context)
    if time in main.frame:
        given = panel.one_shape_each(given, main.name)
    limits.REGIONS.check(len(given), "The map has")
    shapes = sound_shapes(given, main.name, context.notes if has_map else [])
    if has_map:
        shapes = with_checked_crs(shapes, context.options.get("crs"), main.name, context.notes)
        context.shapes, context.used["crs"] = shapes, crs_label(shapes.crs)

    if len(shapes) < len(given):
        own = own[own.index.get_level_values(0).isin(shapes.index)]
    parts = [(main.name, own)]
    if extra is not None and table_id is not None:
        firsts = rows[key][~rows.index.duplicated()][shapes.index]
        own_keys = pd.Series(ids_of(firsts), shapes.index)
        if not own_keys.is_unique:
            raise InputError(
                f"In {main.name}, {key} repeats {listing(own_keys[own_keys.duplicated()].unique())}"
                ", so it cannot be the key. Choose others with the options id and table_id."
            )
        rows, pair = extra.frame.set_axis(ids_of(extra.frame[table_id])), f"{table_id} to {key}"
        rows = join.matched_rows(rows, own_keys, extra.name, pair, context.notes)
        parts.append(
            (extra.name, _typed_rows(extra, rows, table_id, time, context).drop(columns=table_id))
        )
    regions = _regions_of(parts, shapes, id, time, context, has_map=has_map)
    regions.joined_by = (key, table_id) if key and table_id else None
    return regions


def _typed_rows(
    table: SourceTable, rows: pd.DataFrame, id: str, time: str | None, context: ReadContext
) -> pd.DataFrame:
    """Type the rows that matched, so that text in a row that is left out spoils no column."""
    rows = typed(replace(table, frame=rows), (id, time), context)
    return panel.by_period(rows, id, time, table.name, context)


def _regions_of(
    parts: list[tuple[str, pd.DataFrame]],
    shapes: gpd.GeoSeries,
    id: str | None,
    time: str | None,
    context: ReadContext,
    boundaries: str = "",
    has_map: bool = True,
) -> Regions:
    frame = join.combined(parts, shapes, id, time, context)
    if named_as_missing(context.options.get("missing")) and "missing" not in context.used:
        context.notes.append(
            "No cell holds what was named as missing. Part several values by semicolons."
        )
    space = Space(shapes.to_numpy(), shapes.crs, shapes.index.tolist(), boundaries, has_map)
    name = " with ".join(name for name, _ in parts)
    return Regions(frame, context.notes, name=name, id_column=id, time=time, space=space)


def _on_boundaries(
    main: SourceTable, extra: SourceTable | None, time: str | None, context: ReadContext
) -> Regions:
    """Load a built-in map. Its ids are its codes, unless the user names another column."""
    added, code = [], main.index
    if extra is None:
        main = place_join.cut_to(main, np.ones(len(main.frame), bool), context.notes)
    else:
        main, rows, column = place_join.joined_to_places(main, extra, time, context)
    _refuse_idle_options(context)
    id = context.given("id", main.frame.columns, main.name, "column") or code
    del context.choices["id"]  # a preview need not offer it
    own = panel.by_id(main.frame, id, main.name)
    shapes = gpd.GeoSeries(main.shapes).set_axis(own.index)
    if extra is not None:
        ids = pd.Series(own.index, own[code].to_numpy(object))
        rows = rows.set_axis(pd.Index(ids[~ids.index.duplicated()][rows.index], dtype=object))
        context.shapes = shapes
        added = [(extra.name, _typed_rows(extra, rows, column, time, context))]
    own = panel.by_period(own, id, time, main.name, context)
    shapes = context.shapes = sound_shapes(
        shapes[~shapes.index.duplicated()], main.name, context.notes
    )
    regions = _regions_of([(main.name, own), *added], shapes, id, time, context, main.boundaries)
    regions.credit = BOUNDARIES[main.boundaries].credit
    islands = np.diff(touching(regions.space, False, 0.0).indptr) == 0
    if islands.any():
        nearest = f"knn(k={min(5, len(regions) // 3 + 1)})"
        regions.recipe = 'queen(islands="link")' if islands.mean() < 0.05 else nearest
        verb = "touches" if islands.sum() == 1 else "touch"
        regions.notes += (
            f"{counted(int(islands.sum()), 'region')} {verb} no other, so {regions.recipe} suits "
            "this map better than contiguity alone.",
        )
    return regions


def _check_options(context: ReadContext) -> None:
    for option in LOAD_OPTIONS:
        value = context.options.get(option.name)
        if option.choices and value not in (None, *option.choices):
            raise InputError(
                f"The option {option.name} must be {option.allowed}, not {value!r:.20}."
            )
    if (encoding := context.options.get("encoding")) is not None and not is_encoding(encoding):
        raise InputError(f"There is no encoding {encoding!r:.40}. Try utf-8 or cp1252.")


def _with_periods(
    main: SourceTable, extra: SourceTable | None, context: ReadContext
) -> tuple[SourceTable, SourceTable | None, str | None]:
    """Make the tables long if the user asks for a panel, and find its column of periods."""
    columns = list(dict.fromkeys(column for each in context.tables[::-1] for column in each.frame))
    years = next(filter(None, map(periods.periods_in, context.tables[::-1])), set())
    asked = str(context.options.get("time") or "year")
    is_typo = choices(asked, columns).startswith("Did") and asked not in ("year", "time")
    is_new = bool(years) and asked not in columns and not is_typo
    time = context.given(
        "time", [asked, *columns] if is_new else columns, (extra or main).name, "column"
    )
    if is_new and time is None:
        context.offers.append(Offer("Read the years as a panel", {"time": asked}))
    elif is_new:
        if extra and periods.periods_in(extra):
            extra = periods.wide_to_long(extra, asked, context.notes)
        if set() < periods.periods_in(main) <= years:
            main = periods.wide_to_long(main, asked, context.notes)
    elif extra and time in extra.frame and time in main.frame and main.frame[time].nunique() < 2:
        main = replace(main, frame=main.frame.rename(columns={time: f"{time}_map"}))  # its vintage
    return main, extra, time


def _key_columns(
    main: SourceTable, extra: SourceTable | None, time: str | None, context: ReadContext
) -> tuple[str | None, str | None, str | None]:
    """Choose the column of ids, and for a join the two columns to match."""
    chosen = context.given("id", main.frame.columns, main.name, "column")
    id, key, table_id = chosen or main.index, None, None
    if extra is not None:
        table_id = context.given("table_id", extra.frame.columns, extra.name, "column")
        key, table_id = _join_columns(main, extra, chosen, table_id, time, context)
        # A map that is in use keeps its ids, whatever the table is matched to.
        id = main.index if main.index and (main.is_in_use or not chosen) else key
        context.used["table_id"] = table_id
    elif id is None:
        id = keys.guess_id(main.frame, time, context.notes)
        if id is None and time is not None:
            raise InputError("A panel needs a column that names each region. Set the option id.")
        way = f"the column {id}" if id else "row number"
        context.notes.append(f"No id was named, so regions go by {way}.")
        if time is None and (found := keys.guess_panel(main.frame)):
            context.notes.append(
                "{} repeats, once for each {}, so this may be a panel. If it is, set the option "
                "id to {} and the option time to {}.".format(*found, *found)
            )
            options = dict(zip(("id", "time"), found, strict=True))
            context.offers.append(Offer(f"Read it as a panel by {found[1]}", options))
    if time is not None and time in (id, table_id):
        raise InputError(f"{time} cannot name both the regions and the periods.")
    if used := key or id:
        context.used["id"] = used
    return id, key, table_id


def _join_columns(
    main: SourceTable,
    extra: SourceTable,
    id: str | None,
    table_id: str | None,
    time: str | None,
    context: ReadContext,
) -> tuple[str, str]:
    if main.joined_by and main.joined_by[1] in extra.frame and not (id or table_id):
        return main.joined_by
    if main.index and not id:
        with suppress(InputError):  # another column of the map may still match
            return suggest_keys(main, extra, main.index, table_id, time, ReadContext({}))
    if id and table_id:
        return id, table_id
    return suggest_keys(main, extra, id, table_id, time, context)


def _refuse_idle_options(context: ReadContext) -> None:
    """Refuse an option that would change nothing, since that is a misunderstanding."""
    needs = {"table_id": "a table", "sheet": "a workbook", "layer": "a file with layers"}
    needs["matches"] = "a table on a built-in map"
    for option, need in (needs | dict.fromkeys("xy", "a table of points")).items():
        if context.options.get(option) is not None and option not in context.choices:
            raise InputError(f"The option {option} needs {need}, and there is none. Leave it out.")


def _opened(source: Source | SourceTable, role: str, context: ReadContext) -> SourceTable:
    """Read a path or a frame as a table with distinct column names, and its index as a column."""
    if isinstance(source, SourceTable):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = table_of(role, source)
        check_size(role, *table.frame.shape)
        table = _as_boundaries(table, source.attrs.get(MARK))
    elif isinstance(source, str | os.PathLike):
        table = read_file(Path(source).expanduser(), Path(source).name, context)
    else:
        raise InputError(f"Give a path or a GeoDataFrame, not a {type(source).__name__}.")
    # A backtick quotes a name in a formula, so it cannot be part of one.
    frame = table.frame.rename(columns=lambda column: str(column).replace("`", "'"))
    if frame.columns.has_duplicates:
        repeated = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"Several columns of {table.name} are named {repeated}. Rename them.")
    index = frame.index
    if table.boundaries:
        frame = frame.drop(columns="aliases", errors="ignore")
    elif isinstance(source, pd.DataFrame) and isinstance(index, pd.MultiIndex):
        frame = frame.drop(columns=list(index.names), errors="ignore").reset_index()
    elif index.name is not None or not pd.api.types.is_integer_dtype(index):
        table = replace(table, index=_column_for(index, frame))
        if table.index not in frame:
            frame = pd.concat([pd.DataFrame({table.index: index}, index), frame], axis=1)
    context.tables.append(
        tidy_official_table(replace(table, frame=frame.reset_index(drop=True)), context)
    )
    if len(context.tables) == 1:
        context.shapes = table.shapes
    return context.tables[-1]


def _as_boundaries(table: SourceTable, name: object) -> SourceTable:
    """Mark a frame as a built-in map, if it came from one and still has its codes and shapes."""
    entry, shapes = BOUNDARIES.get(str(name)), table.shapes
    if entry is None or shapes is None or shapes.crs != 4326 or entry.id not in table.frame:
        return table
    codes = table.frame[entry.id]
    is_whole = codes.is_unique and codes.isin(names_of(str(name))[entry.id]).all()
    if not is_whole or not shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all():
        return table
    return replace(table, name=title_of(str(name), codes), index=entry.id, boundaries=str(name))


def _column_for(index: pd.Index, frame: pd.DataFrame) -> str:
    """Find the column that repeats the index, or else a free name for it."""
    ids, name = ids_of(index), str(index.name or "id")
    for column in sorted(frame, key=lambda column: column != name):
        if ids_of(frame[column].iloc[:1]).equals(ids[:1]) and ids_of(frame[column]).equals(ids):
            return str(column)
    while name in frame:
        name += "_"
    return name
