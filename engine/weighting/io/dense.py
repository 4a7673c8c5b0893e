"""A large matrix of plain numbers in a CSV file, read with no Python object for each cell."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...numerics.arrays import Floats
from ...regions.io.context import check_size
from ...regions.io.delimited import rows_of
from ...regions.io.numbers import looks_like_number

_NARROWEST = 100  # columns; a smaller table is quickly read cell by cell
_CELLS_AT_ONCE = 200_000
_GAPS = ("NA", "nan", "NaN", "-", ".")


class PlainGrid(NamedTuple):
    header: list[str]
    side: list[str]
    """The first cell of each row below the header."""
    numbers: Floats
    """All the cells, with 0 for a blank. The header and the side are NaN, unless numbers."""


class _NotPlain(Exception):
    """The table has something that only the general reader can judge."""


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        if line := text[start:end].rstrip("\r\n "):
            yield line
        start = end


def _numbers(cells: Any, mark: str) -> Floats:
    cells = pc.ascii_trim_whitespace(cells)
    is_blank = pc.equal(cells, "")
    cells = pc.if_else(pc.or_(is_blank, pc.is_in(cells, pa.array(_GAPS))), None, cells)
    if mark == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            raise _NotPlain
        cells = pc.replace_substring(cells, ",", ".")
    try:
        values = pc.cast(cells, pa.float64())
    except pa.ArrowInvalid:
        raise _NotPlain from None
    if not pc.all(pc.is_finite(values), min_count=0).as_py():
        raise _NotPlain
    return np.where(is_blank.to_numpy(False), 0, values.to_numpy(zero_copy_only=False))


def _decimal_mark(text: str, start: int, delimiter: str) -> str:
    """Find the mark in the text from ``start``, unless it could also part thousands."""
    if delimiter == ",":
        return "."
    mark = "," if text.find(",", start) >= 0 else "."
    cell = rf"{re.escape(delimiter)}(0[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}}))(?!\d|[.,])"
    if text.find(mark, start) >= 0 and not re.compile(cell).search(text, start):
        raise _NotPlain
    return mark


def _read(text: str, delimiter: str, name: str) -> PlainGrid:
    lines, count = _lines(text), text.count("\n") + 1
    top = next(lines)
    if top.count(delimiter) < _NARROWEST or top.count('"') % 2 or "\r" in top:
        raise _NotPlain
    header = next((row.cells for row in rows_of(top, delimiter, name)), [])
    if not (abs(count - len(header)) <= 3 and all(header[1:]) and count**2 < 2 * len(text)):
        raise _NotPlain
    if delimiter != " ":
        check_size(name, count, text.count(delimiter) // count + 1)
    mark, between = _decimal_mark(text, len(top), delimiter), re.escape(delimiter)
    first_cell = re.compile(rf'(?:"([^"]+)"|([^"{between}]+)){between}')
    side, numbers, batch = list[str](), np.empty((0, 0)), list[str]()

    def store() -> None:
        rows = pc.split_pattern(pa.array(batch, pa.string()), delimiter)
        if set(pc.list_value_length(rows).to_pylist()) - {len(header) - 1}:
            raise _NotPlain
        values = _numbers(rows.flatten(), mark).reshape(len(batch), -1)
        numbers[len(side) + 1 - len(batch) : len(side) + 1, 1:] = values
        batch.clear()

    for line in lines:
        found = first_cell.match(line)
        if found is None or (delimiter == " " and "  " in line):
            raise _NotPlain
        if not side:
            if line.count(delimiter, found.end()) + 1 == len(header) and line[-1] != delimiter:
                header.insert(0, "")  # R leaves out the corner
            numbers = np.full((count, len(header)), np.nan)
        side.append((found[1] or found[2]).strip())
        batch.append(line[found.end() :])
        if len(batch) * len(header) > _CELLS_AT_ONCE:
            store()
    if not (side and all(side)):
        raise _NotPlain
    if batch:
        store()
    numbers = numbers[: len(side) + 1]
    if all(map(looks_like_number, header[1:])):
        numbers[0, 1:] = _numbers(pa.array(header[1:]), mark)
    if is_bare := all(map(looks_like_number, header)):
        numbers[0, :1] = _numbers(pa.array(header[:1]), mark)
    if is_bare or all(map(looks_like_number, side)):
        numbers[1:, 0] = _numbers(pa.array(side), mark)
    return PlainGrid(header, side, numbers)


def plain_grid(text: str, delimiter: str, name: str) -> PlainGrid | None:
    """Read a wide table that is about square, and has only numbers within its top and side."""
    try:
        return _read(text, delimiter, name)
    except _NotPlain:
        return None
