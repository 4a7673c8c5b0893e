"""A printed table as HTML."""

from collections.abc import Iterator, Sequence

from markupsafe import Markup

from ..formatting import FormattedNumber
from ..saving import asset
from .layout import Part, parts_of
from .printed import PrintedRow, PrintedTable, printable

_WIDTH = 58.0  # ems
_PAGE = Markup("""<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>{title}</title><style>{style}</style></head>
<body>
{table}
</body>
</html>
""")


def _cells(cells: Sequence[str], part: Part, name: str) -> Iterator[Markup]:
    for place, (cell, side) in enumerate(zip(cells, part.table.sides, strict=True)):
        tag, text = "th" if place < part.table.stubs else name, Markup.escape(printable(cell))
        if isinstance(cell, FormattedNumber):
            side, digits = f"{side} number", cell.rstrip("*")
            if digits != cell:
                text = Markup("{}<sup>{}</sup>").format(digits, cell[len(digits) :])
        yield Markup('<{0} class="{1}">{2}</{0}>').format(tag, side, text)


def _row(row: PrintedRow, part: Part) -> Markup:
    cells = Markup().join(_cells(row.cells, part, "td"))
    if row.is_heading:
        cells = Markup('<th class="l" colspan="{}">{}</th>').format(len(row.cells), row.cells[0])
    roles = {"heading": row.is_heading, "ruled": row.has_rule, "bold": row.is_bold}
    return Markup('<tr class="{}">{}</tr>').format(" ".join(k for k in roles if roles[k]), cells)


def html_table(table: PrintedTable, number: str = "") -> Markup:
    """Write a table for a page, which `table_style` suits. ``number`` leads its title."""
    lines, parts = [], parts_of(table, _WIDTH)
    for part in parts:
        lines.append(Markup('<table class="printed">'))
        if table.title:
            title = table.title if part is parts[0] else "Continued."
            lines.append(Markup("<caption><b>{}</b> {}</caption>").format(number, title))
        head = (Markup().join(_cells(row, part, "th")) for row in part.table.head)
        lines += [
            Markup("<thead>"),
            *map(Markup("<tr>{}</tr>").format, head),
            Markup("</thead><tbody>"),
        ]
        lines += [*(_row(row, part) for row in part.table.body), Markup("</tbody>")]
        if table.notes and part is parts[-1]:
            foot = Markup('<tfoot><tr><td class="l" colspan="{}">{}</td></tr></tfoot>')
            lines.append(foot.format(len(part.widths), " ".join(table.notes)))
        lines.append(Markup("</table>"))
    return Markup("\n").join(lines)


def table_style() -> Markup:
    """Give the CSS of printed tables."""
    return Markup(asset("styles/printed.css"))


def html_bytes(table: PrintedTable) -> bytes:
    """Write a table as a page that needs no other file."""
    return _PAGE.format(
        title=table.title or "Table", style=table_style(), table=html_table(table)
    ).encode()
