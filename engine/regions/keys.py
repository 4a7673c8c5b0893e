"""Guessing which column names the regions of a table, and which its periods."""

import re

import pandas as pd

from .ids import ID_LIKE, ids_of
from .io.numbers import is_missing, looks_like_number

_ROW_NUMBER = re.compile(
    r"(objectid|(ogc_|orig_|target_)?fid|[og]id|cartodb_id|index|level|rows?"
    r"|row[ _.]?(num|no|id)\w*|column \d+|unnamed: \d+|field|_n|obs|x|\.{3})[_.]*\d*",
    re.IGNORECASE,
)
_PLACES = r"tract|county|cnty|state|region|district|zone|town|area|municipality|place|block"
_CODE_LIKE = re.compile(
    r"^(geo|nuts|lau|iso|ags|ars|insee|ibge|istat|zip|zcta|cod|code|codigo|cd|cve|gss)\d*($|[_ .])"
    rf"|(^|[_ .])(geo|nuts|ags|insee|ibge|zip|cod|cd|no|nr)\d*$|geoid|[a-z]{{3}}_$"
    rf"|^(?!area$)({_PLACES})[_ .]?(id|no|nr|num|fp|ce)?\d*$|(?-i:[a-z](ID|Id))$",
    re.IGNORECASE,
)
_TIME_LIKE = re.compile(
    r"(^|[_ ])(year|yr|time|period|date|month|quarter|wave|t|año|ano|anno|année|annee|jahr|jaar)"
    r"($|[_ ])",
    re.IGNORECASE,
)


def is_called_row_number(name: str) -> bool:
    """Say whether a GIS, R or pandas gives this name to the counter that it adds."""
    return bool(_ROW_NUMBER.fullmatch(name))


def is_called_code(name: str) -> bool:
    return bool(ID_LIKE.search(name) or _CODE_LIKE.search(name))


def is_called_time(name: str) -> bool:
    return bool(_TIME_LIKE.search(name))


def is_words(column: pd.Series) -> bool:
    """Say whether a column holds names, or codes that no measurement could be."""
    cells = [cell for cell in column.iloc[:200] if not is_missing(cell)]
    words = [cell for cell in cells if isinstance(cell, str) and not looks_like_number(cell)]
    are_codes = all(isinstance(cell, str) and cell.isdecimal() for cell in cells)
    return len(words) > len(cells) / 2 or (
        are_codes and any(c.startswith("0") and len(c) > 1 for c in cells)
    )


def likely_id_columns(frame: pd.DataFrame) -> list[str]:
    """List the columns that are called like ids, and then those that hold words."""
    named = sorted(filter(ID_LIKE.search, frame.columns), key=lambda name: name.lower() != "id")
    return [*named, *(name for name in frame if name not in named and is_words(frame[name]))]


def names_rows(frame: pd.DataFrame, column: str, time: str | None) -> bool:
    ids = ids_of(frame[column])
    keys = pd.MultiIndex.from_arrays([ids, ids_of(frame[time])]) if time in frame else ids
    return column != time and keys.is_unique and bool((ids != "").all())


def guess_id(frame: pd.DataFrame, time: str | None, notes: list[str]) -> str | None:
    """Guess the column of ids. One that is called id counts even if it repeats."""
    columns = likely_id_columns(frame)
    if columns and columns[0].lower() == "id":
        column = frame[columns[0]]
        ids = ids_of(column if ids_of(column.iloc[:9]).nunique() < 2 else column.iloc[:9])
        if ids.nunique() > 1 or len(frame) == 1:
            return columns[0]
        notes.append(f"{columns[0]} is {ids[0] or 'blank'} in every row, so it names no region.")
    return next((column for column in columns if names_rows(frame, column, time)), None)


def guess_time(frame: pd.DataFrame, ids: pd.Index) -> str | None:
    """Find a column that tells apart the rows of each id, if there is one."""
    for name in sorted(frame.columns[:100], key=lambda name: not is_called_time(name)):
        periods = ids_of(frame[name])
        most_cells = len(ids) * (5 if is_called_time(name) else 1.5)
        is_grid = periods.nunique() * ids.nunique() <= most_cells
        if is_grid and pd.MultiIndex.from_arrays([ids, periods]).is_unique:
            return str(name)
    return None


def guess_panel(frame: pd.DataFrame) -> tuple[str, str] | None:
    """Find a column of ids that repeat, and one such as year that tells their rows apart."""
    if times := list(filter(is_called_time, frame.columns)):
        for id in dict.fromkeys(
            [*likely_id_columns(frame), *filter(is_called_code, frame.columns)]
        ):
            ids = ids_of(frame[id])
            if 1 < ids.nunique() < 0.7 * len(ids) and (time := guess_time(frame[times], ids)):
                return id, time
    return None
