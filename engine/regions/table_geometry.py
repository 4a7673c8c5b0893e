"""The geometry in a table's columns: coordinates, WKT, or the hexadecimal WKB of PostGIS."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ..errors import InputError
from ..formatting import counted, listing
from .crs import parsed_crs
from .ids import ids_of
from .io.context import ReadContext, SourceTable
from .io.numbers import MISSING, as_arrow, looks_like_number
from .place_join import other_ways

_DEGREES = (
    r"(decimal)?(lon|long|lng|longitude?)(dd|deg|degrees)?",
    r"(decimal)?(lat|latitude?)(dd|deg|degrees)?",
)
_PLAIN_NAMES = (
    _DEGREES,
    (r"(utm)?east(ing)?m?", r"(utm)?north(ing)?m?"),
    (
        r"(coord|coordinate|point|utm)x|x(coord|coordinate|utm)",
        r"(coord|coordinate|point|utm)y|y(coord|coordinate|utm)",
    ),
    ("x", "y"),
)
_SRID = r"(?i)^\s*SRID=(\d+);"
_WKT = re.compile(
    r"\s*(SRID=\d+;)?\s*((MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*Z?M?\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_WKB = re.compile(r"(010[1-7]0000[028A]0|00[028A]000000[1-7])[\dA-F]{32}", re.IGNORECASE)


def _is_called(pattern: str, column: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", column.lower())))


def is_called_coordinate(column: str) -> bool:
    """Say whether a name is a coordinate's. Plain x and y are not, as they name variables too."""
    return any(_is_called(pattern, column) for pair in _PLAIN_NAMES[:-1] for pattern in pair)


def _has_degrees(columns: Iterable[str]) -> bool:
    return all(any(_is_called(pattern, column) for column in columns) for pattern in _DEGREES)


def _guess_coordinates(columns: pd.Index) -> tuple[str, str] | None:
    for patterns in _PLAIN_NAMES:
        xs, ys = ([column for column in columns if _is_called(p, column)] for p in patterns)
        if len(xs) == len(ys) == 1:
            return xs[0], ys[0]
    return None


def coordinate_columns(table: SourceTable, context: ReadContext) -> tuple[str, str]:
    x, y = (context.given(axis, table.frame.columns, table.name, "column") for axis in "xy")
    if x is None or y is None:
        guess = _guess_coordinates(table.frame.columns)
        if guess is None:
            raise InputError(
                f"{table.name} has no shapes, and no columns that are plainly coordinates. Name "
                "them with the options x and y, or join it to a map as that map's table. "
                + other_ways(table, context.options.get("time"))
            )
        x, y = context.used["x"], context.used["y"] = x or guess[0], y or guess[1]
        context.notes.append(f"The columns {x} and {y} are taken as the coordinates.")
    if x == y:
        raise InputError(f"{x} cannot be both coordinates. Choose two columns for x and y.")
    return x, y


def without_totals(
    table: SourceTable, id: str, coordinates: tuple[str, ...], context: ReadContext
) -> SourceTable:
    """Leave out rows that are called a total, or that have neither an id nor a location."""
    rows = table.frame
    if (text := as_arrow(rows[id])) is None:
        text = pa.array(ids_of(rows[id]), pa.string())
    is_aside, has_no_id = (
        np.array(pc.is_in(pc.ascii_lower(text).fill_null(""), pa.array(words, text.type)))
        for words in (("total", "totals", "grand total"), MISSING)
    )
    for place in np.flatnonzero(has_no_id):
        is_aside[place] = not all(
            map(looks_like_number, rows[list(coordinates)].iloc[place].astype(str))
        )
    if not (places := np.flatnonzero(is_aside) + 1).size:
        return table
    count = f"{counted(len(places), 'row')} of {table.name}"
    context.notes.append(f"Left out {count} as totals, units or remarks: {listing(places)}.")
    return replace(table, frame=rows[~is_aside])


