"""Tables as CSV and Excel, with all their digits. A user's text never becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..formatting import FormattedNumber
from .layout import parts_of
from .printed import Cell, PrintedRow, PrintedTable, Rows, printable

_ALIGNED = {"l": "left", "c": "center", "r": "right"}
_WIDTH = 50  # ems, across which the columns of the readable sheet may spread before they wrap
_MOST_READABLE = 5000  # rows


def as_text(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_risky = isinstance(cell, str) and re.match(r"\s*([=@]|[+-](?![\d.]+$))|[\t\r]", cell)
    return f"'{cell}" if is_risky else cell


def csv_bytes(rows: Rows) -> bytes:
    """Write rows as CSV that Excel reads correctly."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:  # the writer quotes only the line ending that it uses itself
        writer.writerow(
            c.replace("\r", "\n") if isinstance(c, str) else c for c in map(as_text, row)
        )
    # Without a byte-order mark, Excel misreads all but ASCII.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _put(sheet: Any, down: int, across: int, value: Cell) -> Any:
    value = str(value) if value in (math.inf, -math.inf) else value
    cell = sheet.cell(down, across, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type, cell.quotePrefix = "s", as_text(value) != value
    return cell


def _fill_data(sheet: Any, rows: Rows) -> None:
    for down, row in enumerate(rows, 1):
        for across, value in enumerate(row, 1):
            _put(sheet, down, across, value)
    for column in sheet.columns:
        longest = max(len(c.value) if isinstance(c.value, str) else 10 for c in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, 60)
    sheet.title, sheet.freeze_panes = "Data", "A2"


def _number_format(text: str) -> str:
    """Make the format under which Excel shows a number as this text, with its stars or brackets."""
    if text.startswith("<"):
        return f'"{text}"'
    match = re.fullmatch(r"(\(?)−?([\d,]+)\.?(\d*)(e.\d+)?(.*)", text)
    assert match is not None
    before, whole, decimals, power, after = match.groups()
    digits = ("#,##0" if "," in whole else "0") + ("." + "0" * len(decimals) if decimals else "")
    digits += "E+00" if power else ""
    return f'"{before}"{digits}"{after}"'.replace('""', "")


def _fill_readable(sheet: Any, table: PrintedTable) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    ((_, widths),) = parts_of(table, max(_WIDTH, 12 * len(table.sides)))
    head = [
        PrintedRow(cells, is_bold=True, has_rule=not place)
        for place, cells in enumerate(table.head)
    ]
    body = [
        row._replace(has_rule=row.has_rule or not place) for place, row in enumerate(table.body)
    ]
    notes = PrintedRow([" ".join(table.notes), *[""] * (len(widths) - 1)], has_rule=True)
    rows: Sequence[PrintedRow] = [*head, *body, notes]
    _put(sheet, 1, 1, table.title or None).font = Font(bold=True)
    for down, row in enumerate(rows, 2):
        for across, (text, side) in enumerate(zip(row.cells, table.sides, strict=True), 1):
            cell = _put(
                sheet,
                down,
                across,
                text.value if isinstance(text, FormattedNumber) else text or None,
            )
            if isinstance(text, FormattedNumber):
                cell.number_format = _number_format(text)
            cell.alignment = Alignment(_ALIGNED[side], "top", wrap_text=not row.is_heading)
            if row.is_bold or row.is_heading:
                cell.font = Font(bold=row.is_bold, italic=row.is_heading)
            if row.has_rule:
                cell.border = Border(top=Side("thin"))
    if table.notes:
        sheet.merge_cells(None, len(rows) + 1, 1, len(rows) + 1, len(widths))
        lines = len(notes.cells[0]) / (2.1 * sum(widths))
        sheet.row_dimensions[len(rows) + 1].height = 15 * (lines // 1 + 1)
    for across, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(across)].width = 2.1 * width + 2
    sheet.title, sheet.sheet_view.showGridLines = "Table", False
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0


def has_readable_sheet(rows: Rows) -> bool:
    """Say whether a table is short enough for anyone to read, so that a workbook has both forms."""
    return len(rows) <= _MOST_READABLE and bool(rows[0])


def excel_bytes(rows: Rows, readable: PrintedTable | None, opens_on_data: bool) -> bytes:
    """Write a workbook with the sheet "Data", and the sheet "Table" for the readable form."""
    from openpyxl import Workbook

    book, buffer = Workbook(), io.BytesIO()
    _fill_data(book.active, rows)
    if readable:
        _fill_readable(book.create_sheet(index=int(opens_on_data)), readable)
    try:
        book.save(buffer)
    except OSError as error:  # openpyxl passes each sheet through a temporary file
        raise InputError(
            f"Cannot make the workbook in the folder for temporary files: {error.strerror}. "
            "Make room there, or save the table as CSV."
        ) from None
    return buffer.getvalue()
