"""Finding which regions of a built-in map the rows of a table name. Nothing doubtful is taken."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.arrays import Ints
from . import keys
from .boundary_files import BOUNDARIES, names_of
from .ids import ids_of
from .place_names import Spellings, areas_of, best_of, plain, spellings_of

_SAMPLED_ROWS = 300
_MOST_COLUMNS = 12
_MOSTLY = 0.8  # of the rows, for a column of areas, or for all to lie in one area
_ENOUGH = 0.6  # of a column's values, for a map to be chosen unasked
_ALIKE = 0.8
_MOST_NEAR_MISSES = 40
_TAIL = re.compile(r"\s*(?:[,;(]| - )")
_KINDS = {
    "provinces": "province|state|region|oblast|prefecture|department|governorate|county|district|"
    "canton|kanton|voivodeship|provincia|estado|departamento|freistaat|land",
    "us_counties": "co\\.?|county|parish|city and borough|borough|census area|municipio|"
    "municipality|city|island|district",
}
_KIND = {
    name: re.compile(rf"\s(?:{words})$|^(?:{words})(?: of| d[eoai])?\s", re.IGNORECASE)
    for name, words in _KINDS.items()
}
_CODES_OF_PLACES = re.compile(r"fips|geo|count[yr]|iso|m49", re.IGNORECASE)
_NUMBERS_COUNTRIES = re.compile(r"iso|m49|numeric|country", re.IGNORECASE)


class KeyValues:
    """A column of a table, as its distinct values."""

    def __init__(self, cells: pd.Series) -> None:
        self.name = str(cells.name)
        self.codes, values = pd.factorize(ids_of(cells))
        self.values: list[str] = values.tolist()
        self.keys = plain(self.values)
        self.is_numbers = sum(key.isdecimal() for key in self.keys) > len(self.keys) / 2


@dataclass(eq=False)
class Matching:
    """One way to read a table's rows as the regions of a built-in map."""

    map: str
    spellings: Spellings
    column: KeyValues
    area: KeyValues | None = None
    among: Collection[int] | None = None
    """The rows of the map that may be matched, if not all."""

    @cached_property
    def _distinct(self) -> tuple[Ints, list[tuple[int, int]]]:
        count = len(self.area.values) if self.area else 1
        codes, pairs = pd.factorize(
            self.column.codes * count + (self.area.codes if self.area else 0)
        )
        return codes, [divmod(pair, count) for pair in pairs.tolist()]

    @property
    def codes(self) -> Ints:
        """For each row of the table, its place among the `labels`."""
        return self._distinct[0]

    @cached_property
    def labels(self) -> list[str]:
        """The distinct places that the table names, each with its area if a column gives that."""
        values, area = self.column.values, self.area
        return [
            ", ".join(filter(None, [values[own], area.values[other] if area else ""]))
            for own, other in self._distinct[1]
        ]

    @cached_property
    def _area_by_row(self) -> list[str]:
        column, table = BOUNDARIES[self.map].area, names_of(self.map)
        return table[column].tolist() if column else [""] * len(table)

    @cached_property
    def _parts(self) -> list[tuple[str, str, str | None]]:
        """Each label's key, that key less a word such as County, and its area if it names one."""
        values, own_keys, pairs = self.column.values, self.column.keys, self._distinct[1]
        if self.map not in _KIND:
            return [(own_keys[own], "", None) for own, _ in pairs]
        areas, bare = areas_of(self.map), [""] * len(values)
        tails: list[str | None] = [None] * len(values)
        if self.spellings.kind == "names":  # as in "Fulton County, Georgia"
            cut = [[*_TAIL.split(value, maxsplit=1), ""] for value in values]
            tails = [areas.get(key) for key in plain([each[1] for each in cut])]
            names = [each[0] if t else v for each, t, v in zip(cut, tails, values, strict=True)]
            own_keys = plain(names) if any(tails) else own_keys
            bare = plain([_KIND[self.map].sub("", name, count=1) for name in names])
        given = [areas.get(key, key or None) for key in self.area.keys] if self.area else [None]
        return [(own_keys[own], bare[own], tails[own] or given[other]) for own, other in pairs]

    def _allowed(self, key: str, area: str | None) -> list[tuple[int, int]]:
        among, areas = self.among, self._area_by_row
        return [
            (rank, row)
            for rank, row in self.spellings.rows.get(key, ())
            if (among is None or row in among) and area in (None, areas[row])
        ]

    @cached_property
    def main_area(self) -> str | None:
        """The one area of the rows that name none, if most fit in it. It settles repeated names."""
        areas = self._area_by_row
        each = (
            {areas[row] for _, row in self._allowed(key, None) or self._allowed(bare, None)}
            for key, bare, area in self._parts
            if area is None
        )
        found = [names for names in each if names]
        if not (counts := Counter(area for names in found for area in names)):
            return None
        sizes = Counter(areas)
        best = max(sorted(counts), key=lambda area: (counts[area], -sizes[area]))
        if self.spellings.kind == "initials":
            return best
        is_held_by_others = all(best in names or len(names) > 1 for names in found)
        return best if counts[best] >= _MOSTLY * len(found) and is_held_by_others else None

    @cached_property
    def options(self) -> list[list[int]]:
        """For each label, the rows of the map that it could mean."""
        parts = [(key, bare, area or self.main_area) for key, bare, area in self._parts]
        exact = [best_of(self._allowed(key, area)) for key, _, area in parts]
        taken = {rows[0] for rows in exact if len(rows) == 1}
        found = []
        for rows, (_, bare, area) in zip(exact, parts, strict=True):
            if len(rows) != 1:  # Moscow Oblast is not Moscow, if the table has that too
                rows = rows or best_of(self._allowed(bare, area))
                rows = [row for row in rows if row not in taken]
            found.append(rows)
        return found

    @cached_property
    def rows(self) -> Ints:
        """For each label, its row of the map, or −1."""
        return np.array([rows[0] if len(rows) == 1 else -1 for rows in self.options], int)

    @cached_property
    def count(self) -> int:
        """How many regions are matched."""
        return len(set(self.rows.tolist()) - {-1})

    def near_misses(self, rows: Ints) -> dict[int, list[int]]:
        """Suggest regions for the labels that have no row, among those that no label has."""
        taken, found = set(rows.tolist()), {}
        free: dict[str | None, dict[str, list[int]]] = {}
        for place in np.flatnonzero(rows < 0).tolist():
            key, bare, area = self._parts[place]
            near, area = (
                [row for row in self.options[place] if row not in taken],
                area or self.main_area,
            )
            if not near and self.spellings.kind == "names" and len(key) > 3:
                if area not in free:
                    free[area] = self._free_names(area, taken)
                head = plain(_TAIL.split(self.labels[place])[:1])[0]
                close = [head] if head in free[area] else []
                close = close or difflib.get_close_matches(bare or key, free[area], 1, _ALIKE)
                near = free[area][close[0]] if close else []
            if 0 < len(near) <= 3:
                found[place] = near
            if len(found) == _MOST_NEAR_MISSES:
                break
        return found

    def _free_names(self, area: str | None, taken: set[int]) -> dict[str, list[int]]:
        areas, among = self._area_by_row, self.among
        free = {row for row, own in enumerate(areas) if area in (None, own)} - taken
        free &= free if among is None else set(among)
        found = {
            key: best_of([each for each in owners if each[1] in free])
            for key, owners in self.spellings.rows.items()
            if len(key) > 3 and not free.isdisjoint(row for _, row in owners)
        }
        return (
            found if area or len(free) < 1000 else {}
        )  # among thousands, something is always near


