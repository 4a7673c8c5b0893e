"""Numbers as people write them: 1.234,5 and 12% and (3.50), and the many spellings of missing."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ...numerics.arrays import Mask
from ...phrases import listing
from .reading import Reading, Table

MISSING = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "\\n", "?"),
    *("-", "--", "–", "—", ".", "..", "...", "…", ":"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
)
_MISSING_NUMBER = (*MISSING, "none", "missing")  # among words, these may be categories
_UNIT = "[%$€£¥₹]"
_TIDYING = (
    (r"^'|^=\"|\"$", ""),  # a spreadsheet's ways of forcing text
    (rf"[\s\pZ]*{_UNIT}[\s\pZ]*", ""),
    ("[−–]", "-"),
    (r"^\(([^-+]+)\)$|^([\d.,]+)-$", r"-\1\2"),
    (r"[\pZ’]", "'"),
)
_NUMBER_LIKE = re.compile(r"[-+−–($€£¥₹ ]*[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?[-)%$€£¥₹\s]*", re.I)
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    group = f"[{_OTHER_MARK[mark]}']"
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return rf"^[-+]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def looks_like_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return len(cell) < 64 and bool(_NUMBER_LIKE.fullmatch(cell))
    return isinstance(cell, int | float | np.number)


def is_missing(cell: Any) -> bool:
    return cell.strip().lower() in MISSING if isinstance(cell, str) else pd.isna(cell) is True


def _mask(flags: Any) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False))


class Cells:
    """One column. Text is tried under each decimal mark; a cell that is a number stays one."""

    def __init__(self, column: pd.Series) -> None:
        cells = column.to_numpy(object)
        self._is_text = np.array([isinstance(cell, str) for cell in cells], bool)
        self._native = pd.to_numeric(np.where(self._is_text, None, cells), errors="coerce")
        self._is_native = ~self._is_text & ~pd.isna(self._native)
        self._cells = cells
        self._text = pc.utf8_trim_whitespace(pa.array(np.where(self._is_text, cells, ""), "string"))
        self._is_filled = self._is_native | ~self._is_in(_MISSING_NUMBER)

    @cached_property
    def _tidy(self) -> Any:
        text = self._text
        if self._has(r"[^-+\d.,eE]|\d-")[self._is_filled].any():
            for pattern, replacement in _TIDYING:
                text = pc.replace_substring_regex(text, pattern, replacement)
        return text

    @cached_property
    def _fits(self) -> dict[str, Mask]:
        return {mark: self._has(_pattern(mark), self._tidy) for mark in _OTHER_MARK}

    @property
    def _is_written_number(self) -> Mask:
        return self._fits["."] | self._fits[","]

    @property
    def is_digits_alone(self) -> bool:
        return bool(self._has(r"^\d+$")[self._is_filled].all())

    def _has(self, pattern: str, text: Any = None) -> Mask:
        return _mask(pc.match_substring_regex(self._text if text is None else text, pattern))

    def _is_in(self, words: Collection[str]) -> Mask:
        return _mask(pc.is_in(pc.utf8_lower(self._text), pa.array(words)))

    @property
    def holds_numbers(self) -> bool:
        if self._has("[a-df-zA-DF-Z]")[self._is_filled].sum() * 2 > self._is_filled.sum():
            return False  # plainly words, so the slower checks are spared
        numbers = self._is_native | self._is_written_number
        are_codes = self._has(r"^0\d+$").any() and self._has(r"^\d+$")[numbers].all()
        return bool(numbers.sum() > self._is_filled.sum() / 2 and not are_codes)

    @property
    def mark(self) -> str | None:
        """The decimal mark that more of the cells need, if any need one."""
        lead = int(self._fits["."].sum()) - int(self._fits[","].sum())
        return "." if lead > 0 else "," if lead < 0 else None

    @property
    def doubtful(self) -> str | None:
        """A cell whose value depends on the decimal mark."""
        marked = self._is_written_number & self._has("[.,]", self._tidy)
        return str(self._cells[marked][0]) if marked.any() else None

    @property
    def has_percent(self) -> bool:
        return bool(self._has("%")[self._is_written_number].any())

    def words(self) -> Any:
        text = self._text.to_numpy(zero_copy_only=False)
        return np.where(self._is_text, np.where(self._is_in(MISSING), None, text), self._cells)

    def numbers(self, mark: str) -> tuple[Any, Mask]:
        """The values, and where there is text that is no number under this decimal mark."""
        fits = self._fits[mark]
        plain = pc.replace_substring_regex(self._tidy.filter(fits), rf"[{_OTHER_MARK[mark]}']", "")
        values = np.array(self._native, float)
        values[fits] = np.array(pc.replace_substring(plain, ",", ".").to_pylist(), float)
        is_stray = self._is_filled & np.isnan(values)
        if self.has_percent:  # beside 15%, a bare 0.2 could be either 20% or 0.2%
            is_stray |= ~self._has("%") & (np.abs(values) > 0)
        return values, is_stray


def decimal_marks(columns: dict[str, Cells], table: Table, reading: Reading) -> dict[str, str]:
    """Each column's own mark; else the user's; else the one that the rest of the file uses."""
    own = {name: cells.mark for name, cells in columns.items()}
    shown = set(filter(None, own.values()))
    marks = {}
    for name, cells in columns.items():
        mark = own[name]
        if mark is None and (cell := cells.doubtful):
            mark = reading.given("decimal", _OTHER_MARK, table.name, "decimal mark")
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


def typed(table: Table, as_text: Collection[str | None], reading: Reading) -> pd.DataFrame:
    """The table with numbers as numbers and gaps as gaps."""
    result = dict(table.frame.items())
    columns = {
        name: Cells(column)
        for name, column in result.items()
        if name not in as_text and (column.dtype == object or pd.api.types.is_string_dtype(column))
        if not isinstance(column.dtype, pd.CategoricalDtype)
    }
    numeric = {name: cells for name, cells in columns.items() if cells.holds_numbers}
    if table.shapes is not None:  # a map's columns have types, so digits stored as text are codes
        columns = numeric = {name: c for name, c in numeric.items() if not c.is_digits_alone}
    marks = decimal_marks(numeric, table, reading)
    for name, cells in columns.items():
        if name not in numeric:
            result[name] = pd.Series(cells.words(), table.frame.index, object)
            continue
        values, is_stray = cells.numbers(marks[name])
        if is_stray.any():
            strays = table.frame[name][is_stray].astype(str)
            reading.notes.append(
                f"The column {name} holds numbers, but also {listing(strays.unique(), most=3):.80}."
                " It cannot be used until those cells are corrected."
            )
            values = values.astype(object)
            # Quoted, so that nothing later can take a doubtful 0.2 or 1.5 for a number.
            values[is_stray] = ("“" + strays + "”").to_numpy()
        elif (np.abs(values) < 2**53).all() and not (values % 1).any():
            values = values.astype(np.int64)
        result[name] = pd.Series(values, table.frame.index)
    if percents := [name for name, cells in numeric.items() if cells.has_percent]:
        reading.notes.append(f"In {listing(percents)}, a value such as 12% was read as 12.")
    return pd.DataFrame(result, table.frame.index)
