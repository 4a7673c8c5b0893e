"""Numbers as people write them: 1.234,5 and 12% and (3.50), with flags, codes and gaps."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...numerics.arrays import Floats, Mask

# Eurostat's flags are lower-case letters. "m" and "bn" are left alone, as they may be units.
_FLAGS = r"[bcdefinprsuz]{1,4}"
_FOOTNOTE = r"[*†‡#]{1,3}|[⁰¹²³⁴-⁹ᵃ-ᶻ⁽⁾]{1,4}|\([a-z\d]{1,2}\)|\[[\w ,]{1,12}\]"
FLAGGED = rf"^(.*[\d%)])(\s+{_FLAGS}(\s*[|@][A-Z]{{1,2}})?|(\s*({_FOOTNOTE})){{1,3}})$"
"""A number, in the first group, and then a mark that does not change it."""

WITHHELD = r"^(: ?[a-z|@A-Z ]{1,6}|\*{1,5}|\([A-Za-z]{1,2}\)|\[[a-z]{1,3}\]|[NXx†‡])$"
"""In place of a number: Eurostat's ": c", the US Census Bureau's (X), N and **, and their kin."""

_AMOUNT = r"[$€£]?(\d[\d.,' ]*)%?"
BOUND = rf"^(?:[<>≤≥]=? ?{_AMOUNT}|{_AMOUNT} ?(?:[-+]|(?:or|and) (?:more|over|less|under)))$"
"""A top or bottom code, such as 250,000+ or <5."""

_NO_VALUE = re.compile(r"-?9{2,}(\.9+)?|-(\d)\2{5,}|-32768")
_FEWEST_OTHERS = 6  # with fewer, any value may stand far from the rest
_LOWEST_FLOAT = -1e30  # rasters mark no data by the lowest number that they can hold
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
_FLAGGED_CELL = re.compile(FLAGGED)
_OTHER_MARK = {".": ",", ",": "."}
MARKS = tuple(_OTHER_MARK)
_SAMPLED_CELLS = 200


def _bound_value(cell: str, mark: str | None) -> float:
    """Read the number in a top or bottom code. ``mark`` is the column's decimal mark, if any."""
    digits = re.sub(r"[^\d.,]", "", cell)
    if mark is None and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", digits):
        digits = re.sub("[.,]", "", digits)  # a code is a round number
    elif mark is not None:
        digits = digits.replace("," if mark == "." else ".", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return np.nan


def _spells_no_value(value: float) -> bool:
    return value < _LOWEST_FLOAT or (
        not -99 < value < 999 and bool(_NO_VALUE.fullmatch(f"{value:.15g}"))
    )


def no_value_codes(values: Floats) -> Mask:
    """Mark where a number such as −999 or 99999 stands far from all the others."""
    found = np.zeros(len(values), bool)
    ends = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    if not any(map(_spells_no_value, ends)):
        return found
    distinct = np.unique(values[np.isfinite(values)]).tolist()
    codes = [value for value in distinct[:8] + distinct[-4:] if _spells_no_value(value)]
    rest = values[np.isfinite(values) & ~np.isin(values, codes)]
    if len(rest) < _FEWEST_OTHERS:
        return found
    low, high = rest.min(), rest.max()
    reach = 3 * max(high - low, abs(low), abs(high))
    return np.isin(values, [c for c in codes if c < 0 <= low or not -reach <= c <= high + reach])


def are_codes(cells: Iterable[str]) -> bool:
    """Say whether these cells, which loading has set apart, are all codes."""

    def is_code(cell: str) -> bool:
        try:
            return _spells_no_value(float(cell))
        except ValueError:
            return bool(re.match(BOUND, cell))

    return all(map(is_code, cells))


def _pattern(mark: str) -> str:
    group = f"[{_OTHER_MARK[mark]}']"
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return rf"^[-+]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def looks_like_number(cell: Any) -> bool:
    if isinstance(cell, str):
        if len(cell) >= 64 or not (start := _NUMBER_LIKE.match(cell)):
            return False
        return start[0] == cell or bool(_NUMBER_LIKE.fullmatch(_FLAGGED_CELL.sub(r"\1", cell)))
    return isinstance(cell, int | float | np.number)


def is_missing(cell: Any) -> bool:
    return cell.strip().lower() in MISSING if isinstance(cell, str) else pd.isna(cell) is True


def _mask(flags: Any) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False))


