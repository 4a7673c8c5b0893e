"""Guessing which columns name the regions, in one table or in two."""

from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..phrases import listing
from .ids import ID_LIKE, id_key, ids_of
from .sources.numbers import is_missing, looks_like_number
from .sources.reading import Table

_SAMPLED_ROWS = 2000
_MOST_CANDIDATES = 25
_CLOSE = 0.8  # a pair of columns with this share of the best pair's matches is a rival


def _is_words(column: pd.Series) -> bool:
    cells = [cell for cell in column.iloc[:200] if not is_missing(cell)]
    words = [cell for cell in cells if isinstance(cell, str) and not looks_like_number(cell)]
    are_codes = all(isinstance(cell, str) and cell.isdecimal() for cell in cells)
    return len(words) > len(cells) / 2 or (
        are_codes and any(c.startswith("0") and len(c) > 1 for c in cells)
    )


def _by_promise(frame: pd.DataFrame) -> list[str]:
    """The columns that are called like ids, and then those that hold words."""
    named = sorted(filter(ID_LIKE.search, frame.columns), key=lambda name: name.lower() != "id")
    return [*named, *(name for name in frame if name not in named and _is_words(frame[name]))]


def _names_rows(frame: pd.DataFrame, column: str, time: str | None) -> bool:
    ids = ids_of(frame[column])
    keys = pd.MultiIndex.from_arrays([ids, ids_of(frame[time])]) if time in frame else ids
    return column != time and keys.is_unique and bool((ids != "").all())


def guess_id(frame: pd.DataFrame, time: str | None) -> str | None:
    """A column that is called id is one even if it repeats: a repeat is then worth an error."""
    columns = _by_promise(frame)
    if columns and columns[0].lower() == "id" and (ids_of(frame[columns[0]]) != "").any():
        return columns[0]
    return next((column for column in columns if _names_rows(frame, column, time)), None)


def guess_time(frame: pd.DataFrame, ids: pd.Index) -> str | None:
    """A column that tells apart the rows of each id, if there is one."""
    for name, column in list(frame.items())[:100]:
        periods = ids_of(column)
        is_grid = periods.nunique() * ids.nunique() <= 1.5 * len(ids)
        if is_grid and pd.MultiIndex.from_arrays([ids, periods]).is_unique:
            return str(name)
    return None


def _candidates(frame: pd.DataFrame, time: str | None) -> list[str]:
    likely = _by_promise(frame)
    whole = (
        name
        for name in frame
        if name not in likely
        and all(id_key(text).isdecimal() for text in ids_of(frame[name].iloc[:20]) if text)
    )
    return [name for name in [*likely, *whole] if name != time][:_MOST_CANDIDATES]


class _Pair(NamedTuple):
    id: str
    table_id: str
    rows: dict[int, int]
    """The map's row for each sampled row of the table that has one."""
    matches: int

    @property
    def is_counter(self) -> bool:
        """Whether it only pairs rows by position, as two row numbers would."""
        return all(row == place for row, place in self.rows.items())

    def contradicts(self, other: "_Pair") -> bool:
        return any(other.rows.get(row, place) != place for row, place in self.rows.items())


def _pairs(own: pd.DataFrame, other: pd.DataFrame) -> list[_Pair]:
    others = {name: [id_key(text) for text in ids_of(column)] for name, column in other.items()}
    pairs = []
    for id, column in own.items():
        place_of = {id_key(text): place for place, text in enumerate(ids_of(column)) if text}
        for name, keys in others.items():
            rows = {row: place_of[key] for row, key in enumerate(keys) if key in place_of}
            pairs.append(_Pair(id, name, rows, len(set(rows.values()))))
    return pairs


def suggest_keys(
    main: Table, table: Table, id: str | None, table_id: str | None, time: str | None
) -> tuple[str, str]:
    """The pair of columns under which the most regions find a row."""
    own = main.frame[[id] if id else _candidates(main.frame, time)]
    other = table.frame[[table_id] if table_id else _candidates(table.frame, time)]
    distinct = [name for name in own if _names_rows(main.frame, name, time)]
    # The quick try can miss: the map may be a small part of the table, or repeat an id.
    for tried in (
        (own[distinct], other.iloc[:_SAMPLED_ROWS]),
        (own[distinct], other),
        (own, other),
    ):
        pairs = _pairs(*tried)
        most = max((pair.matches for pair in pairs), default=0)
        if most > min(len(own), len(tried[1])) / 2:
            break
    if not most:
        raise InputError(
            f"No column of {table.name} holds the ids of {main.name}. "
            "Name the two columns with the options id and table_id."
        )
    rivals = sorted((p for p in pairs if p.matches >= _CLOSE * most), key=lambda p: -p.matches)
    namesakes = [p for p in rivals if id_key(p.id) == id_key(p.table_id) and not p.is_counter]
    best, *rest = namesakes or rivals
    if rival := next((pair for pair in rest if pair.contradicts(best)), None):
        ways = listing(f"{pair.table_id} to {pair.id}" for pair in (best, rival))
        raise InputError(
            f"{table.name} can be joined to {main.name} in two ways that disagree: {ways}. "
            "Choose with the options id and table_id."
        )
    return best.id, best.table_id
