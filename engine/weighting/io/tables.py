"""W as a table, from CSV, Excel, dBase or a DataFrame: a matrix, or a list of links."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...formatting import counted, listing
from ...numerics.arrays import Floats
from ...regions.ids import id_key, id_text
from ...regions.io.columns import typed
from ...regions.io.context import ReadContext, SourceTable
from ...regions.io.grid import Row
from ...regions.io.numbers import looks_like_number
from ...regions.keys import is_called_row_number
from .dense import PlainGrid
from .matrix import LabelledMatrix, MatrixLabels, from_links, labelled, unlabelled

_ENDS_OF_FLOWS = ("orig", "exporter", "reporter"), ("dest", "importer", "partner")
_NAMES = (
    ("from", "focal", "source", "origin", "i", "row", *_ENDS_OF_FLOWS[0]),
    (
        "to",
        "neighbor",
        "neighbour",
        "target",
        "destination",
        "j",
        "col",
        "column",
        "nid",
        *_ENDS_OF_FLOWS[1],
    ),
    ("weight", "weights", "w", "wij", "value", "flow"),
)
_WIDEST_LIST = 3  # columns, unless their names say that it is one

Cells = list[list[str]]
Parse = Callable[[Cells, float], Floats]
"""Gives cells as numbers, with a value for the blank ones."""
Block = Callable[[slice, Sequence[int]], Floats]
"""Gives some rows and columns of a table as numbers, with 0 for the blank ones."""


def _rectangle(rows: list[Row], name: str) -> Cells:
    """Cut out the cells, without titles above, a footnote below, or empty columns beside."""
    indent = min(
        (next(p for p, c in enumerate(row.cells) if c) for row in rows if any(row.cells)), default=0
    )
    rows = [Row(line, cells[indent:]) for line, cells in rows]
    rows = rows[next((p for p, row in enumerate(rows) if any(row.cells[1:])), len(rows)) :]
    while len(rows) > 2 and _is_title(rows[0].cells, rows[1].cells):
        rows.pop(0)
    if len(rows) < 2:
        raise InputError(f"{name} holds no links: it has fewer than two rows.")
    if len(rows[0].cells) == len(rows[1].cells) - 1 and rows[1].cells[-1]:
        rows[0].cells.insert(0, "")  # R leaves out the corner
    width = max(place for place, cell in enumerate(rows[0].cells) if cell) + 1
    while len(rows) > 2 and not any(rows[-1].cells[1:]) and ": " in rows[-1].cells[0]:
        rows.pop()  # a footnote, such as "Source: ours"
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"Line {line:,} of {name} should have {width:,} cells, as its first row has. "
                "The file may be damaged or cut short."
            )
    return [cells[:width] for _, cells in rows]


def _is_title(cells: list[str], below: list[str]) -> bool:
    """Say whether words leave gaps above a fuller row, other than a matrix's corner."""
    gaps = [not above and bool(cell) for above, cell in zip(cells[1:], below[1:], strict=False)]
    return any(gaps) and not any(map(looks_like_number, cells)) and all(below[1 : len(cells)][:2])


def _without_margins(cells: Cells, name: str, notes: list[str]) -> Cells:
    """Put a labelled matrix's ids in front, and drop its totals and remarks."""
    header, *body = cells
    titles = [id_key(id_text(cell)) for cell in header]
    if len(header) <= _WIDEST_LIST + 2 or abs(len(body) - len(header)) > 3:
        return cells
    for side in range(len(header)):
        down = [id_key(id_text(row[side])) for row in body]
        shared = (set(down) & set(titles[:side] + titles[side + 1 :])) - {"", "total", "sum"}
        if len(shared) >= len(header) - 3:
            break
    else:
        return cells

    def is_margin(title: str, values: Sequence[str]) -> bool:
        is_words = not any(map(looks_like_number, values))
        return title in ("total", "sum") or (title not in shared and is_words and any(values))

    rows = [row for key, row in zip(down, body, strict=True) if not is_margin(key, row)]
    others = [p for p in range(len(header)) if p != side]
    kept = [p for p in others if not is_margin(titles[p], [row[p] for row in rows])]
    if count := len(body) - len(rows) + len(others) - len(kept):
        notes.append(f"Left out {counted(count, 'margin')} of {name}, as totals or remarks.")
    return [[row[place] for place in (side, *kept)] for row in (header, *rows)]


