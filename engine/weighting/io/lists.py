"""W as lines of words: GAL, GWT, KWT, Matrix Market, GeoBUGS, and the text of other programs."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ... import limits
from ...errors import InputError
from ...formatting import listing
from ...numerics.arrays import Floats
from ...regions.ids import id_text
from ...regions.io.grid import Row
from .matrix import LabelledMatrix, MatrixLabels, from_links, labelled, row_numbers, unlabelled

COUNT_HEADER = re.compile(
    r"\s*(?:(\d{1,12})|[01][ \t]+(\d{1,12})([ \t]+[^\r\n]*)?)[ \t]*(?:[\r\n]|$)"
)
"""The number of regions alone; or a 0, that number, the map's name and its key."""
_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"
KEY_HEADER = re.compile(rf"\s*([^\W\d]\w*)[ \t]*[\r\n]+\s*\d+[ \t]+\d+[ \t]+{_NUMBER}[ \t]*[\r\n]")
NUMBERS_ALONE = re.compile(rf"\s*{_NUMBER}( +{_NUMBER}){{2,}}[ \t]*[\r\n]")
GEOBUGS = re.compile(r"\s*list\s*\(\s*\w+\s*=")
IDS_COMMENT = "% ids: "
BANNER = re.compile(r"\s*%%matrixmarket", re.IGNORECASE)
SIGNATURES = (BANNER, COUNT_HEADER, KEY_HEADER, NUMBERS_ALONE, GEOBUGS)
_LONG_LINE = 1_000  # characters


class _LongLines(Sequence[Row]):
    """The rows of a full matrix, cut into words only when asked for, to spare the memory."""

    def __init__(self, lines: list[tuple[int, str]]) -> None:
        self._lines = lines

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _LongLines(self._lines[index])
        line, words = self._lines[index]
        return Row(line, words.split())


def words_of(text: str) -> Sequence[Row]:
    lines = text.splitlines()
    if len(text) > _LONG_LINE * len(lines):
        return _LongLines([each for each in enumerate(lines, 1) if each[1].strip()])
    rows = (Row(line, words.split()) for line, words in enumerate(lines, 1))
    return [row for row in rows if row.cells]


def _bad_line(name: str, row: Row, expected: str) -> InputError:
    return InputError(
        f"Line {row.line:,} of {name} should hold {expected}, not “{' '.join(row.cells):.40}”. "
        "The file may be damaged or cut short."
    )


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 13


def _unquoted(word: str) -> str:
    if re.fullmatch(r"\d\.\d+[eE]\+\d\d\d?|\d+\.0{3,}", word):  # as MATLAB writes a whole number
        return id_text(float(word))
    return id_text(word.strip('"'))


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


def read_counted(header: re.Match[str], rows: Sequence[Row], name: str) -> LabelledMatrix:
    """Read GAL, GWT or Stata's text, from the ``rows`` below a `COUNT_HEADER`."""
    n = int(header[1] or header[2])
    limits.REGIONS.check(n, f"{name} claims")
    if not rows:
        raise InputError(f"{name} is cut short: it has a header, and nothing more.")
    width = len(rows[0].cells)
    if header[1] and (found := _stata(n, rows, name)):
        return found
    found = _gal(n, rows, name) if width == 2 else read_triples(rows, name)
    if header[1]:
        return replace(found, labels=MatrixLabels.RECORDS, claimed=n)
    fields = (header[3] or "").split()
    return replace(found, key=fields[-1].strip('"') if len(fields) > 1 else None, claimed=n)


def read_triples(rows: Sequence[Row], name: str) -> LabelledMatrix:
    values = _last_numbers(rows, 3, name, "two ids and a weight")
    starts, ends = ([_unquoted(row.cells[side]) for row in rows] for side in (0, 1))
    return from_links(starts, ends, values, name)


def read_numbers(rows: Sequence[Row], name: str, n: int | None) -> LabelledMatrix:
    """Read a full matrix or a list of links with no header, for a map of ``n`` regions."""
    width = len(rows[0].cells)
    if width == 3 and not (n == 3 == len(rows) and float(rows[0].cells[0].replace(",", ".")) == 0):
        return read_triples(rows, name)
    return _full(rows, len(rows) if len(rows) == width - 1 else width, name)


