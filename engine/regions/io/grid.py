"""Finding the table among rows of cells: its header, and the titles and footnotes around it."""

import re
import statistics
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ...errors import InputError
from ...formatting import counted, listing
from .context import ReadContext, check_size
from .numbers import is_missing, looks_like_number

_SAMPLED_ROWS = 200
_YEAR = re.compile(r"[12]\d{3}\s*(\[\w+\]|\(\w\)|\*+)?")


class Row(NamedTuple):
    line: int
    cells: list[Any]


def _filled(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row.cells) if cell != ""]


def _label(cell: Any) -> str:
    return " ".join(str(cell).split())


def _is_year(cell: Any) -> bool:
    return bool(_YEAR.fullmatch(str(cell)))


def numbers_in(row: Row) -> int:
    """Count the cells that look like data. Years do not, as they head a wide table's columns."""
    return sum(looks_like_number(cell) and not _is_year(cell) for cell in row.cells)


def _has_words(row: Row) -> bool:
    return any(not (is_missing(cell) or looks_like_number(cell)) for cell in row.cells)


def _wide_titles(
    rows: Sequence[Row], places: list[int], width: int, prose: Container[int]
) -> list[int]:
    """Select the ``places`` above a full row that are prose, or that a blank line follows."""
    full = [p for p in places if sum(not is_missing(cell) for cell in rows[p].cells) >= width]
    above = (place for place in places if place < max(full, default=0))
    return [p for p in above if rows[p].line in prose or rows[p + 1].line > rows[p].line + 1]


def _header_place(rows: Sequence[Row], name: str, prose: Container[int]) -> int:
    """Find the header: the first of the fullest rows that come before any row of numbers."""
    sample = rows[:_SAMPLED_ROWS]
    if not (wide := [row for row in sample if len(_filled(row)) > 1]):
        raise InputError(f"{name} holds no table: no row has more than one cell.")
    usual = statistics.mode(len(_filled(row)) for row in reversed(wide))
    few_numbers = max(statistics.median_high(map(numbers_in, wide)) - 1, 0) // 2
    candidates = {}
    for place, row in enumerate(sample):
        size = len(_filled(row))
        if _has_words(row) and numbers_in(row) <= few_numbers:
            # An index that pandas or R wrote has no name, but its header is a full one.
            candidates[place] = size + (row.cells[0] == "" and size > 1)
        elif size >= usual:
            for title in _wide_titles(sample, list(candidates), usual, prose):
                del candidates[title]
            break
    best = max(candidates, key=lambda place: min(candidates[place], usual), default=None)
    if usual == 2 and best is not None and candidates[best] == 1:
        best = max(candidates)  # an index with no name, beside a single column
        candidates[best] += sample[best].cells[0] == ""
    if best is None or candidates[best] < max(usual / 2, 2):
        raise InputError(f"{name} has no row of column names above its data. Add one.")
    # A title can be as wide as a row that has gaps, but not as wide as the header below it.
    while candidates.get(best + 1, 0) > candidates[best] and not numbers_in(sample[best + 1]):
        best += 1
    return best


def _could_be_footnote(row: Row) -> bool:
    filled = _filled(row)
    return len(filled) < 2 or (
        bool(re.search(r":( |$)", str(row.cells[filled[0]]))) and not numbers_in(row)
    )


def _names(header: Row, columns: list[int]) -> list[str]:
    cells = header.cells + [""] * (columns[-1] + 1)
    return [_label(cells[place]) or f"column {place + 1}" for place in columns]


def _lines(rows: Sequence[Row]) -> str:
    return f"{'lines' if len(rows) > 1 else 'line'} {listing(f'{row.line:,}' for row in rows)}"


def _check_widths(header: Row, body: Sequence[Row], name: str, context: ReadContext) -> None:
    width = _filled(header)[-1] + 1
    if long := [row for row in body if any(cell != "" for cell in row.cells[len(header.cells) :])]:
        raise InputError(
            f"{name} has more cells than column names on {_lines(long)}. A value that holds the "
            "separator, such as 1,5 among commas, needs quotation marks around it."
        )
    short = [row for row in body if len(row.cells) < width]
    if short == body[-1:]:
        raise InputError(f"{name} is cut short: {_lines(short)}, its last, lacks some cells.")
    if short:
        context.notes.append(
            f"{name} has fewer cells than column names on {_lines(short)}. "
            "The last columns are taken as missing there."
        )


def frame_of(
    rows: Sequence[Row],
    name: str,
    context: ReadContext,
    prose: Container[int] = (),
    keeps_empty: bool = False,
) -> pd.DataFrame:
    """Tabulate the cells as they stand, under their column names, and indexed by line.

    ``prose`` is the lines that read as such. With ``keeps_empty``, a column with no name keeps its
    place and gets none.
    """
    place = _header_place(rows, name, prose)
    header, skipped = rows[place], list(rows[:place])
    body: list[Row] = []
    last = len(rows) - 1
    while last > place and _could_be_footnote(rows[last]):
        last -= 1
    for position, row in enumerate(rows[place + 1 :], place + 1):
        is_remark = len(row.cells) == 1 and str(row.cells[0]).startswith("#")
        is_aside = position > last or is_remark or row.cells == header.cells
        (skipped if is_aside else body).append(row)
    if not body:
        raise InputError(f"{name} has column names, but no rows of data.")
    if skipped:
        texts = (f"“{_label(row.cells[_filled(row)[0]]):.40}”" for row in skipped)
        context.notes.append(
            f"Skipped {counted(len(skipped), 'line')} of {name}, as not part of the table: "
            f"{listing(texts, most=3)} ({_lines(skipped)})."
        )
    _check_widths(header, body, name, context)
    width = len(header.cells)
    check_size(name, len(body), width)
    cells = [(row.cells + [""] * (width - len(row.cells)))[:width] for row in body]
    frame = pd.DataFrame(cells, [row.line for row in body], dtype=object)
    if keeps_empty:
        return frame.set_axis(list(map(_label, header.cells)), axis=1)
    columns = [p for p in range(width) if header.cells[p] != "" or (frame[p] != "").any()]
    return frame[columns].set_axis(_names(header, columns), axis=1)