def _columns(frame: pd.DataFrame, names: Sequence[str]) -> list[KeyValues]:
    rows = np.random.default_rng(0).permutation(len(frame))[:_SAMPLED_ROWS]
    return [KeyValues(frame[name].iloc[rows]) for name in names]


def _key_names(frame: pd.DataFrame, time: str | None) -> list[str]:
    names = [*keys.likely_id_columns(frame.iloc[:200]), *filter(keys.is_called_code, frame.columns)]
    names += filter(_NUMBERS_COUNTRIES.search, frame.columns)
    return [name for name in dict.fromkeys(names) if name != time][:_MOST_COLUMNS]


def _suits(
    map: str, spellings: Spellings, column: KeyValues, is_chosen: bool, is_one_country: bool
) -> bool:
    """Say whether a column could hold these spellings. Numbers often match by chance."""
    if not column.is_numbers:
        return spellings.kind != "numbers"
    if spellings.kind == "initials":
        is_counter = column.name.lower() == "id" or keys.is_called_row_number(column.name)
        return is_one_country and (is_chosen or not is_counter)
    is_named = is_chosen or bool(_NUMBERS_COUNTRIES.search(column.name))
    return spellings.kind == "numbers" and (map == "us_counties" or is_named)


def _matchings(
    map: str, columns: list[KeyValues], chosen: str | None, among: Collection[int] | None
) -> Iterator[Matching]:
    area_name, table = BOUNDARIES[map].area, names_of(map)
    is_one = map == "provinces" and among is not None and table.country[list(among)].nunique() == 1
    known = areas_of(map) if area_name else {}
    areas = [
        column
        for column in columns
        if np.mean([column.keys[code] in known for code in column.codes]) >= _MOSTLY
        if not column.is_numbers or column.name.lower().startswith("state")
    ]
    for column in (each for each in columns if chosen in (None, each.name)):
        for spellings in spellings_of(map):
            if _suits(map, spellings, column, bool(chosen), is_one):
                others = [
                    each for each in areas if each is not column and spellings.kind != "numbers"
                ]
                yield from (
                    Matching(map, spellings, column, area, among) for area in [*others[:2], None]
                )


