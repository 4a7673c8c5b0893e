"""Reading a file of weights. Its format is judged by its content."""

import re
from dataclasses import replace
from pathlib import Path

from ... import limits
from ...errors import InputError
from ...regions.io import archives, formats, tabular
from ...regions.io.context import ReadContext
from ...regions.io.decoding import decoded, opening_text
from ...regions.io.text import delimiter_of, rows_of
from . import lists
from .binary import binary_w_format, read_binary
from .cut_short import signs_of_a_cut
from .matrix import LabelledMatrix
from .matrix_market import BANNER, read_matrix_market
from .tables import read_frame, read_rows

_FORMATS = (
    "GAL, GWT, KWT, Matrix Market, an export from ArcGIS, Stata or MATLAB, or a matrix or a list "
    "of links in CSV or Excel"
)
_ONLY_A_W = (BANNER, lists.COUNT_HEADER, lists.KEY_HEADER, lists.NUMBERS_ALONE, lists.GEOBUGS)


def is_weights_format(path: Path) -> bool:
    """Whether a file starts as only a W does. A CSV file could hold anything."""
    start = formats.first_bytes(path, path.name)
    if formats.binary_format_of(start):
        return False
    text = opening_text(start)
    return bool(binary_w_format(start)) or any(sign.match(text) for sign in _ONLY_A_W)


def read_weights(
    content: bytes, name: str, context: ReadContext, n: int | None = None
) -> LabelledMatrix:
    """``n`` is the number of regions on the map, which tells a small matrix from a short list."""
    if kind := formats.binary_format_of(content) or binary_w_format(content[:4096]):
        with formats.scratch_for(name, kind) as folder:
            (path := folder / f"w.{kind}").write_bytes(content)
            found = _read_packed(path, name, kind, context, n)
        notes = signs_of_a_cut(found, name, ends_in_a_line_break=True)
    else:
        text = decoded(content, name, context)
        found = _read_text(text, name, context, n)
        notes = signs_of_a_cut(found, name, text.endswith(("\n", "\r")))
    # There is no option for the encoding of a W.
    said = (re.sub(r" If its accents.*", "", note) for note in context.notes)
    return replace(found, notes=(*said, *notes))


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
    if BANNER.match(text):
        return read_matrix_market(text, name)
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
    if text.lstrip()[0] not in "{<" and (delimiter := delimiter_of(text)):
        rows = list(rows_of(text, delimiter, name))
        return read_rows(rows, name, context, n, implies_point=delimiter in ", ")
    raise InputError(f"{name} is not a W that whichw can read. Use {_FORMATS}.")
