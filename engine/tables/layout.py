"""Fitting a printed table to a page: long text wraps, and a wide or long table is cut in parts.

Widths are in ems, and are upper bounds for Computer Modern, which is wider than most text fonts.
"""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ..formatting import FormattedNumber
from .printed import PrintedRow, PrintedTable

GAP = 1.0
"""Between two columns."""
_WIDTHS = {"il.,:;!'[]": 0.28, " fj-": 0.34, "rst()I": 0.4, "cez": 0.45, "0123456789agov$*/": 0.5}
_WIDTHS |= {"bdhknpquxyρλ": 0.56, "mM%": 0.92, "W": 1.03}
_NARROWEST = {"l": 9.0, "c": 5.0, "r": 5.0}  # to which a column's text is wrapped
_BOLD = 1.16


class Part(NamedTuple):
    """Some of a table's columns and rows, which fit a page."""

    table: PrintedTable
    widths: Sequence[float]


@cache
def _letter_width(letter: str) -> float:
    is_wide = unicodedata.east_asian_width(letter) in "WF" or letter in "—→←∞"
    usual = 1.0 if is_wide else 0.8
    return next((width for letters, width in _WIDTHS.items() if letter in letters), usual)


def width_of(text: str, is_bold: bool = False) -> float:
    """Estimate how wide a text is on one line."""
    width = sum(map(_letter_width, text))
    if isinstance(text, FormattedNumber) and "e" in text:  # it is set as a power of ten
        width += 1.5
    return width * _BOLD if is_bold else width


def _range_of(table: PrintedTable, column: int) -> tuple[float, float]:
    """Give the least width that a column can do with, and that at which nothing in it wraps."""
    narrowest = _NARROWEST[table.sides[column]]
    least = most = 0.0
    for heading in (row[column] for row in table.head):
        least = max([least, *(min(width_of(word), narrowest + 2) for word in heading.split())])
        most = max(most, width_of(heading))
    for row in (row for row in table.body if not row.is_heading):
        width = width_of(cell := row.cells[column], row.is_bold)
        least = max(least, width if isinstance(cell, FormattedNumber) else min(width, narrowest))
        most = max(most, width)
    return least, most


def _groups(least: Sequence[float], stubs: int, room: float) -> list[list[int]]:
    """Deal the columns after the stubs into as few groups as fit, of about equal width."""
    room -= sum(least[:stubs]) + stubs * GAP

    def within(most: float) -> list[list[int]]:
        groups, used = [list[int]()], 0.0
        for column in range(stubs, len(least)):
            if groups[-1] and used + least[column] > most:
                groups, used = [*groups, []], 0.0
            groups[-1].append(column)
            used += least[column] + GAP
        return groups

    fewest = len(within(room))
    tries = (within(room * tenths / 10) for tenths in range(5, 11))
    return next((groups for groups in tries if len(groups) == fewest), within(room))


def _shared_out(ranges: Sequence[tuple[float, float]], room: float) -> list[float]:
    """Give each column its least width, and the room that is left to those that would wrap."""
    spare = room - sum(least for least, _ in ranges) - GAP * (len(ranges) - 1)
    if spare < 0:  # only so many stubs can cause this
        total = sum(least for least, _ in ranges)
        return [least * (total + spare) / total for least, _ in ranges]
    wanted = [math.sqrt(most - least) for least, most in ranges]
    widths = [least for least, _ in ranges]
    for place in sorted(range(len(ranges)), key=lambda place: wanted[place]):
        least, most = ranges[place]
        extra = min(most - least, spare * wanted[place] / (sum(wanted) or 1))
        widths[place], spare, wanted[place] = least + extra, spare - extra, 0
    return widths


def _lines(cells: Sequence[str], widths: Sequence[float]) -> float:
    """Count the lines of a row, allowing for the ragged ends of those that wrap."""
    shares = (width_of(cell) / (width or 1) for cell, width in zip(cells, widths, strict=True))
    return max(
        (1 if share <= 1.001 else math.ceil(1.15 * share) + 0.3 for share in shares), default=1
    )


def _pages(
    table: PrintedTable, widths: Sequence[float], height: float
) -> Iterator[list[PrintedRow]]:
    room = height - sum(_lines(row, widths) for row in table.head)
    page, heading, used = list[PrintedRow](), list[PrintedRow](), 0.0
    for row in table.body:
        if row.is_heading or row.has_rule:
            heading = []
        lines = 1.4 if row.is_heading else _lines(row.cells, widths)
        may_break = page and not (row.is_attached or page[-1].is_heading)
        if may_break and used + lines + (2 if row.is_heading else 0) > room:
            yield page
            page, used = [*heading], 1.4 * len(heading)  # a block that goes on is headed again
        page.append(row)
        if row.is_heading:
            heading = [row]
        used += lines
    yield page


def parts_of(table: PrintedTable, width: float, height: float = math.inf) -> list[Part]:
    """Cut a table for a page of so many ems and lines. Each part repeats the stubs and the head."""
    ranges = [_range_of(table, column) for column in range(len(table.sides))]
    parts = []
    for group in _groups([least for least, _ in ranges], table.stubs, width):
        kept = [*range(table.stubs), *group]
        narrow = replace(
            table,
            head=[[row[column] for column in kept] for row in table.head],
            body=[row._replace(cells=[row.cells[column] for column in kept]) for row in table.body],
            sides="".join(table.sides[column] for column in kept),
        )
        widths = _shared_out([ranges[column] for column in kept], width)
        parts += [
            Part(replace(narrow, body=rows), widths) for rows in _pages(narrow, widths, height)
        ]
    return parts