def as_arrow(column: Any) -> Any | None:
    """Return the column's own Arrow array, if it is text that pandas holds that way."""
    is_arrow = isinstance(getattr(column, "array", None), pd.arrays.ArrowExtensionArray)
    return pa.array(column.array) if is_arrow and pd.api.types.is_string_dtype(column) else None


class PlainNumbers(NamedTuple):
    values: Floats
    mark: str | None
    is_digits_alone: bool


def plain_numbers(column: pd.Series) -> PlainNumbers | None:
    """Parse a long column of bare numbers quickly, to the same values as `Cells`."""
    if len(column) <= _SAMPLED_CELLS or (text := as_arrow(column)) is None:
        return None
    sample = column.iloc[:_SAMPLED_CELLS].fillna("").tolist()
    filled = [cell for cell in sample if cell not in ("", "NA")]
    fits = {mark: all(map(re.compile(_pattern(mark)).match, filled)) for mark in MARKS}
    is_whole = all(cell.removeprefix("-").isdecimal() for cell in filled)
    if not filled or not (is_whole or sum(fits.values()) == 1):
        return None
    mark = None if is_whole else max(MARKS, key=fits.__getitem__)
    if len(filled) < len(sample) or pc.min(pc.binary_length(text)).as_py() == 0:
        text = pc.if_else(pc.is_in(text, pa.array(["", "NA"])), None, text)
    if is_whole and pc.any(pc.match_substring_regex(text, r"^0\d|[^-\d]")).as_py():
        return None
    try:
        numbers = pc.cast(_with_points(text) if mark == "," else text, pa.float64())
    except pa.ArrowInvalid:
        return None
    if not pc.all(pc.is_finite(numbers)).as_py():
        return None
    values = numbers.to_numpy(zero_copy_only=False)
    return PlainNumbers(values, mark, is_whole and not (values < 0).any())


def _with_points(text: Any) -> Any:
    """Swap commas and points, so that a point in the original makes no number."""
    swap = bytes.maketrans(b",.", b".,")
    parts = []
    for part in getattr(text, "chunks", [text]):
        gaps, starts, content = part.buffers()
        swapped = pa.py_buffer(content.to_pybytes().translate(swap))
        buffers = [gaps, starts, swapped]
        parts.append(pa.Array.from_buffers(part.type, len(part), buffers, offset=part.offset))
    return pa.chunked_array(parts)


class Numbers(NamedTuple):
    values: Floats
    is_stray: Mask
    """Where there is text that is no number."""
    is_bound: Mask
    """Where there is a top or bottom code. Its value is the number that it holds."""
    ends_in_minus: Mask
    """Where a negative number is written as accountants do."""


