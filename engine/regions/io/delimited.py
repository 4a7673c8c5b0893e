"""CSV and its kin, as a table of text."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...errors import InputError
from .context import ReadContext, SourceTable, check_size
from .grid import Row, frame_of, numbers_in
from .numbers import looks_like_number

_DELIMITERS = "\t;|,"  # a tie goes to the first, as a comma may be a decimal mark
_SAMPLED_ROWS = 200
_END = "\x1e"

csv.field_size_limit(max(csv.field_size_limit(), 2**27))  # GIS exports put whole shapes in a cell
_ENDS = 250  # lines; titles and footnotes are looked for among these


def _reader(text: str, delimiter: str) -> Any:
    lines: Any = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def delimiter_of(text: str) -> str | None:
    """Find the mark that cuts the most rows into the same number of cells."""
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
    """Yield the rows that hold anything, with their cells stripped."""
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
    """Say whether a quoted cell has swallowed the file's end, or what look like rows."""
    inner = cell.split("\n")[1:-1]
    return _END in cell or any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner)


def _regular_columns(utf8: bytes, span: slice, delimiter: str, width: int) -> list[Any] | None:
    """Read some lines as Arrow columns, as `rows_of` would, if each has ``width`` cells."""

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


def read_delimited(
    content: bytes, text: str, delimiter: str, name: str, context: ReadContext
) -> SourceTable:
    """Read a table from a file's ``content``, which decodes to ``text``."""
    first_lines = enumerate(io.StringIO(text[:10_000], newline=None), 1)
    prose = {n for n, line in first_lines if line.count(f"{delimiter} ") == line.count(delimiter)}
    utf8 = content if len(content) == len(text) and text.isascii() else text.encode()
    frame = _read_around_middle(utf8, delimiter, name, context, prose)
    if frame is None:
        rows = list(rows_of(text, delimiter, name))
        _name_row_names(rows, delimiter)
        frame = frame_of(rows, name, context, prose).astype(pd.ArrowDtype(pa.string()))
    return SourceTable(name, frame, implies_point=delimiter in ", ")


def _name_row_names(rows: list[Row], delimiter: str) -> None:
    """Add the cell that R's write.table leaves out of the header, above its first column."""
    if delimiter not in " \t" or len(rows) < 3 or not numbers_in(Row(0, rows[1].cells[1:])):
        return  # among commas, an extra cell is more often half of a number
    if {len(row.cells) - 1 for row in rows[1:]} == {len(rows[0].cells)}:
        labels = {row.cells[0] for row in rows[1:]}
        if len(labels) == len(rows) - 1 and any(row.cells[-1] for row in rows[1:]):
            rows[0].cells.insert(0, "")


def _read_around_middle(
    utf8: bytes, delimiter: str, name: str, context: ReadContext, prose: set[int]
) -> pd.DataFrame | None:
    """Read a long file quickly, with only its ends taken row by row.

    None if anything between them is not a plain row of data.
    """
    start, end = 0, len(utf8)
    for _ in range(_ENDS):
        start, end = utf8.find(b"\n", start) + 1, utf8.rfind(b"\n", 0, max(end, 0))
    if not 0 < start < end:
        return None
    top, bottom = utf8[:start].decode(), utf8[end + 1 :].decode()
    if top.count('"') % 2 or bottom.count('"') % 2:
        return None
    head = list(rows_of(top, delimiter, name))
    width = len(head[-1].cells) if head else 0
    columns = width > 1 and _regular_columns(utf8, slice(start, end + 1), delimiter, width)
    if not columns:
        return None
    check_size(name, len(columns[0]), width)
    # Blank rows, a header that comes again and footnotes with many cells need the slow way.
    odd = [[""] * width, *(row.cells for row in head[:20] if len(row.cells) == width)]
    if _has_any(columns, odd):
        return None
    after = len(io.StringIO(top, newline=None).readlines()) + len(columns[0])
    tail = list(rows_of(bottom, delimiter, name, after + 1))
    own = ReadContext(context.options)
    _name_row_names(rows := [*head, *tail], delimiter)
    ends = frame_of(rows, name, own, prose, keeps_empty=True)
    split = int((ends.index <= head[-1].line).sum())
    if ends.shape[1] != width or not 0 < split < len(ends):
        return None
    context.notes += own.notes
    whole = [
        pa.chunked_array([cells[:split], *middle.chunks, cells[split:]])
        for (_, column), middle in zip(ends.items(), columns, strict=True)
        for cells in [pa.array(column, pa.string())]
    ]
    is_used = [
        title != "" or pc.any(pc.not_equal(cells, "")).as_py()
        for title, cells in zip(ends.columns, whole, strict=True)
    ]
    arrays = map(pd.arrays.ArrowExtensionArray, itertools.compress(whole, is_used))
    titles = [title or f"column {place + 1}" for place, title in enumerate(ends.columns)]
    frame = pd.DataFrame(dict(enumerate(arrays)), copy=False)
    return frame.set_axis(list(itertools.compress(titles, is_used)), axis=1)


def _has_any(columns: list[Any], rows: list[list[str]]) -> bool:
    starts_so = pc.is_in(columns[0], pa.array([row[0] for row in rows]))
    if not pc.any(starts_so).as_py():
        return False
    found = [column.filter(starts_so) for column in columns]
    matches = (reduce(pc.and_, map(pc.equal, found, row)) for row in rows)
    return any(pc.any(match).as_py() for match in matches)