def best_matchings(
    map: str, frame: pd.DataFrame, chosen: str | None, time: str | None, among: Collection[int]
) -> list[Matching]:
    """Match the table by its best column, and then by the next best if that is nearly as good."""
    columns = _columns(
        frame, list(dict.fromkeys([*_key_names(frame, time), *filter(None, [chosen])]))
    )
    tried = sorted(_matchings(map, columns, chosen, among), key=lambda each: -each.count)
    good = [each for each in tried if each.count and each.count >= _MOSTLY * tried[0].count]
    if not good:
        return []
    others = (each for each in good if each.column not in (good[0].column, good[0].area))
    return [
        Matching(
            map,
            each.spellings,
            KeyValues(frame[each.column.name]),
            each.area and KeyValues(frame[each.area.name]),
            among,
        )
        for each in [good[0], *list(others)[:1]]
    ]


class LikelyMap(NamedTuple):
    name: str
    country: str | None
    column: str
    """The table's column that names its regions."""
    could_be_chance: bool
    """Whether that holds numbers, under a name that says nothing of places."""


def likely_map(
    frame: pd.DataFrame, time: str | None = None, is_asked: bool = False
) -> LikelyMap | None:
    """Find the built-in map that a table's rows name. Unless that ``is_asked``, most must match."""

    def is_convincing(each: Matching) -> bool:
        if each.spellings.kind == "initials":  # a few short codes match some country by chance
            size = int((names_of(each.map).country == each.main_area).sum())
            if each.count < max(size / 2, 5) or max(map(len, each.column.keys)) < 2:
                return False
        return each.count >= max(_ENOUGH * len(each.labels), 3)

    columns = _columns(frame, _key_names(frame, time))
    found = [each for map in BOUNDARIES if columns for each in _matchings(map, columns, None, None)]
    found = list(filter(is_convincing, found)) or [e for e in found if is_asked and e.count]
    if not found:
        return None
    best = max(found, key=lambda each: each.count)
    countries = (
        set(names_of(best.map).country[best.rows[best.rows >= 0]])
        if best.map == "provinces"
        else set()
    )
    is_whole = len(frame) <= _SAMPLED_ROWS or best.main_area is not None
    country = countries.pop() if len(countries) == 1 and is_whole else None
    is_plain = best.column.is_numbers and not _CODES_OF_PLACES.search(best.column.name)
    return LikelyMap(best.map, country, best.column.name, is_plain)
