"""CSV and its kin, as a table of text."""

import io
import itertools
from functools import reduce
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .context import ReadContext, Table, check_size
from .grid import frame_of, numbers_in
from .text import Row, regular_columns, rows_of

_ENDS = 250  # lines; titles and footnotes are looked for among these


def read_delimited(
    content: bytes, text: str, delimiter: str, name: str, context: ReadContext
) -> Table:
    """``text`` is what the file's ``content`` says. Most often they are the same, byte for byte."""
    first_lines = enumerate(io.StringIO(text[:10_000], newline=None), 1)
    prose = {n for n, line in first_lines if line.count(f"{delimiter} ") == line.count(delimiter)}
    utf8 = content if len(content) == len(text) and text.isascii() else text.encode()
    frame = _read_around_middle(utf8, delimiter, name, context, prose)
    if frame is None:
        rows = list(rows_of(text, delimiter, name))
        _name_row_names(rows, delimiter)
        frame = frame_of(rows, name, context, prose).astype(pd.ArrowDtype(pa.string()))
    return Table(name, frame, implies_point=delimiter in ", ")


def _name_row_names(rows: list[Row], delimiter: str) -> None:
    """R's write.table gives its first column no place in the header."""
    if delimiter not in " \t" or len(rows) < 3 or not numbers_in(Row(0, rows[1].cells[1:])):
        return  # among commas, an extra cell is more often half of a number
    if {len(row.cells) - 1 for row in rows[1:]} == {len(rows[0].cells)}:
        labels = {row.cells[0] for row in rows[1:]}
        if len(labels) == len(rows) - 1 and any(row.cells[-1] for row in rows[1:]):
            rows[0].cells.insert(0, "")


def _read_around_middle(
    utf8: bytes, delimiter: str, name: str, context: ReadContext, prose: set[int]
) -> pd.DataFrame | None:
    """The quick way through a long file: only its ends are read row by row.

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
    columns = width > 1 and regular_columns(utf8, slice(start, end + 1), delimiter, width)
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
