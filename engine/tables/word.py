"""A printed table as a Word document, ruled as booktabs would."""

import io
from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt

from ..errors import InputError
from .layout import GAP, Part, parts_of
from .printed import PrintedRow, PrintedTable, printable

_POINTS = 9
_WIDTH = 45.0  # ems, between the margins of A4 or Letter
_MARGINS = 1.2  # of a cell, in ems
_MOST_ROWS = 5000
_ALIGNED = {
    "l": WD_ALIGN_PARAGRAPH.LEFT,
    "c": WD_ALIGN_PARAGRAPH.CENTER,
    "r": WD_ALIGN_PARAGRAPH.RIGHT,
}


def _rule(row: Any, side: str, eighths: int) -> None:
    """Draw a line along the top or the bottom of a row. python-docx has no call for it."""
    line = f'<w:{side} {nsdecls("w")} w:val="single" w:sz="{eighths}" w:color="000000"/>'
    for properties in (cell.get_or_add_tcPr() for cell in row.tc_lst):
        if (borders := properties.find(qn("w:tcBorders"))) is None:
            borders = parse_xml(f"<w:tcBorders {nsdecls('w')}/>")
            properties.insert_element_before(borders, "w:vAlign")  # Word insists on the order
        borders.append(parse_xml(line))


def _fill(cells: Sequence[Any], row: PrintedRow, sides: str) -> None:
    if row.is_heading:
        cells = [cells[0].merge(cells[-1])]
    for cell, text, side in zip(cells, row.cells, sides, strict=False):
        cell.vertical_alignment, paragraph = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM, cell.paragraphs[0]
        paragraph.alignment = _ALIGNED[side]
        run = paragraph.add_run(printable(text))
        run.bold, run.italic = row.is_bold or None, row.is_heading or None


def _add_part(document: Any, part: Part) -> None:
    table, widths = part
    grid = document.add_table(0, len(widths))
    grid.alignment, grid.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt((width + max(GAP, _MARGINS)) * _POINTS)
    for row in (*map(PrintedRow, table.head), *table.body):
        _fill(grid.add_row().cells, row, table.sides)
    lines, first = document.element.body.tbl_lst[-1].tr_lst, len(table.head)
    for line in lines[:first]:  # so that they are repeated on each page
        line.get_or_add_trPr().append(parse_xml(f"<w:tblHeader {nsdecls('w')}/>"))
    _rule(lines[0], "top", 8)
    for line, row in zip(lines[first:], table.body, strict=True):
        if line is lines[first] or row.has_rule:
            _rule(line, "top", 4)
    _rule(lines[-1], "bottom", 8)


def word_bytes(table: PrintedTable) -> bytes:
    """Write a table, with its title above and its notes below."""
    if len(table.body) > _MOST_ROWS:
        raise InputError(
            f"This table has {len(table.body):,} rows, and a Word file takes {_MOST_ROWS:,}. "
            "Save it as CSV or Excel."
        )
    document: Any = docx.Document()
    about, style = document.core_properties, document.styles["Normal"]
    about.title, about.author, about.comments = printable(table.title)[:255], "", ""
    style.font.name, style.font.size = "Times New Roman", Pt(_POINTS)
    style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(1), 1
    for place, part in enumerate(parts_of(table, _WIDTH)):
        caption = document.add_paragraph()
        caption.alignment, caption.paragraph_format.keep_with_next = _ALIGNED["c"], True
        caption.paragraph_format.space_before = caption.paragraph_format.space_after = Pt(6)
        caption.add_run("Continued" if place else printable(table.title)).bold = not place
        _add_part(document, part)
    document.add_paragraph(printable(" ".join(table.notes))).paragraph_format.space_before = Pt(4)
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()
