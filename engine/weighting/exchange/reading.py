"""Reading GAL, GWT, KWT, Matrix Market and CSV. The format is judged by the content."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ...phrases import listing
from ...regions.ids import id_text
from ...regions.sources.formats import first_bytes
from ...regions.sources.reading import Reading
from ...regions.sources.text import Row, decoded, delimiter_of, rough_text
from .delimited import read_delimited
from .matrix import Labelled, from_links

_FORMATS = "GAL, GWT, KWT, Matrix Market, or CSV as a labelled matrix or a list of links"
IDS_COMMENT = "% ids: "

_HEADER = re.compile(r"\s*(?:(\d{1,12})|[01][ \t]+(\d{1,12})(?:[ \t]+[^\r\n]*)?)[ \t]*(?:[\r\n]|$)")


def is_weights_format(path: Path) -> bool:
    """Whether a file starts as only a W does. A CSV file could hold anything."""
    text = rough_text(first_bytes(path, path.name))
    return _is_matrix_market(text) or bool(_HEADER.match(text))


def _is_matrix_market(text: str) -> bool:
    return text[:100].lstrip().lower().startswith("%%matrixmarket")


def read_weights(content: bytes, name: str) -> Labelled:
    reading = Reading({})
    text = decoded(content, name, reading)
    limits.LINKS.check(text.count("\n") - 2 * limits.REGIONS.value, f"{name} has about")
    if _is_matrix_market(text):
        found = _matrix_market(text, name)
    elif header := _HEADER.match(text):
        found = _geoda(int(header[1] or header[2]), _words(text)[1:], name)
    elif text.lstrip()[0] not in "{<" and (delimiter := delimiter_of(text)):
        found = read_delimited(text, delimiter, name, reading)
    else:
        raise InputError(f"{name} is not a W that whichw can read. Use {_FORMATS}.")
    return replace(found, notes=tuple(reading.notes))


def _words(text: str) -> list[Row]:
    rows = (Row(line, words.split()) for line, words in enumerate(text.splitlines(), 1))
    return [row for row in rows if row.cells]


def _bad_line(name: str, row: Row, expected: str) -> InputError:
    return InputError(
        f"Line {row.line:,} of {name} should hold {expected}, not “{' '.join(row.cells):.40}”. "
        "The file may be damaged or cut short."
    )


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 13


def _unquoted(word: str) -> str:
    return id_text(word.strip('"'))


def _geoda(n: int, rows: list[Row], name: str) -> Labelled:
    limits.REGIONS.check(n, f"{name} claims")
    if not rows:
        raise InputError(f"{name} is cut short: it has a header, and nothing more.")
    if len(rows[0].cells) == 2:
        return _gal(n, rows, name)
    values = _last_numbers(rows, 3, name, "two ids and a weight")
    starts, ends = ([_unquoted(row.cells[side]) for row in rows] for side in (0, 1))
    found = from_links(starts, ends, values, name)
    if len(found.ids) > n:
        raise InputError(f"{name} has {len(found.ids):,} ids, but its header says {n:,}.")
    return found


def _last_numbers(rows: Sequence[Row], width: int, name: str, expected: str) -> Floats:
    values = np.empty(len(rows))
    for place, row in enumerate(rows):
        try:
            if len(row.cells) != width:
                raise ValueError
            values[place] = float(row.cells[-1].replace(",", "."))
        except ValueError:
            raise _bad_line(name, row, expected) from None
    return values


def _gal(n: int, rows: list[Row], name: str) -> Labelled:
    ids: list[str] = []
    starts: list[str] = []
    ends: list[str] = []
    lines = iter(rows)
    for row in lines:
        if len(row.cells) != 2 or not _is_count(row.cells[1]):
            raise _bad_line(name, row, "an id and its number of neighbours")
        region, count = _unquoted(row.cells[0]), int(row.cells[1])
        neighbours = next(lines, Row(row.line + 1, [])) if count else Row(0, [])
        if len(neighbours.cells) != count:
            raise _bad_line(name, neighbours, f"the {count:,} neighbours of {region}")
        ids.append(region)
        starts += [region] * count
        ends += map(_unquoted, neighbours.cells)
    if len(ids) != n:
        raise InputError(
            f"{name} lists {len(ids):,} regions, but its header says {n:,}. It may be cut short."
        )
    if (repeats := pd.Index(ids)[pd.Index(ids).duplicated()]).size:
        raise InputError(f"{name} lists {listing(repeats.unique())} more than once.")
    if strangers := sorted(set(ends) - set(ids)):
        raise InputError(
            f"{name} has neighbours with no entry of their own: {listing(strangers)}. "
            "It may be cut short."
        )
    return from_links(starts, ends, np.ones(len(starts)), name, ids)


def _matrix_market(text: str, name: str) -> Labelled:
    banner, *rows = _words(text)
    layout, field, symmetry = ([word.lower() for word in banner.cells[2:]] + [""] * 3)[:3]
    is_known = layout in ("coordinate", "array") and symmetry in ("general", "symmetric")
    if not (is_known and field in ("real", "double", "integer", "pattern")):
        raise _bad_line(name, banner, "the banner of a real matrix, general or symmetric")
    size, *rows = [row for row in rows if not row.cells[0].startswith("%")] or [banner]
    is_square = len(size.cells) == 2 + (layout == "coordinate") and len(set(size.cells[:2])) == 1
    if not (is_square and all(map(_is_count, size.cells))):
        raise _bad_line(name, size, "the size of a square matrix")
    n = int(size.cells[0])
    limits.REGIONS.check(n, f"{name} claims")
    whole = n * n if symmetry == "general" else n * (n + 1) // 2
    if len(rows) != (count := int(size.cells[2]) if layout == "coordinate" else whole):
        raise InputError(
            f"{name} has {len(rows):,} entries, but its header says {count:,}. It may be cut short."
        )
    if layout == "array":
        values = _last_numbers(rows, 1, name, "one weight")
        # Column by column; a symmetric matrix lists only its lower triangle.
        ends, starts = np.divmod(np.arange(count), n) if whole == n * n else np.triu_indices(n)
    else:
        values = _last_numbers(rows, 3 - (field == "pattern"), name, "a row, a column and a weight")
        values = np.ones(count) if field == "pattern" else values
        for row in rows:
            if not all(_is_count(word) and 1 <= int(word) <= n for word in row.cells[:2]):
                raise _bad_line(name, row, f"a row and a column from 1 to {n:,}")
        starts, ends = (np.array([int(r.cells[side]) - 1 for r in rows], int) for side in (0, 1))
    if symmetry == "symmetric":
        starts, ends, values = np.r_[starts, ends], np.r_[ends, starts], np.r_[values, values]
    ids = np.array(_commented_ids(text, n, name), object)
    return from_links(ids[starts].tolist(), ids[ends].tolist(), values, name, ids.tolist())


def _commented_ids(text: str, n: int, name: str) -> list[str]:
    """The format has no ids, so ours stand in comments. Without them, rows go by their numbers."""
    lines = re.findall(rf"^{IDS_COMMENT}(.*)", text, re.MULTILINE)
    if not lines:
        return [str(number) for number in range(1, n + 1)]
    try:
        ids = [json.loads(line) for line in lines]
    except (ValueError, RecursionError):
        ids = []
    if not all(isinstance(id, str) for id in ids) or not len(set(ids)) == len(ids) == n:
        raise InputError(f"The comments of {name} should give {n:,} distinct ids, one to a line.")
    return ids
