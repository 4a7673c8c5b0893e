"""W in Matrix Market's format."""

import json
import re
from dataclasses import replace

import numpy as np

from ... import limits
from ...errors import InputError
from .lists import bad_line, is_count, last_numbers, words_of
from .matrix import LabelledMatrix, Labels, from_links, row_numbers

IDS_COMMENT = "% ids: "
BANNER = re.compile(r"\s*%%matrixmarket", re.IGNORECASE)


def read_matrix_market(text: str, name: str) -> LabelledMatrix:
    banner, *rows = words_of(text)
    layout, field, symmetry = ([word.lower() for word in banner.cells[2:]] + [""] * 3)[:3]
    is_known = layout in ("coordinate", "array") and symmetry in ("general", "symmetric")
    if not (is_known and field in ("real", "double", "integer", "pattern")):
        raise bad_line(name, banner, "the banner of a real matrix, general or symmetric")
    size, *rows = [row for row in rows if not row.cells[0].startswith("%")] or [banner]
    is_square = len(size.cells) == 2 + (layout == "coordinate") and len(set(size.cells[:2])) == 1
    if not (is_square and all(map(is_count, size.cells))):
        raise bad_line(name, size, "the size of a square matrix")
    n = int(size.cells[0])
    limits.REGIONS.check(n, f"{name} claims")
    whole = n * n if symmetry == "general" else n * (n + 1) // 2
    if len(rows) != (count := int(size.cells[2]) if layout == "coordinate" else whole):
        raise InputError(
            f"{name} has {len(rows):,} entries, but its header says {count:,}. It may be cut short."
        )
    if layout == "array":
        values = last_numbers(rows, 1, name, "one weight")
        # Column by column; a symmetric matrix lists only its lower triangle.
        ends, starts = np.divmod(np.arange(count), n) if whole == n * n else np.triu_indices(n)
    else:
        values = last_numbers(rows, 3 - (field == "pattern"), name, "a row, a column and a weight")
        values = np.ones(count) if field == "pattern" else values
        for row in rows:
            if not all(is_count(word) and 1 <= int(word) <= n for word in row.cells[:2]):
                raise bad_line(name, row, f"a row and a column from 1 to {n:,}")
        starts, ends = (np.array([int(r.cells[side]) - 1 for r in rows], int) for side in (0, 1))
    if symmetry == "symmetric":
        starts, ends, values = np.r_[starts, ends], np.r_[ends, starts], np.r_[values, values]
    own = _commented_ids(text, n, name)
    ids = np.array(own or row_numbers(n), object)
    found = from_links(ids[starts].tolist(), ids[ends].tolist(), values, name, ids.tolist())
    return replace(found, labels=Labels.IDS if own else Labels.NONE)


def _commented_ids(text: str, n: int, name: str) -> list[str]:
    """The format has no ids, so ours stand in comments."""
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
