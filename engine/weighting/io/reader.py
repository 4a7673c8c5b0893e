"""Reading a file of weights. Its format is judged by its content."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError
from ...formatting import counted, listing
from ...numerics.arrays import row_of_entries
from ...regions.io import archives, formats, tabular
from ...regions.io.context import ReadContext
from ...regions.io.decoding import decoded, opening_text
from ...regions.io.delimited import delimiter_of, rows_of
from . import lists
from .binary import binary_w_format, read_binary
from .dense import plain_grid
from .matrix import LabelledMatrix
from .tables import read_frame, read_grid, read_rows

_FORMATS = (
    "GAL, GWT, KWT, Matrix Market, an export from ArcGIS, Stata or MATLAB, or a matrix or a list "
    "of links in CSV or Excel"
)


def is_weights_format(path: Path) -> bool:
    """Say whether a file starts as only a W does. A CSV file could hold anything."""
    start = formats.first_bytes(path, path.name)
    if formats.binary_format_of(start):
        return False
    text = opening_text(start)
    return bool(binary_w_format(start)) or any(sign.match(text) for sign in lists.SIGNATURES)


def read_weights(
    content: bytes, name: str, context: ReadContext, n: int | None = None
) -> LabelledMatrix:
    """Read a W in any format. ``n``, the map's size, tells a small matrix from a short list."""
    if kind := formats.binary_format_of(content) or binary_w_format(content[:4096]):
        with formats.scratch_for(name, kind) as folder:
            (path := folder / f"w.{kind}").write_bytes(content)
            found = _read_packed(path, name, kind, context, n)
        sign = _sign_of_a_cut(found, ends_in_a_line_break=True)
    else:
        text = decoded(content, name, context)
        found = _read_text(text, name, context, n)
        sign = _sign_of_a_cut(found, text.endswith(("\n", "\r")))
    # There is no option for the encoding of a W.
    notes = [re.sub(r" If its accents.*", "", note) for note in context.notes]
    if sign:
        notes.append(f"{name} looks cut short: {sign}. If it is, save or copy it again.")
    return replace(found, notes=tuple(notes))


def _read_packed(
    path: Path, name: str, kind: str, context: ReadContext, n: int | None
) -> LabelledMatrix:
    if kind in ("swm", "mat", "wk1"):
        return read_binary(path, name, context)
    if kind == "gzip":
        inner, name = archives.gunzip(path, name, path.parent)
        return _read_text(decoded(inner.read_bytes(), name, context), name, context, n)
    if kind == "Excel" or (
        kind == "zip" and archives.is_workbook(archives.checked_members(path, name))
    ):
        return read_rows(tabular.workbook_rows(path.read_bytes(), name, context), name, context, n)
    if kind in ("dBase", "Stata", "Parquet"):
        return read_frame(formats.read_file(path, name, context).frame, name, context, n)
    raise InputError(f"{name} is a {kind} file, and no W. Use {_FORMATS}.")


def _read_text(text: str, name: str, context: ReadContext, n: int | None) -> LabelledMatrix:
    limits.LINKS.check(text.count("\n") - 2 * limits.REGIONS.value, f"{name} has about")
    if lists.BANNER.match(text):
        return lists.read_matrix_market(text, name)
    if lists.GEOBUGS.match(text):
        return lists.read_geobugs(text, name)
    header = lists.COUNT_HEADER.match(text)
    # A first row of 0 1 0 0, or a first link of 1 2 0.5, is no header.
    if header and not (header[3] and re.fullmatch(r"[-+\d\s.,eE]+", header[3])):
        return lists.read_counted(header, lists.words_of(text)[1:], name)
    if named := lists.KEY_HEADER.match(text):
        return replace(lists.read_triples(lists.words_of(text)[1:], name), key=named[1])
    if lists.NUMBERS_ALONE.match(text):
        return lists.read_numbers(lists.words_of(text), name, n)
    if not re.match(r"\s*[{<]", text) and (delimiter := delimiter_of(text)):
        if (grid := plain_grid(text, delimiter, name)) and (found := read_grid(grid, name, n)):
            return found
        rows = list(rows_of(text, delimiter, name))
        return read_rows(rows, name, context, n, implies_point=delimiter in ", ")
    raise InputError(f"{name} is not a W that whichw can read. Use {_FORMATS}.")


def _sign_of_a_cut(source: LabelledMatrix, ends_in_a_line_break: bool) -> str:
    """Say why a list of links seems to have lost its end. Unlike GAL, it states no length."""
    if source.lists_islands:
        return ""
    matrix, ids = source.matrix, np.array(source.ids, object)
    starts, ends = row_of_entries(matrix), matrix.indices
    has_row = np.diff(matrix.indptr) > 0
    if has_row.sum() < 2 or len(ids) < 5:
        return ""
    last = np.flatnonzero(has_row)[-1]  # the labels are in the order in which their rows begin
    is_returned = np.isin(ends * np.int64(len(ids)) + starts, starts * np.int64(len(ids)) + ends)
    among_rows = is_returned[has_row[ends] & (starts != ends)]
    is_two_way = among_rows.size > 0 and among_rows.mean() > 0.5
    if not has_row.all() and (is_two_way or not ends_in_a_line_break):
        count = counted(int((~has_row).sum()), "region")
        return (
            f"it has links to {count} whose own links it never lists, {listing(ids[~has_row], 4)}"
        )
    if has_row.sum() > 4:
        if not is_returned.all() and (ends[~is_returned] == last).all():
            return f"every link is returned, except by its last region, {ids[last]}"
        sums = matrix.sum(axis=1)
        is_island = (sums == 0) & ((np.arange(len(ids)) < last) | ends_in_a_line_break)
        if np.flatnonzero((np.abs(sums - 1) > 1e-5) & ~is_island).tolist() == [last]:
            return f"every row sums to 1, except its last, that of {ids[last]}"
    if len(ids) < (source.claimed or 0) and not ends_in_a_line_break:
        return f"it names {len(ids):,} of the {source.claimed:,} regions that its header counts"
    return ""
