"""From delimited text to rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...errors import InputError
from .context import check_size
from .numbers import looks_like_number

_DELIMITERS = "\t;|,"  # a tie goes to the first, as a comma may be a decimal mark
_SAMPLED_ROWS = 200
_END = "\x1e"

csv.field_size_limit(max(csv.field_size_limit(), 2**27))  # GIS exports put whole shapes in a cell


class Row(NamedTuple):
    line: int
    cells: list[Any]


def _reader(text: str, delimiter: str) -> Any:
    lines: Any = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def delimiter_of(text: str) -> str | None:
    """The mark that cuts the most rows into the same number of cells."""
    if stated := re.match(r'"?sep=([\t;|,])', text):
        return stated[1]
    start = "".join(itertools.islice(io.StringIO(text[: 2**18], newline=None), _SAMPLED_ROWS))
    rows = {mark: list(_reader(start, mark)) for mark in _DELIMITERS + " "}

    def agreement(mark: str) -> int:
        return max(Counter(len(row) for row in rows[mark] if len(row) > 1).values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    # Prose has spaces too, so they count only where they part numbers from the rest.
    spaced = [row for row in rows[" "] if not re.search(r"[\t;|]|, ", " ".join(row))]
    with_numbers = sum(any(map(looks_like_number, row)) for row in spaced if len(row) > 1)
    if min(agreement(" "), with_numbers + 1) > max(agreement(best), len(rows[" "]) / 2, 1):
        return " "
    return best if agreement(best) else None


def rows_of(text: str, delimiter: str, name: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, with their cells stripped."""
    lines = max(text.count("\n"), text.count("\r")) + 1
    if delimiter != " ":  # spaces may only be padding
        check_size(name, lines, text.count(delimiter) // lines + 1)
    reader, line = _reader(f"{text}\n{_END}", delimiter), first_line
    for cells in reader:
        if cells == [_END]:
            return
        is_broken = reader.line_num + first_line - 1 > line
        if is_broken and any(_holds_rows(cell, delimiter, cells) for cell in cells):
            raise InputError(
                f"In {name}, a quotation mark on line {line:,} is not closed. "
                "The file may be cut short; if not, close or remove that mark."
            )
        stripped = [cell.strip() for cell in cells]
        if any(stripped) and not (line == 1 and text.startswith(("sep=", '"sep='))):
            yield Row(line, stripped)
        line = reader.line_num + first_line


def _holds_rows(cell: str, delimiter: str, cells: list[str]) -> bool:
    """A cell may have line breaks, but not the file's end, nor what look like rows of their own."""
    inner = cell.split("\n")[1:-1]
    return _END in cell or any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner)


def regular_columns(utf8: bytes, span: slice, delimiter: str, width: int) -> list[Any] | None:
    """What `rows_of` gives for some lines, as Arrow columns, if each has ``width`` cells."""

    def has(text: str) -> bool:
        return utf8.find(text.encode(), span.start, span.stop) >= 0

    has_quotes = has('"')
    if delimiter == " " or (has_quotes and (has(f"{delimiter} ") or has("\n "))):
        return None
    names = [str(place) for place in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(utf8)[span],
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and len(table) != utf8.count(b"\n", span.start, span.stop):
        return None
    is_padded = not utf8.isascii() or any(map(has, {" ", "\t"} - {delimiter}))
    return [pc.utf8_trim_whitespace(each) if is_padded else each for each in table.columns]
