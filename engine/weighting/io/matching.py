"""Deciding which region each label of a W stands for. Where that is in doubt, it says so."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...errors import InputError
from ...formatting import choices, listing
from ...numerics.arrays import Ints, Sparse
from ...regions.ids import id_key, ids_of, match_ids
from ...regions.io.context import Offer, ReadContext
from ...regions.keys import is_called_code, is_words
from ...regions.regions import Regions
from ...regions.space import Space
from ..links import Links
from .matrix import LabelledMatrix, MatrixLabels, counts_rows, on_map

_SAMPLED_ROWS = 300
_SAMPLED_LINKS = 200_000
_HEAVIEST = 6
# Scores of nearness. Contiguity and nearest neighbours on real maps score above 0.8.
_FITS, _SCRAMBLED, _CLEARLY_BETTER = 0.6, 0.35, 0.2
_MOST_COLUMNS = 30

MATCHED_BY_ID = "The rows and columns of W were matched to the regions by id."


class Nearness(NamedTuple):
    """How well a W agrees with the map: do its links join regions that are near each other?"""

    share: float
    """Of the links, those that lead to one of a region's nearest: twice as many as it has links."""
    chance: float
    """That share if the regions were shuffled."""

    @property
    def score(self) -> float:
        """1 if all links are near, and about 0 under a shuffle."""
        return (self.share - self.chance) / (1 - self.chance)


