"""W as CSV: a matrix with ids along both sides, or a list of links."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from ...numerics.arrays import Floats
from ...phrases import listing
from ...regions.ids import id_key, id_text
from ...regions.sources.numbers import looks_like_number, typed
from ...regions.sources.reading import Reading, Table
from ...regions.sources.text import Row, rows_of
from .matrix import Labelled, from_links, labelled

_NAMES = (
    ("from", "focal", "source", "origin", "i", "row"),
    ("to", "neighbor", "neighbour", "target", "destination", "j", "col", "column"),
    ("weight", "weights", "w", "wij", "value"),
)


def _rectangle(rows: list[Row], name: str) -> list[list[str]]:
    """The cells, without a title above them or empty columns to their right."""
    rows = rows[next((p for p, row in enumerate(rows) if any(row.cells[1:])), len(rows)) :]
    if len(rows) < 2:
        raise InputError(f"{name} holds no links: it has fewer than two rows.")
    if len(rows[0].cells) == len(rows[1].cells) - 1 and rows[1].cells[-1]:
        rows[0].cells.insert(0, "")  # R leaves out the corner
    width = max(place for place, cell in enumerate(rows[0].cells) if cell) + 1
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"Line {line:,} of {name} should have {width:,} cells, as its first row has. "
                "The file may be damaged or cut short."
            )
    return [cells[:width] for _, cells in rows]


def read_delimited(text: str, delimiter: str, name: str, reading: Reading) -> Labelled:
    header, *body = _rectangle(list(rows_of(text, delimiter, name)), name)

    def ids(place: int) -> list[str]:
        return [id_text(row[place]) for row in body]

    def weights(places: Sequence[int], blank: float) -> Floats:
        cells = pd.DataFrame({"weight": [row[p] for row in body for p in places]}, dtype=object)
        numbers = typed(Table(name, cells, implies_point=delimiter == ","), (), reading)["weight"]
        values = pd.to_numeric(numbers, errors="coerce").astype(float)
        return np.where(cells["weight"] == "", blank, values).reshape(-1, len(places))

    titles = [id_key(id_text(cell)) for cell in header]
    down = [id_key(text) for text in ids(0)]
    across = {title: place for place, title in enumerate(titles) if place}
    if len(down) == len(header) - 1 and sorted(down) == sorted(across):
        return labelled(weights([across[key] for key in down], 0), ids(0), name)

    start, end, weight = ([p for p, t in enumerate(titles) if t in names] for names in _NAMES)
    rest = [p for p, title in enumerate(titles) if title and p not in start + end + weight]
    if len(start) == len(end) == 1 and len(weight or rest) <= 1:
        places = start + end + (weight or rest)
    else:
        places = sorted((p for p, title in enumerate(titles) if title), key=weight.__contains__)
        if len(places) not in (2, 3):
            odd = listing(sorted(set(down) ^ set(across))) or "some that repeat"
            raise InputError(
                f"As a matrix, {name} needs the same ids along its top and down its side, but "
                f"they differ in {odd}. A list of links has the columns from, to and weight."
            )
        if looks_like_number(header[places[-1]]) or header[places[0]] in ids(places[1]) + ids(0):
            body.insert(0, header)  # it was no header
        else:
            one, other = (header[place] for place in places[:2])
            reading.notes.append(f"The links of {name} are taken to run from {one} to {other}.")
    values = weights(places[2:], np.nan)[:, 0] if places[2:] else np.ones(len(body))
    return from_links(ids(places[0]), ids(places[1]), values, name)