def _parsed(name: str, implies_point: bool, cells: Cells, blank: float) -> Floats:
    flat = pd.DataFrame({"weight": [cell for row in cells for cell in row]}, dtype=object)
    table = SourceTable(name, flat, implies_point=implies_point)
    numbers = typed(table, (), ReadContext({"codes": "number"}))["weight"]
    values = pd.to_numeric(numbers, errors="coerce").astype(float)
    return np.where(flat["weight"] == "", blank, values).reshape(len(cells), -1)


def read_frame(
    frame: pd.DataFrame, name: str, context: ReadContext, n: int | None
) -> LabelledMatrix:
    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return read_rows([Row(line, row) for line, row in enumerate(rows, 1)], name, context, n)


def read_rows(
    rows: list[Row], name: str, context: ReadContext, n: int | None, implies_point: bool = True
) -> LabelledMatrix:
    """Read a matrix or a list of links. ``n`` is the number of regions, if that is known."""
    texts = [Row(line, [_text(cell) for cell in cells]) for line, cells in rows]
    cells, parse = _rectangle(texts, name), partial(_parsed, name, implies_point)
    if not all(map(looks_like_number, cells[0])):
        cells = _without_margins(cells, name, context.notes)

    def block(rows: slice, columns: Sequence[int]) -> Floats:
        return parse([[row[place] for place in columns] for row in cells[rows]], 0)

    side = [row[0] for row in cells[1:]]
    return _matrix(cells[0], side, block, name, n) or _links(cells, parse, name, context)


def read_grid(grid: PlainGrid, name: str, n: int | None) -> LabelledMatrix | None:
    """Read a matrix as `read_rows` would. None if it is none, or may have margins to cut off."""
    header, side, numbers = grid
    titles, down = ({id_key(id_text(cell)) for cell in cells} for cells in (header[1:], side))
    if (titles | down) & {"total", "sum"}:
        return None
    # Ids that are numbers could stand in any column.
    may_hide_ids = 0 < sum(not looks_like_number(cell) for cell in header[1:]) <= 4
    if may_hide_ids and len(titles & down) < len(header) - 3:
        return None
    return _matrix(header, side, lambda rows, columns: numbers[rows][:, columns], name, n)


def _text(cell: object) -> str:
    if isinstance(cell, float) and np.isfinite(cell) and cell % 1:
        return f"{cell:.17e}"  # which no decimal mark can be mistaken in
    return cell if isinstance(cell, str) else id_text(cell)


def _are_places(titles: Sequence[str]) -> bool:
    """Say whether the titles only count, as R's V1, V2 and pandas' 0, 1 do."""
    stems = {re.sub(r"\d+$", "", title) for title in titles}
    numbers = [title[len(next(iter(stems))) :] for title in titles]
    counts = ([str(place + first) for place in range(len(titles))] for first in (0, 1))
    return len(stems) == 1 and stems <= {"", "v", "x", "m", "w", "var", "c"} and numbers in counts


def _as_r_names(key: str) -> str:
    """Respell an id as R's data frames do: 01001 as X01001, and New York as New.York."""
    return id_key(re.sub(r"^x(?=\d)", "", re.sub(r"\W", ".", key)))


