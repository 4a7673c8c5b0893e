"""W in binary files: ArcGIS's .swm and Lotus's .wk1 through libpysal, MATLAB's through SciPy."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import scipy.io

from ... import limits
from ...errors import InputError
from ...regions.ids import id_text
from ...regions.sources.reading import Reading
from .matrix import Labelled, from_links, unlabelled

SIGNATURES = {
    rb"[^\0-\x1f;]+;[^\0-\x1f]*\r?\n...\0[\0\1]\0\0\0": "swm",
    rb"MATLAB \d|[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\x02-\x40]\0\0\0[A-Za-z]": "mat",
    rb"\0\0\x02\0\x06\x04": "wk1",
}


def binary_w_format(start: bytes) -> str | None:
    kinds = (kind for sign, kind in SIGNATURES.items() if re.match(sign, start, re.DOTALL))
    return next(kinds, None)


def read_binary(path: Path, name: str, reading: Reading) -> Labelled:
    """``path`` ends in the name of its format, by which libpysal chooses a reader."""
    if path.suffix == ".mat":
        return _matlab(path, name, reading)
    import libpysal

    file = libpysal.io.open(str(path))
    try:
        w = file.read()
    finally:
        file.close()
    if path.suffix == ".wk1":
        return unlabelled(w.sparse, name)
    ids = [id_text(id) for id in w.neighbors]
    starts = [id_text(id) for id, ends in w.neighbors.items() for _ in ends]
    ends = [id_text(end) for ends in w.neighbors.values() for end in ends]
    values = [value for id in w.neighbors for value in w.weights[id]]
    return replace(from_links(starts, ends, values, name, ids), key=file.varName.strip())


def _matlab(path: Path, name: str, reading: Reading) -> Labelled:
    if path.read_bytes().startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is in MATLAB's format 7.3. Save it again with the flag -v7.")
    found: dict[str, Any] = {
        title: (shape, kind)
        for title, shape, kind in scipy.io.whosmat(path)
        if len(shape) == 2 and shape[0] > 1 and kind not in ("char", "cell", "struct")
    }
    square = [title for title, (shape, _) in found.items() if shape[0] == shape[1]]
    if not (titles := square or [title for title, (shape, _) in found.items() if shape[1] == 3]):
        raise InputError(f"{name} holds no square matrix, and no list of links in three columns.")
    title = reading.one_of("sheet", titles, name, "variable")
    (rows, columns), kind = found[title]
    limits.REGIONS.check(columns, f"{name} claims")
    if kind not in ("sparse", "logical"):
        limits.CELLS.check(rows * columns, f"{name} has", "Save it as a sparse matrix")
    matrix = scipy.io.loadmat(path, variable_names=[title])[title]
    if square:
        if hasattr(matrix, "check_format"):  # a damaged index would be read out of bounds
            matrix.check_format()
        return unlabelled(matrix, name)
    starts, ends = ([id_text(float(id)) for id in matrix[:, side]] for side in (0, 1))
    return from_links(starts, ends, matrix[:, 2], name)