def _weights(words: list[str]) -> Floats:
    try:  # several times faster, but it takes fewer spellings than Python does
        return np.asarray(pa.array(words, pa.string()).cast(pa.float64()))
    except pa.ArrowInvalid:
        return np.array([float(word.replace(",", ".")) for word in words])


def _full(rows: Sequence[Row], n: int, name: str) -> LabelledMatrix:
    """Read a full matrix: a row for each region, with or without its id in front."""
    has_ids = len(rows[0].cells) == n + 1
    limits.CELLS.check(n * n, f"{name} has", "Save it as a list of links")
    if len(rows) != n:
        raise InputError(f"{name} has {len(rows):,} rows of {n:,} weights. It may be cut short.")
    matrix, ids = np.empty((n, n)), []
    for place, row in enumerate(rows):
        try:
            if len(row.cells) != n + has_ids:
                raise ValueError
            matrix[place] = _weights(row.cells[has_ids:])
            ids.append(row.cells[0])
        except ValueError:
            raise _bad_line(name, row, f"{n:,} weights") from None
    if not has_ids:
        return unlabelled(matrix, name)
    return labelled(matrix, map(_unquoted, ids), name)


def _stata(n: int, rows: Sequence[Row], name: str) -> LabelledMatrix | None:
    """Read what spmat and spmatrix export: a full matrix, or each id with its neighbours."""
    widths, ids = {len(row.cells) for row in rows}, [_unquoted(row.cells[0]) for row in rows]
    if len(rows) == n == len(set(ids)) and widths != {3} and n + 1 not in widths:
        pairs = [(id, _unquoted(w)) for id, r in zip(ids, rows, strict=True) for w in r.cells[1:]]
        starts, ends = ([pair[side] for pair in pairs] for side in (0, 1))
        if set(ends) <= set(ids) and len(set(pairs)) == len(pairs):
            return from_links(starts, ends, np.ones(len(pairs)), name, ids)
    width = len(rows[0].cells)
    return _full(rows, n, name) if width > 3 and width in (n, n + 1) else None


def _gal(n: int, rows: Sequence[Row], name: str) -> LabelledMatrix:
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
    if unknown := sorted(set(ends) - set(ids)):
        raise InputError(
            f"{name} has neighbours with no entry of their own: {listing(unknown)}. "
            "It may be cut short."
        )
    return from_links(starts, ends, np.ones(len(starts)), name, ids)


def read_geobugs(text: str, name: str) -> LabelledMatrix:
    """Read an R list of each region's number of neighbours, and then of all the neighbours."""
    lists = {key: body.split(",") for key, body in re.findall(r"(\w+)\s*=\s*c\(([^()]*)\)", text)}
    try:
        counts, ends = ([int(word.strip(" \r\nL")) for word in lists[k]] for k in ("num", "adj"))
        values = [float(word) for word in lists.get("weights", ["1"] * len(ends))]
        ids = row_numbers(len(counts))
        is_sound = min(counts) >= 0 and sum(counts) == len(ends) == len(values)
        if not (is_sound and 1 <= min(ends) <= max(ends) <= len(ids)):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            f"{name} starts like a GeoBUGS list, but its num and adj do not fit together. "
            "It may be cut short."
        ) from None
    found = from_links(np.repeat(ids, counts).tolist(), list(map(str, ends)), values, name, ids)
    return replace(found, labels=MatrixLabels.NONE)


def read_matrix_market(text: str, name: str) -> LabelledMatrix:
    banner, *rows = words_of(text)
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
    own = _commented_ids(text, n, name)
    ids = np.array(own or row_numbers(n), object)
    found = from_links(ids[starts].tolist(), ids[ends].tolist(), values, name, ids.tolist())
    return replace(found, labels=MatrixLabels.IDS if own else MatrixLabels.NONE)


def _commented_ids(text: str, n: int, name: str) -> list[str]:
    """Read the ids that whichw writes in comments, since Matrix Market has none."""
    lines = re.findall(rf"^{IDS_COMMENT}(.*)", text, re.MULTILINE)
    if not lines:
        return []
    try:
        ids = [json.loads(line) for line in lines]
    except (ValueError, RecursionError):
        ids = []
    if not all(isinstance(id, str) for id in ids) or not len(set(ids)) == len(ids) == n:
        raise InputError(f"The comments of {name} should give {n:,} distinct ids, one to a line.")
    return ids