def _nearness(matrix: Sparse, places: Ints, space: Space) -> Nearness | None:
    """Score a W whose rows lie at these ``places``, or −1. None if the map cannot tell."""
    if not space.has_map:
        return None
    rows = np.flatnonzero((places >= 0) & (np.diff(matrix.indptr) > 0))
    step = max(len(rows) // _SAMPLED_ROWS, matrix.nnz // _SAMPLED_LINKS, 1)
    tree: KDTree = space.cache.get("tree of centres", lambda: KDTree(space.positions))
    near, chances = [], []
    for row in rows[np.argsort(places[rows])][::step]:
        span = slice(*matrix.indptr[row : row + 2])
        ends, values = places[matrix.indices[span]], matrix.data[span]
        is_link = (ends >= 0) & (ends != places[row]) & (values > 0)
        ends, values = ends[is_link], values[is_link]
        if len(ends) > max(space.n / 4, _HEAVIEST):  # with so many links, only their weights tell
            ends = ends[values >= np.sort(values)[-_HEAVIEST]]
        count = max(2 * len(ends), 4)
        if len(ends) and count < 0.6 * space.n:
            here = space.positions[places[row]]
            reach = tree.query(here, [count + 1])[0][0] * (1 + 1e-9)  # with those that tie
            distances = np.linalg.norm(space.positions[ends] - here, axis=1)
            within = tree.query_ball_point(here, reach, return_length=True) - 1
            near.append(np.mean(distances <= reach))
            chances.append(within / (space.n - 1))
    if len(near) < 8 or np.mean(chances) > 0.7:
        return None
    return Nearness(float(np.mean(near)), float(np.mean(chances)))


def is_scrambled(matrix: Sparse, space: Space) -> bool:
    """Say whether the links of a W in map order join near regions little more than by chance."""
    found = _nearness(matrix, np.arange(space.n), space)
    return found is not None and found.score < _SCRAMBLED


class Rematched(str):
    """The note on a file whose labels were matched to something other than the regions' ids."""


def _is_key(regions: Regions, column: str) -> bool:
    ids = ids_of(regions.table[column])
    return bool(ids.is_unique and ids.to_numpy().all())


def key_columns(regions: Regions) -> list[str]:
    """List the columns that could hold a W's labels, the likeliest first."""
    columns = [
        name
        for name, column in regions.table.items()
        if name != regions.time_column
        if column.dtype.kind in "iu" or is_called_code(name) or is_words(column)
    ]
    columns.sort(key=lambda name: (name != regions.id_column, not is_called_code(name)))
    return [name for name in columns[:_MOST_COLUMNS] if _is_key(regions, name)]


@dataclass(eq=False)
class _Alignment:
    """One way to read the labels: as a column's values, or as counting the rows."""

    matching: "_Matching"
    column: str | None = None
    """None for the regions' ids, or for the rows as they come."""
    by_row: bool = False

    @cached_property
    def places(self) -> Ints:
        """Each label's place in map order, or −1."""
        source, regions = self.matching.source, self.matching.regions
        space = regions.space
        if not self.by_row:
            own = space.ids if self.column is None else ids_of(regions.table[self.column])
            return match_ids(own.tolist(), source.ids, "").places
        rows = np.argsort(space.order)
        if self.column is not None:
            values = regions.table[self.column].iloc[rows].reset_index(drop=True)
            numbers = pd.to_numeric(values, errors="coerce")
            keys = numbers if numbers.notna().all() else values.astype(str).str.casefold()
            rows = rows[keys.sort_values(kind="stable").index]
        numbers = np.array([int(text) for text in source.ids], int)
        return rows[numbers - (0 not in numbers)]

    @property
    def is_possible(self) -> bool:
        """Whether every label finds a region of its own."""
        return bool((self.places >= 0).all()) and len(set(self.places)) == len(self.places)

    @property
    def finds_most(self) -> bool:
        return bool(
            (self.places >= 0).sum() > min(len(self.places), len(self.matching.regions)) / 2
        )

    @cached_property
    def nearness(self) -> Nearness | None:
        return _nearness(self.matching.source.matrix, self.places, self.matching.regions.space)

    @property
    def score(self) -> float:
        return np.nan if self.nearness is None else self.nearness.score

    def beats(self, other: "_Alignment") -> bool:
        return self.score >= _FITS and self.score >= other.score + _CLEARLY_BETTER

    def gives_same_w(self, other: "_Alignment") -> bool:
        if np.array_equal(self.places, other.places):
            return True
        matrix, orders = self.matching.source.matrix, map(np.argsort, (self.places, other.places))
        one, another = (matrix[order][:, order] for order in orders)
        return set(self.places) == set(other.places) and not (one != another).nnz

    @property
    def options(self) -> dict[str, str | bool]:
        column = self.column if self.by_row else self.column or self.matching.id_column
        return {"key": column or "", "by_row": self.by_row or not column}

    @property
    def in_a_recipe(self) -> str:
        given = (f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in self.options.items() if v)
        return ", ".join(given).replace("by_row=true", "by_row=True")

    def __str__(self) -> str:
        if self.by_row:
            order = f"sorted by {self.column}" if self.column else "in the order of the file"
            return f"the data's rows, {order}"
        column = self.column or self.matching.id_column
        return f"the column {column}" if column else "the regions' row numbers"


class _Matching:
    def __init__(
        self, source: LabelledMatrix, regions: Regions, name: str, context: ReadContext
    ) -> None:
        self.source, self.regions, self.name, self._context = source, regions, name, context
        self.id_column = regions.id_column
        self.by_id, self.by_row = _Alignment(self), _Alignment(self, by_row=True)
        is_whole = len(source.ids) == len(regions) or not source.lists_islands
        self.may_count = is_whole and counts_rows(source.ids, len(regions))

    def by_column(self, column: str) -> _Alignment:
        return self.by_id if column == self.id_column else _Alignment(self, column)

    def _others(self) -> Iterator[_Alignment]:
        """Yield all the ways that could be meant, the plainest first."""
        table = self.regions.table
        keys = key_columns(self.regions)
        yield from (way for way in map(self.by_column, keys) if way.is_possible)
        if self.may_count:
            yield self.by_row
            named = (key for key in keys if is_called_code(key) or is_words(table[key]))
            yield from (_Alignment(self, key, by_row=True) for key in named)

    def better_than(self, way: _Alignment) -> _Alignment | None:
        if not way.score < 1 - _CLEARLY_BETTER:
            return None
        better = [other for other in self._others() if other.beats(way)]
        return max(better, key=lambda other: other.score, default=None)

    def chosen(self, key: str | None, by_row: bool) -> _Alignment:
        columns = self.regions.table.columns
        if key and key not in columns:
            raise InputError(
                f"There is no column {key} to match {self.name} to. {choices(key, columns)}"
            )
        if key and not _is_key(self.regions, key):
            raise InputError(f"{key} cannot be the key of {self.name}: it repeats or has gaps.")
        if by_row and not counts_rows(self.source.ids, len(self.regions)):
            raise InputError(
                f"by_row needs the ids of {self.name} to count the map's "
                f"{len(self.regions):,} rows."
            )
        return _Alignment(self, key, by_row=True) if by_row else self.by_column(str(key))

    def by_header(self) -> _Alignment | None:
        """Match by the column that the file names, if its values are the labels."""

        def plain(name: str) -> str:
            return id_key(re.sub(r"[^\w.-]", "_", name, flags=re.ASCII))

        if not (key := self.source.key):
            return None
        # In a join, a column of the map gives way to the table's of the same name.
        wanted = [plain(key), plain(f"{key}_map")]
        found = [name for name in self.regions.table if plain(name) in wanted]
        for column in sorted(found, key=lambda name: (name != f"{key}_map", name != key)):
            way = self.by_column(column)
            if _is_key(self.regions, column) and (
                way.is_possible if self.may_count else way.finds_most
            ):
                return way
        return None

    def guessed(self) -> tuple[_Alignment, str]:
        """Guess the alignment and give the reason, or raise an error if it is ambiguous."""
        source, by_id, by_row = self.source, self.by_id, self.by_row
        if not self.may_count:
            if source.labels is MatrixLabels.NONE:
                raise InputError(
                    f"{self.name} has no ids and {len(source.ids):,} rows, but there are "
                    f"{len(self.regions):,} regions. It needs a row for each."
                )
            found = int((by_id.places >= 0).sum())
            is_whole = found == min(len(source.ids), len(self.regions))
            ways = [] if is_whole else list(self._others())
            if len(ways) > 1 and not all(way.gives_same_w(ways[0]) for way in ways):
                raise self._ambiguity_error(ways[:2])
            return (ways[0], ", which holds them all") if ways else (by_id, "")
        if source.labels is MatrixLabels.IDS and by_id.is_possible:
            return by_id, ""
        if by_id.is_possible and not by_id.gives_same_w(by_row):
            for way, other in ((by_id, by_row), (by_row, by_id)):
                if way.beats(other):
                    return way, f", which fits the map. Read as {other}, they would not"
            raise self._ambiguity_error([by_id, by_row])
        way = by_id if by_id.is_possible and source.labels is not MatrixLabels.NONE else by_row
        if better := self.better_than(way):
            raise self._ambiguity_error([better, way])
        is_plain = (
            by_id.is_possible or source.labels is MatrixLabels.RECORDS or self._ids_count_rows
        )
        if not (is_plain or way.score >= _FITS):
            raise self._ambiguity_error([by_row])
        return way, ""

    @property
    def _ids_count_rows(self) -> bool:
        ids = self.regions.ids
        return any(ids == tuple(str(row + first) for row in range(len(ids))) for first in (0, 1))

    def _ambiguity_error(self, ways: list[_Alignment]) -> InputError:
        self._context.offers += [Offer(f"Match to {way}", way.options) for way in ways]
        has_labels = self.source.labels is not MatrixLabels.NONE
        facts = "does not say what its labels are" if has_labels else "has no ids"
        if len(ways) == 1:
            return InputError(
                f"{self.name} {facts}, and the map does not show whether it follows the data's "
                "rows. If it does, add by_row=True to the recipe. If it follows them sorted by a "
                "column, name that column as the key too."
            )
        cures = (
            f"To match it to {way}{_share_near(way)}, add {way.in_a_recipe} to the recipe."
            for way in ways
        )
        return InputError(f"{self.name} {facts}, and can be read in two ways. {' '.join(cures)}")

    def warnings(self, way: _Alignment, is_file: bool) -> list[str]:
        better, found = self.better_than(way), way.nearness
        if found is None or not (better or found.score < _SCRAMBLED):
            return []
        text = (
            f"{self.name} may be scrambled: {found.share:.0%} of its links join regions that are "
            f"near each other, where chance gives {found.chance:.0%}. "
        )
        if better is None:
            return [text + "If it is meant to go by nearness, check its ids and its order."]
        self._context.offers.append(Offer(f"Match to {better}", better.options))
        cure = f": add {better.in_a_recipe} to the recipe" if is_file else ""
        return [f"{text}It fits better if matched to {better}{_share_near(better)}{cure}."]

    def links(self, way: _Alignment) -> Links:
        source, space = self.source, self.regions.space
        if len(source.ids) > (source.claimed or len(source.ids)):
            unknown = np.array(source.ids, object)[way.places < 0]
            extra = f" These are not on the map: {listing(unknown)}." if len(unknown) else ""
            raise InputError(
                f"{self.name} has {len(source.ids):,} ids, but its header says {source.claimed:,}."
                + extra
            )
        return on_map(source, space, self.name, None if way is self.by_id else way.places)


def _share_near(way: _Alignment) -> str:
    return "" if way.nearness is None else f" ({way.nearness.share:.0%} of links near)"


def file_on_map(
    source: LabelledMatrix, regions: Regions, name: str, context: ReadContext, may_ask: bool
) -> Links:
    """Match by the options key and by_row, or else by the file's header, or else by the evidence.

    Unless it ``may_ask``, labels that are in doubt are taken for ids.
    """
    matching, key = _Matching(source, regions, name, context), context.options.get("key")
    notes = []
    if key or context.options.get("by_row"):
        way, reason = matching.chosen(key, bool(context.options.get("by_row"))), ", as asked"
    elif named := matching.by_header():
        way, reason = named, ", which its header names"
    else:
        try:
            way, reason = matching.guessed()
        except InputError:
            if may_ask:
                raise
            way, reason = matching.by_id, ""
        if source.key and source.key.lower() not in ("unknown", "id"):
            notes.append(
                f"{name} names {source.key} as its key, but no such column holds its labels."
            )
    links = matching.links(way)
    subject = "rows" if source.labels is MatrixLabels.NONE else "labels"
    note = f"The {subject} of {name} were matched to {way}{reason}."
    is_as_ids = np.array_equal(way.places, matching.by_id.places)
    notes += [*matching.warnings(way, is_file=True), note if is_as_ids else Rematched(note)]
    return replace(links, notes=(*links.notes, *notes))


def matrix_on_map(source: LabelledMatrix, regions: Regions) -> Links:
    """Match a matrix from Python by id, and check it against the map."""
    matching = _Matching(source, regions, "W", ReadContext({}))
    links = matching.links(matching.by_id)
    notes = matching.warnings(matching.by_id, is_file=False)
    return replace(links, notes=(*links.notes, *notes, MATCHED_BY_ID))
