"""Writing W for other programs. Every weight keeps all its digits."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ... import limits
from ...errors import InputError
from ...formatting import choices, listing
from ...numerics.arrays import Sparse, reduce_rows, row_of_entries
from .formats import FILE_FORMATS
from .lists import IDS_COMMENT


def _links(w: Sparse, diagonal: Iterable[int]) -> Iterator[tuple[int, int, float]]:
    """List the links by row, with a weight of 0 from each row in ``diagonal`` to itself."""
    links = zip(row_of_entries(w).tolist(), w.indices.tolist(), w.data.tolist(), strict=True)
    return iter(sorted([*links, *((row, row, 0.0) for row in diagonal)]))


def _islands(w: Sparse) -> list[int]:
    return np.flatnonzero(np.diff(w.indptr) == 0).tolist()


def _words(ids: Sequence[str]) -> list[str]:
    words = [re.sub(r"\s", "_", id) for id in ids]
    if len(set(words)) < len(words):
        raise InputError("Some ids differ only in their spaces, which this format cannot hold.")
    return words


def _gal(w: Sparse, ids: Sequence[str], header: str) -> Iterator[str]:
    largest, smallest = (reduce_rows(end, w) for end in (np.maximum, np.minimum))
    if (uneven := np.flatnonzero(largest - smallest > 1e-12 * largest)).size:
        raise InputError(
            "GAL lists neighbours without their weights, and those differ within the rows of "
            f"{listing((ids[row] for row in uneven.tolist()), most=3)}. Use GWT, which keeps them."
        )
    words = _words(ids)
    yield header
    for word, neighbours in zip(words, np.split(w.indices, w.indptr[1:-1]), strict=True):
        yield f"{word} {len(neighbours)}"
        yield " ".join(words[place] for place in neighbours)


def _triples(w: Sparse, ids: Sequence[str], header: str, diagonal: Iterable[int]) -> Iterator[str]:
    words = _words(ids)
    yield header
    yield from (f"{words[i]} {words[j]} {value!r}" for i, j, value in _links(w, diagonal))


def _matrix_market(w: Sparse, ids: Sequence[str]) -> Iterator[str]:
    yield "%%MatrixMarket matrix coordinate real general"
    yield from (IDS_COMMENT + json.dumps(id) for id in ids)
    yield f"{len(ids)} {len(ids)} {w.nnz}"
    yield from (f"{i + 1} {j + 1} {value!r}" for i, j, value in _links(w, ()))


def _as_text(id: str) -> str:
    """Quote an id that starts like a formula, which a spreadsheet would run."""
    return f"'{id}" if re.match(r"[=@]|[-+](?![\d.]*$)", id) else id


def _csv(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    yield text.getvalue().removesuffix("\n")


def _edge_list(w: Sparse, ids: Sequence[str]) -> Iterator[str]:
    cells = [_as_text(id) for id in ids]
    links = ((cells[i], cells[j], value) for i, j, value in _links(w, _islands(w)))
    return _csv([("focal", "neighbor", "weight"), *links])


def _full_matrix(w: Sparse, ids: Sequence[str]) -> Iterator[str]:
    limits.CELLS.check(len(ids) ** 2, "The full matrix has", "Save a list of links")
    cells = [_as_text(id) for id in ids]
    yield from _csv([["id", *cells]])
    for row, cell in enumerate(cells):
        yield from _csv([[cell, *(value or 0 for value in w[[row]].toarray()[0].tolist())]])


def weights_text(w: Sparse, ids: Sequence[str], format: str, source: tuple[str, str] | None) -> str:
    """Write W as text. ``source`` is the map's name and id column, for a long header."""
    names = [re.sub(r"[^\w.-]", "_", name, flags=re.ASCII) for name in source or ()]
    header = " ".join(["0", str(len(ids)), *names]) if source else str(len(ids))
    writers: dict[str, Callable[[], Iterator[str]]] = {
        "gal": lambda: _gal(w, ids, header),
        "gwt": lambda: _triples(w, ids, header, _islands(w)),
        "kwt": lambda: _triples(w, ids, header, range(len(ids))),
        "mtx": lambda: _matrix_market(w, ids),
        "csv": lambda: _edge_list(w, ids),
        "matrix": lambda: _full_matrix(w, ids),
    }
    if format not in writers:
        raise InputError(f"W cannot be saved as {format!r:.40}. {choices(format, FILE_FORMATS)}")
    return "\n".join(writers[format]()) + "\n"