def _matrix(
    header: list[str], first_cells: list[str], block: Block, name: str, n: int | None
) -> LabelledMatrix | None:
    """Find the layout of a matrix from its top row, and the first cells of the rows below."""
    width, height, side = len(header), len(first_cells), [id_text(cell) for cell in first_cells]

    def square(top: int, columns: Sequence[int]) -> Floats:
        """Parse a matrix, with 0 for the dashes and NAs that people put on a diagonal."""
        matrix = block(slice(top, None), columns)
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
        return matrix

    titles, down = [id_key(id_text(cell)) for cell in header], [id_key(id) for id in side]
    is_numbers, every, inner = all(map(looks_like_number, header)), range(width), range(1, width)
    is_bare = is_numbers and height == width - 1
    if is_bare and width == n and (n > _WIDEST_LIST or not np.nansum(block(slice(1), [0]))):
        return unlabelled(square(0, every), name)
    for spelt in (str, _as_r_names):
        across = {spelt(title): place for place, title in enumerate(titles) if place}
        if height == width - 1 and sorted(map(spelt, down)) == sorted(across):
            found = labelled(square(1, [across[spelt(key)] for key in down]), side, name)
            # "id" is the corner that whichw writes, whatever the column is called.
            labels = MatrixLabels.IDS if header[0] == "id" else MatrixLabels.EITHER
            return replace(found, key=header[0] if titles[0] != "id" else None, labels=labels)
    if width <= _WIDEST_LIST or all(set(names) & set(titles) for names in _NAMES[1:]):
        return None
    if is_bare:
        return unlabelled(square(0, every), name)
    if height == width - 2 and all(map(looks_like_number, header[1:])):  # ids down the side
        return labelled(square(0, inner), [header[0], *side], name)
    if height == width - 1 and (_are_places(titles[1:]) or _are_places(down)):
        matrix = square(1, inner)
        if _are_places(titles[1:]):
            return replace(labelled(matrix, side, name), key=header[0] or None)
        return labelled(matrix, [re.sub(r"^X(?=\d)", "", cell) for cell in header[1:]], name)
    if height == width and all(map(looks_like_number, first_cells)):  # ids along the top
        if _are_places(titles) and not is_numbers:
            return unlabelled(square(1, every), name)
        return labelled(square(1, every), [re.sub(r"^X(?=\d)", "", cell) for cell in header], name)
    return None


def _links(cells: Cells, parse: Parse, name: str, context: ReadContext) -> LabelledMatrix:
    header, *body = cells
    titles, key = [id_key(id_text(cell)) for cell in header], None

    def ids(place: int) -> list[str]:
        return [id_text(row[place]) for row in body]

    start, end, weight = ([p for p, t in enumerate(titles) if t in names] for names in _NAMES)
    if "nid" in titles[1:]:  # ArcGIS names the column before it after the map's key
        start = [titles.index("nid") - 1]
        key = header[start[0]]
    rest = [p for p, title in enumerate(titles) if title and p not in start + end + weight]
    named = [place for place in rest if not is_called_row_number(header[place])]
    rest = named if named or key else rest
    if len(start) == len(end) == 1 and len(weight or rest) <= 1:
        places = start + end + (weight or rest)
    else:
        places = sorted((p for p, title in enumerate(titles) if title), key=weight.__contains__)
        if len(places) not in (2, 3):
            raise _neither(cells, name)
        if looks_like_number(header[places[-1]]) or header[places[0]] in ids(places[1]) + ids(0):
            body.insert(0, header)  # it was no header
        else:
            one, other = (header[place] for place in places[:2])
            context.notes.append(f"The links of {name} are taken to run from {one} to {other}.")
    if blank := next((row for row in body if not all(row[p] for p in places[:2])), None):
        raise InputError(
            f"A row of {name} lacks an id: “{', '.join(blank):.40}”. Remove it, if it is no link; "
            "the file may also be cut short."
        )
    values: Floats = np.ones(len(body))
    if places[2:]:
        if len(body) > 1 and body[-2][places[2]] and not body[-1][places[2]]:
            raise InputError(f"The last link of {name} has no weight. The file may be cut short.")
        values = parse([[row[places[2]]] for row in body], np.nan)[:, 0]
    found = from_links(ids(places[0]), ids(places[1]), values, name)
    is_by_id = titles[:2] == ["focal", "neighbor"]  # as whichw and libpysal write it
    return replace(found, key=key, labels=MatrixLabels.IDS if is_by_id else MatrixLabels.EITHER)


def _neither(cells: Cells, name: str) -> InputError:
    header, *body = cells
    if all(map(looks_like_number, header)):
        return InputError(
            f"{name} has {len(cells):,} rows of {len(header):,} numbers, and a matrix must be "
            "square. It may be cut short."
        )
    across, down = ({id_key(id_text(c)) for c in ids} for ids in (header[1:], (r[0] for r in body)))
    odd = listing(sorted(down ^ across)) or "some that repeat"
    cure = "A list of links has the columns from, to and weight."
    return InputError(
        f"As a matrix, {name} needs the same ids along its top and down its side, but they differ "
        f"in {odd}. {'It may be cut short.' if down < across else cure}"
    )
