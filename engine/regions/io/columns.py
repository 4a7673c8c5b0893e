"""Giving each column of a table its type, with notes on what was made of odd cells."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...formatting import Note, counted, listing
from ...numerics.arrays import Floats, Mask
from .context import Offer, ReadContext, SourceTable
from .numbers import MARKS, Cells, no_value_codes, plain_numbers

CODES = ("missing", "number")
"""What the option ``codes`` can make of top, bottom and missing-value codes."""


def named_as_missing(given: Any) -> list[str]:
    """Read the option ``missing``, as a list of cells."""
    if given is None:
        return []
    items = given.split(";") if isinstance(given, str) else given
    cells = (str(item).strip() for item in (items if isinstance(items, Iterable) else [items]))
    return [cell for cell in cells if cell]


def _is_text(column: pd.Series) -> bool:
    is_string = column.dtype == object or pd.api.types.is_string_dtype(column)
    return is_string and not isinstance(column.dtype, pd.CategoricalDtype)


def _decimal_marks(
    columns: dict[str, Cells], shown: set[str], table: SourceTable, context: ReadContext
) -> dict[str, str]:
    """Choose each column's decimal mark: its own, else the user's, else that of the file."""
    shown = shown | {cells.mark for cells in columns.values() if cells.mark}
    marks = {}
    for name, cells in columns.items():
        mark = cells.mark
        if mark is None and (cell := cells.doubtful):
            mark = context.given("decimal", MARKS, table.name, "decimal mark")
            if mark is None and len(shown) == 1:
                (mark,) = shown
            elif mark is None and not shown and table.implies_point and "," not in cell:
                mark = "."
            elif mark is None:
                raise InputError(
                    f"In {table.name}, the column {name} has numbers such as {cell}, which could "
                    'hold decimals or thousands. Set the option decimal to "." or ",".'
                )
        marks[name] = mark or "."
    return marks


def typed(
    table: SourceTable, as_text: Collection[str | None], context: ReadContext
) -> pd.DataFrame:
    """Give each column its type, with gaps as gaps. Notes name the rows by their index."""
    parser = _ColumnParser(table, context)
    result = dict(table.frame.items())
    texts = {n: c for n, c in result.items() if n not in as_text and _is_text(c)}
    plain = {name: found for name, column in texts.items() if (found := plain_numbers(column))}
    columns = {n: Cells(c, parser.missing) for n, c in texts.items() if n not in plain}
    numeric = {name: cells for name, cells in columns.items() if cells.holds_numbers}
    if table.shapes is not None:  # a map's columns have types, so digits stored as text are codes
        numeric = {name: cells for name, cells in numeric.items() if not cells.is_digits_alone}
        plain = {name: found for name, found in plain.items() if not found.is_digits_alone}
    marks = _decimal_marks(numeric, {p.mark for p in plain.values() if p.mark}, table, context)
    for name, column in table.frame.items():
        if name in numeric:
            result[name] = parser.written_numbers(name, numeric[name], marks[name])
        elif name in plain:
            result[name] = parser.numbers(name, plain[name].values)
        elif name in columns:
            result[name] = parser.words(name, columns[name])
        elif name not in as_text and column.dtype.kind in "if":
            result[name] = parser.stored_numbers(name)
    parser.close()
    return pd.DataFrame(result, table.frame.index, copy=False)


class _ColumnParser:
    """Parses each column, and gathers the odd cells of all into a few notes."""

    def __init__(self, table: SourceTable, context: ReadContext) -> None:
        self._table, self._context, self._index = table, context, table.frame.index
        self.missing = named_as_missing(context.options.get("missing"))
        as_numbers = pd.to_numeric([c.replace("−", "-") for c in self.missing], errors="coerce")
        self._missing_numbers = np.asarray(as_numbers, float)[~pd.isna(as_numbers)]
        self._found: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        """For each kind of odd cell, and each column that has some, where they are."""

    def _record(self, kind: str, name: str, where: Mask) -> None:
        if where.any():
            self._found[kind][name] = where

    def _cells(self, name: str, where: Mask) -> list[str]:
        cells = self._table.frame[name][where]
        return [f"{c:.15g}" if isinstance(c, float) else str(c).strip() for c in cells]

    def words(self, name: str, cells: Cells) -> pd.Series:
        self._record("named", name, cells.is_named)
        if self._table.shapes is None:
            column = pd.Series(cells.words(), self._index, object)
        else:
            column = self._table.frame[name].mask(cells.is_named)
        return _merged_labels(column, name, self._context.notes)

    def stored_numbers(self, name: str) -> pd.Series:
        column = self._table.frame[name]
        values = column.to_numpy(float, na_value=np.nan)
        is_odd = no_value_codes(values) | np.isin(values, self._missing_numbers)
        return self.numbers(name, values) if is_odd.any() else column

    def written_numbers(self, name: str, cells: Cells, mark: str) -> pd.Series:
        found = cells.numbers(mark)
        self._record("named", name, cells.is_named)
        self._record("withheld", name, cells.is_withheld)
        self._record("flagged", name, cells.is_flagged & ~found.is_stray)
        self._record("percent", name, cells.is_percent)
        self._record("negative", name, found.ends_in_minus)
        return self.numbers(name, found.values, found.is_bound, found.is_stray)

    def numbers(
        self, name: str, values: Floats, is_bound: Mask | bool = False, is_stray: Any = False
    ) -> pd.Series:
        if (is_named := np.isin(values, self._missing_numbers) & ~np.asarray(is_bound)).any():
            values = np.where(is_named, np.nan, values)
            self._record("named", name, is_named | self._found["named"].get(name, False))
        is_code = no_value_codes(np.where(is_bound, np.nan, values)) | is_bound
        self._record("code", name, is_code)
        self._record("stray", name, is_apart := np.zeros(len(values), bool) | is_stray)
        if is_code.any():
            choice = self._context.given("codes", CODES, self._table.name, "way to read codes")
            values = np.where(is_code, np.nan, values) if choice == "missing" else values
            is_apart = is_apart | (is_code & (choice is None))
        if is_apart.any():
            mixed = values.astype(object)
            # Quoted, so that nothing later can take a doubtful 0.2 or −999 for a number.
            mixed[is_apart] = [f"“{cell}”" for cell in self._cells(name, is_apart)]
            return pd.Series(mixed, self._index)
        parts = values[:100], values  # the first few rule out most columns
        if all((np.abs(part) < 2**53).all() and (part == np.rint(part)).all() for part in parts):
            return pd.Series(values.astype(np.int64), self._index, copy=False)
        return pd.Series(values, self._index, copy=False)

    def _add_note(self, kind: str, sentence: str) -> None:
        """Note one kind of odd cell. ``sentence`` may use {columns}, {cells}, {count}, {rows}."""
        if not (found := self._found[kind]):
            return
        anywhere = np.logical_or.reduce(list(found.values()))
        ids = [str(id) for id in self._index[anywhere].unique()]
        examples = (
            cell for name, where in found.items() for cell in self._cells(name, where)[:200]
        )
        text = sentence.format(
            columns=listing(found, most=5),
            cells=listing((f"“{cell:.30}”" for cell in dict.fromkeys(examples)), most=4),
            example=self._cells(*next(iter(found.items())))[0],
            count=counted(sum(int(where.sum()) for where in found.values()), "cell"),
            rows=f"{counted(len(ids), 'region')}: {listing(ids)}",
        )
        is_about_regions = "{rows}" in sentence
        self._context.notes.append(Note(text, ids) if is_about_regions else text)

    def close(self) -> None:
        self._add_note("percent", "In {columns}, a value such as 12% was read as 12.")
        self._add_note("negative", "In {columns}, a value such as {example} was read as negative.")
        self._add_note(
            "flagged", "Took flags or footnote marks off {count} in {columns}, such as {example}."
        )
        self._add_note("withheld", "In {columns}, {cells} stood for no value in {rows}.")
        self._add_note("named", "As asked, {cells} in {columns} counted as missing in {rows}.")
        if self._found["named"]:
            self._context.used["missing"] = "; ".join(self.missing)
        self._add_note(
            "stray",
            "Among the numbers of {columns} there is text, {cells}, in {rows}. Such a column "
            "cannot be used until those cells are corrected, or named in the option missing.",
        )
        codes = "Among the numbers of {columns} there seem to be codes, {cells}, in {rows}. "
        choice = self._context.options.get("codes")
        if self._found["code"] and choice is None:
            self._context.offers += [
                Offer("Treat the codes as missing", {"codes": "missing"}),
                Offer("Use them as numbers", {"codes": "number"}),
            ]
        outcomes = {
            None: 'To use such a column, set the option codes to "missing" or "number".',
            "missing": "As asked, they are missing values.",
            "number": "As asked, they are used as the numbers that they hold.",
        }
        self._add_note("code", codes + outcomes[choice])


def _label_key(label: str) -> str:
    text = unicodedata.normalize("NFKC", label).casefold().strip().removesuffix(".")
    return " ".join(re.sub(r"(?<=[^\W\d])[-_–](?=[^\W\d])", " ", text).split())


def _merged_labels(column: pd.Series, name: str, notes: list[str]) -> pd.Series:
    """Give labels such as North and north their commonest spelling, unless they name rows."""
    if pd.api.types.infer_dtype(column) != "string":
        return column
    if len(start := column.iloc[:5000].dropna()) == start.nunique():
        return column
    counts = Counter(column.value_counts().to_dict())
    spellings = defaultdict(list)
    for label in sorted(counts, key=lambda label: (-counts[label], label != label.strip(), label)):
        spellings[_label_key(label)].append(label)
    respelt = {label: usual for usual, *others in spellings.values() for label in others}
    if not respelt or len(spellings) > column.count() / 2:
        return column
    pairs = (f"“{label:.40}” as “{usual:.40}”" for label, usual in respelt.items())
    notes.append(f"In {name}, labels that are nearly the same were merged: {listing(pairs, 4)}.")
    return column.mask(column.isin(respelt), column.map(respelt))
