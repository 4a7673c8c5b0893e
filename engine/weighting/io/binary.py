"""W in binary files: ArcGIS's .swm and Lotus's .wk1 through libpysal, MATLAB's through SciPy."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from ... import limits
from ...errors import InputError
from ...regions.ids import id_text
from ...regions.io.context import ReadContext
from .matrix import LabelledMatrix, from_links, unlabelled

_SIGNATURES = {
    rb"[^\0-\x1f;]+;[^\0-\x1f]*\r?\n...\0[\0\1]\0\0\0": "swm",
    rb"MATLAB \d|[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\x02-\x40]\0\0\0[A-Za-z]": "mat",
    rb"\0\0\x02\0\x06\x04": "wk1",
}


def binary_w_format(start: bytes) -> str | None:
    kinds = (kind for sign, kind in _SIGNATURES.items() if re.match(sign, start, re.DOTALL))
    return next(kinds, None)


def read_binary(path: Path, name: str, context: ReadContext) -> LabelledMatrix:
    """Read a binary W. libpysal chooses a reader by the suffix of ``path``."""
    if path.suffix == ".mat":
        return _matlab(path, name, context)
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


def _matlab(path: Path, name: str, context: ReadContext) -> LabelledMatrix:
    import scipy.io

    if path.read_bytes().startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is in MATLAB's format 7.3. Save it again with the flag -v7.")
    script, copy = Path(__file__).with_name("copy_mat.py"), path.with_name("copy.mat")
    if subprocess.run([sys.executable, "-P", script, path, copy], capture_output=True).returncode:
        raise ValueError("SciPy's reader fails on it")
    limits.ARCHIVE_BYTES.check(copy.stat().st_size, f"{name} unpacks to")
    shapes = {title: shape for title, shape, _ in scipy.io.whosmat(copy) if shape[0] > 1}
    square = [title for title, (rows, columns) in shapes.items() if rows == columns]
    if not (titles := square or [title for title, shape in shapes.items() if shape[1] == 3]):
        raise InputError(f"{name} holds no square matrix, and no list of links in three columns.")
    title = context.one_of("sheet", titles, name, "variable")
    limits.REGIONS.check(shapes[title][1], f"{name} claims")
    matrix = scipy.io.loadmat(copy, variable_names=[title])[title]
    if square:
        return unlabelled(matrix, name)
    starts, ends = ([id_text(float(id)) for id in matrix[:, side]] for side in (0, 1))
    return from_links(starts, ends, matrix[:, 2], name)
