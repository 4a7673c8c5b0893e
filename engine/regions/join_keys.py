"""Finding the columns on which a table joins a map. Where a guess could be wrong, it asks."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..formatting import listing
from . import keys
from .ids import id_key, ids_of, match_ids, shortened
from .io.context import Offer, ReadContext, SourceTable

_SAMPLED_ROWS = 2000
_MOST_CANDIDATES = 25
_CLOSE = 0.8  # a pair of columns with this share of the best pair's matches may be the key too


class _KeyColumn:
    def __init__(self, column: pd.Series, is_chosen: bool) -> None:
        self._column, self.name, self.is_chosen = column, str(column.name), is_chosen
        self.keys = [id_key(text) for text in ids_of(column)]
        self.distinct = list(dict.fromkeys(filter(None, self.keys)))

    @cached_property
    def forms(self) -> set[str]:
        """Every spelling under which its ids might be matched."""
        return {*self.distinct, *(form for key in self.distinct for form, _ in shortened(key))}

    @cached_property
    def is_code(self) -> bool:
        return self.is_chosen or keys.is_called_code(self.name) or keys.is_words(self._column)

    @cached_property
    def is_dense(self) -> bool:
        """Whether it holds small whole numbers, which any counter or count would match."""
        most = 3 * len(self.distinct)
        return all(key.isdecimal() and len(key) < 10 and int(key) <= most for key in self.distinct)

    @cached_property
    def counts_rows(self) -> bool:
        return self.is_dense and self.keys == sorted(self.distinct, key=int)

    @property
    def is_called_row_number(self) -> bool:
        return not self.is_chosen and keys.is_called_row_number(self.name)


class _Pair(NamedTuple):
    own: _KeyColumn
    other: _KeyColumn
    places: dict[int, int]
    """For each tried row of the table that has one, the first row of its region on the map."""
    matches: int

    def __str__(self) -> str:
        return f"{self.other.name} to {self.own.name}"

    @property
    def have_same_name(self) -> bool:
        return id_key(self.own.name) == id_key(self.other.name)

    @property
    def doubt(self) -> str:
        """Why its matches could be chance. Empty if they could not."""
        own, other = self.own, self.other
        are_generic = id_key(own.name) in ("id", "no", "nr", "num")
        is_chosen = own.is_chosen or other.is_chosen
        is_dense = own.is_dense or other.is_dense
        if is_dense and (own.is_called_row_number or other.is_called_row_number):
            return "" if is_chosen and self.have_same_name else "one of them only counts rows"
        if own.is_called_row_number and other.is_called_row_number:
            return "they only count rows"
        if not (own.is_code or other.is_code):
            return "they may be measurements, not codes"
        if is_dense:
            is_positional = own.counts_rows and other.counts_rows
            if self.have_same_name:
                is_sure = is_chosen or not (is_positional and are_generic)
            else:
                is_sure = is_chosen and own.is_code and other.is_code and not is_positional
            if not is_sure:
                return "any two columns that count rows would match as well"
        is_few = self.matches < min(len(own.distinct), len(other.distinct)) / 2
        return "too few of their values match" if is_few and not self.have_same_name else ""

    def contradicts(self, other: "_Pair") -> bool:
        return any(other.places.get(row, place) != place for row, place in self.places.items())


def _candidates(frame: pd.DataFrame, time: str | None) -> list[str]:
    likely = keys.likely_id_columns(frame)
    whole = [
        name
        for name in frame
        if name not in likely
        and all(id_key(text).isdecimal() for text in ids_of(frame[name].iloc[:20]) if text)
    ]
    whole.sort(key=lambda name: not keys.is_called_code(name))
    return [name for name in [*likely, *whole] if name != time][:_MOST_CANDIDATES]


def _pairs(owns: list[_KeyColumn], others: list[_KeyColumn]) -> Iterator[_Pair]:
    for own in owns:
        first_row = dict(zip(own.keys[::-1], range(len(own.keys))[::-1], strict=True))
        for other in others:
            if first_row.keys().isdisjoint(other.keys) and own.forms.isdisjoint(other.forms):
                continue
            found = match_ids(own.distinct, other.keys, "").places.tolist()
            places = {row: first_row[own.distinct[at]] for row, at in enumerate(found) if at >= 0}
            if places:
                yield _Pair(own, other, places, len(set(places.values())))


def _tried_pairs(
    main: SourceTable, table: SourceTable, id: str | None, table_id: str | None, time: str | None
) -> list[_Pair]:
    """List the pairs of columns that match anything, the best first."""
    owns = [
        _KeyColumn(main.frame[n], bool(id)) for n in ([id] if id else _candidates(main.frame, time))
    ]
    distinct = [own for own in owns if keys.names_rows(main.frame, own.name, time)]
    names = [table_id] if table_id else _candidates(table.frame, time)
    # The quick try can miss: the map may be a small part of the table, or repeat an id.
    for tried, rows in ((distinct, _SAMPLED_ROWS), (distinct, None), (owns, None)):
        frame = table.frame.iloc[:rows]
        others = [_KeyColumn(frame[name], bool(table_id)) for name in names]
        pairs = sorted(_pairs(tried, others), key=lambda pair: -pair.matches)
        most = max((pair.matches for pair in pairs if not pair.doubt), default=0)
        if most > min(max((len(own.distinct) for own in owns), default=0), len(frame)) / 2:
            break
    return pairs


def suggest_keys(
    main: SourceTable,
    table: SourceTable,
    id: str | None,
    table_id: str | None,
    time: str | None,
    context: ReadContext,
) -> tuple[str, str]:
    """Find the columns of the map and of the table under which the most regions find a row."""
    pairs = _tried_pairs(main, table, id, table_id, time)
    if not pairs:
        raise InputError(
            f"No column of {table.name} holds the ids of {main.name}. "
            "Name the two columns with the options id and table_id."
        )
    certain = [pair for pair in pairs if not pair.doubt]
    if not certain:
        best = pairs[0]
        context.offers.append(_offer(best))
        raise InputError(
            f"{table.name} could be joined to {main.name} by matching {best}, but {best.doubt}, "
            "so the wrong rows might be paired. If they do name the same regions, or if other "
            "columns do, say so with the options id and table_id."
        )
    close = [pair for pair in certain if pair.matches >= _CLOSE * certain[0].matches]
    same_name = [pair for pair in close if pair.have_same_name]
    best = (same_name or close)[0]
    # Codes and names that match are no chance. Small numbers might be.
    rest = close if best.own.is_dense else [p for p in same_name or close if not p.own.is_dense]
    if other := next((pair for pair in rest if pair.contradicts(best)), None):
        context.offers += map(_offer, (best, other))
        raise InputError(
            f"{table.name} can be joined to {main.name} in two ways that disagree: "
            f"{listing((best, other))}. Choose with the options id and table_id."
        )
    return best.own.name, best.other.name


def _offer(pair: _Pair) -> Offer:
    return Offer(f"Match {pair}", {"id": pair.own.name, "table_id": pair.other.name})
