"""A table with coordinates, as a map of points."""

import re
from collections.abc import Iterable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ..errors import InputError
from ..formatting import counted, listing
from .ids import ids_of
from .io.context import ReadContext, Table
from .io.numbers import MISSING, as_arrow, looks_like_number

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


def _is_called(pattern: str, column: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", column.lower())))


def is_called_coordinate(column: str) -> bool:
    """Plain x and y are not counted, as they name variables too."""
    return any(_is_called(pattern, column) for pair in _PLAIN_NAMES[:-1] for pattern in pair)


def has_degrees(columns: Iterable[str]) -> bool:
    return all(any(_is_called(pattern, column) for column in columns) for pattern in _DEGREES)


def _guess_coordinates(columns: pd.Index) -> tuple[str, str] | None:
    for patterns in _PLAIN_NAMES:
        xs, ys = ([column for column in columns if _is_called(p, column)] for p in patterns)
        if len(xs) == len(ys) == 1:
            return xs[0], ys[0]
    return None


def coordinate_columns(table: Table, context: ReadContext) -> tuple[str, str]:
    x, y = (context.given(axis, table.frame.columns, table.name, "column") for axis in "xy")
    if x is None or y is None:
        guess = _guess_coordinates(table.frame.columns)
        if guess is None:
            raise InputError(
                f"{table.name} has no shapes, and no columns that are plainly coordinates. Name "
                "them with the options x and y, or join it to a map as that map's table."
            )
        x, y = context.used["x"], context.used["y"] = x or guess[0], y or guess[1]
        context.notes.append(f"The columns {x} and {y} are taken as the coordinates.")
    if x == y:
        raise InputError(f"{x} cannot be both coordinates. Choose two columns for x and y.")
    return x, y


def without_totals(
    table: Table, id: str, coordinates: tuple[str, str], context: ReadContext
) -> Table:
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
    """``frame`` is indexed by id. A row that lacks a coordinate gets no point."""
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