def points_of(frame: pd.DataFrame, x: str, y: str, context: ReadContext) -> gpd.GeoSeries:
    """Make the points of a frame that is indexed by id. A row that lacks a coordinate gets none."""
    values = frame[[x, y]].apply(pd.to_numeric, errors="coerce").astype(float)
    for column in (x, y):
        if (text := frame[column][values[column].isna() & frame[column].notna()]).size:
            raise InputError(
                f"The coordinate {column} must hold numbers, but has text such as "
                f"{text.iloc[0]!s:.40} in {listing(text.index)}. Correct those values, or name "
                "them in the option missing."
            )
    located = np.isfinite(values.to_numpy()).all(axis=1)
    points = shapely.points(values.to_numpy())
    points[~located] = None
    points = gpd.array.GeometryArray(points)
    are_degrees = any(all(map(_is_called, _DEGREES, pair)) for pair in ((x, y), (y, x)))
    if not are_degrees or context.options.get("crs") is not None:
        return gpd.GeoSeries(points, frame.index)
    if _is_called(_DEGREES[1], x):
        raise InputError(f"x is the longitude and y the latitude, so {x} and {y} are swapped.")
    if (beyond := frame.index[(values[x].abs() > 360) | (values[y].abs() > 90)]).size:
        raise InputError(
            f"{x} and {y} are too large for longitude and latitude in {listing(beyond)}. Check "
            "that they are not swapped; if they are not degrees, set the option crs."
        )
    return gpd.GeoSeries(points, frame.index, crs=4326)


def _is_shape(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_WKT.match(cell) or _WKB.match(cell))
    return isinstance(cell, shapely.Geometry)


def _parsed(column: pd.Series) -> Any:
    """Parse shapes, with None for a cell that cannot be read, as when it was cut short."""
    cells = column.to_numpy(object)
    shapes: Any = np.where(shapely.is_geometry(cells), cells, None)
    texts = pd.Series([cell if isinstance(cell, str) else "" for cell in cells], dtype=object)
    is_wkt, is_wkb = (texts.str.match(kind).to_numpy(bool) for kind in (_WKT, _WKB))
    plain = texts[is_wkt].str.replace(_SRID, "", regex=True).to_numpy(object)
    srids = texts[is_wkt].str.extract(_SRID)[0].fillna("0").str[:9].to_numpy(int)
    shapes[is_wkt] = shapely.set_srid(shapely.from_wkt(plain, on_invalid="ignore"), srids)
    shapes[is_wkb] = shapely.from_wkb(texts[is_wkb].to_numpy(object), on_invalid="ignore")
    return shapes


def shape_column(table: SourceTable, context: ReadContext) -> str | None:
    """Find the column to take the shapes from, with polygons before points."""
    if table.shapes is not None or context.options.get("x") or context.options.get("y"):
        return None
    has_areas = {}
    for name, column in table.frame.iloc[:50].items():
        if cells := list(filter(_is_shape, column)):
            has_areas[str(name)] = shapely.get_dimensions(_parsed(pd.Series(cells[:5]))).max() == 2
    best = max(has_areas, key=has_areas.__getitem__, default=None)
    # Columns called longitude and latitude say more than points do: they say what they are in.
    if best is None or (not has_areas[best] and _has_degrees(table.frame.columns)):
        return None
    context.used["geometry"] = best
    context.notes.append(f"The column {best} is taken as the shapes.")
    return best


def shapes_in(frame: pd.DataFrame, column: str, name: str) -> gpd.GeoSeries:
    shapes = _parsed(frame[column])
    srids = {srid for srid in shapely.get_srid(shapes).tolist() if srid > 0}
    crs = parsed_crs(srids.pop(), name) if len(srids) == 1 else None
    return gpd.GeoSeries(shapes, frame.index, crs=crs or (4326 if _has_degrees(frame) else None))