class Cells:
    """One column. Text is tried under each decimal mark; a cell that is a number stays one."""

    def __init__(self, column: pd.Series, missing: Collection[str] = ()) -> None:
        if (text := as_arrow(column)) is None:
            self._cells = column.to_numpy(object)
            self._is_text = np.array([isinstance(cell, str) for cell in self._cells], bool)
            text = pa.array(np.where(self._is_text, self._cells, ""), "string")
            self._native = pd.to_numeric(np.where(self._is_text, None, self._cells), "coerce")
        else:
            self._cells, self._is_text = np.full(len(text), None), _mask(text.is_valid())
            text, self._native = text.fill_null(""), np.full(len(text), np.nan)
        self._is_native = ~self._is_text & ~pd.isna(self._native)
        self._text = pc.utf8_trim_whitespace(text)
        self._lower = pc.utf8_lower(self._text)
        self.is_named = self._is_in([cell.lower() for cell in missing])
        """Where it holds what the user has named as missing."""
        self._is_written = self._is_native | ~(self._is_in(_MISSING_NUMBER) | self.is_named)

    @cached_property
    def _is_odd(self) -> bool:
        """Whether it holds more than digits and their signs, so that the slower steps are due."""
        return bool(self._has(r"[^-+\d.,eE]|\d[-+]")[self._is_written].any())

    def _odd(self, pattern: str) -> Mask:
        if not self._is_odd:
            return np.zeros(len(self._is_text), bool)
        return self._has(pattern) & self._is_written

    @cached_property
    def is_withheld(self) -> Mask:
        return self._odd(WITHHELD)

    @cached_property
    def is_flagged(self) -> Mask:
        return self._odd(FLAGGED) & ~self._odd(r"\sbn$")

    @cached_property
    def is_percent(self) -> Mask:
        return self._odd("%") & self._is_written_number

    @cached_property
    def _could_be_bound(self) -> Mask:
        return self._odd(BOUND)

    @cached_property
    def _is_filled(self) -> Mask:
        return self._is_written & ~self.is_withheld

    @cached_property
    def _tidy(self) -> Any:
        text = self._text
        if self.is_flagged.any():
            text = pc.if_else(
                self.is_flagged, pc.replace_substring_regex(text, FLAGGED, r"\1"), text
            )
        for pattern, replacement in _TIDYING if self._is_odd else ():
            text = pc.replace_substring_regex(text, pattern, replacement)
        return text

    @cached_property
    def _fits(self) -> dict[str, Mask]:
        return {mark: self._has(_pattern(mark), self._tidy) & self._is_filled for mark in MARKS}

    @property
    def _is_written_number(self) -> Mask:
        return self._fits["."] | self._fits[","]

    @property
    def is_digits_alone(self) -> bool:
        return bool(self._has(r"^\d+$")[self._is_written].all())

    def _has(self, pattern: str, text: Any = None) -> Mask:
        return _mask(pc.match_substring_regex(self._text if text is None else text, pattern))

    def _is_in(self, words: Collection[str]) -> Mask:
        return _mask(pc.is_in(self._lower, pa.array(words, self._lower.type)))

    def _distinct(self, where: Mask) -> int:
        return len(self._text.filter(where).unique())

    @property
    def holds_numbers(self) -> bool:
        """Whether most of its cells are numbers, or most of its distinct values."""
        if not (self._is_native | self._has(r"^[^\pL]*\d")).any():
            return False  # plainly words, so the slower checks are spared
        numbers = self._is_native | self._is_written_number
        if self._has(r"^0\d+$").any() and self._has(r"^\d+$")[numbers].all():
            return False  # codes
        words = self._is_filled & ~numbers & ~self._could_be_bound
        distinct = self._distinct(numbers & self._is_text) + len(set(self._native[self._is_native]))
        return bool(numbers.sum() > words.sum() or distinct > max(4, 2 * self._distinct(words)))

    @property
    def mark(self) -> str | None:
        """The decimal mark that more of the cells need, if any need one."""
        lead = int(self._fits["."].sum()) - int(self._fits[","].sum())
        return "." if lead > 0 else "," if lead < 0 else None

    @property
    def doubtful(self) -> str | None:
        """A cell whose value depends on the decimal mark."""
        marked = self._is_written_number & self._has("[.,]", self._tidy) & ~self._could_be_bound
        return self._text.filter(marked)[0].as_py() if marked.any() else None

    def words(self) -> Any:
        text = self._text.to_numpy(zero_copy_only=False)
        # Text from a Mac or a web page must equal what the user types in a formula.
        for place in np.flatnonzero(~_mask(pc.string_is_ascii(self._text))):
            text[place] = unicodedata.normalize("NFC", text[place]).replace("\xa0", " ")
        is_gap = self._is_in(MISSING) | self.is_named
        return np.where(self._is_text, np.where(is_gap, None, text), self._cells)

    def numbers(self, mark: str) -> Numbers:
        fits, is_bound = self._fits[mark], self._could_be_bound.copy()
        plain = pc.replace_substring_regex(self._tidy.filter(fits), rf"[{_OTHER_MARK[mark]}']", "")
        values = np.array(self._native, float)
        values[fits] = np.array(pc.replace_substring(plain, ",", ".").to_pylist(), float)
        shown = mark if self.mark or self.doubtful else None
        bounds = values.copy()
        bounds[is_bound] = [_bound_value(c, shown) for c in self._text.filter(is_bound).to_pylist()]
        is_bound &= ~np.isnan(bounds)
        ends_in_minus = is_bound & self._odd("-$")
        if _are_bottom_codes(bounds[ends_in_minus], values[~is_bound & ~np.isnan(values)]):
            ends_in_minus[:] = False
        is_bound &= ~ends_in_minus
        values[is_bound] = bounds[is_bound]
        is_stray = self._is_filled & np.isnan(values)
        if self.is_percent.any():  # beside 15%, a bare 0.2 could be either 20% or 0.2%
            is_stray |= ~self.is_percent & (np.abs(values) > 0) & ~is_bound
        return Numbers(values, is_stray, is_bound, ends_in_minus & ~is_stray)


def _are_bottom_codes(amounts: Floats, others: Floats) -> bool:
    """Say whether cells such as 1939- mean "or less": they are then a few low values."""
    if not (len(amounts) and len(others)):
        return False
    return bool(len(set(amounts)) <= 2 and amounts.max() <= np.median(others))
