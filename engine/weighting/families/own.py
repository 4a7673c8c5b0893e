"""A W that no rule builds: from a file, or a matrix kept with the data under a hash."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.arrays import row_of_entries, with_values
from ...regions.sources.formats import first_bytes
from ...regions.space import Space
from ..exchange.matrix import Labelled, counts_rows, on_map
from ..exchange.reading import read_weights
from ..links import Links

Files = Callable[[str], bytes]
"""Gives the content of the file that a recipe names."""

_SAMPLED_LINKS = 5000


def local_file(path: str) -> bytes:
    first_bytes(Path(path).expanduser(), path)
    return Path(path).expanduser().read_bytes()


def stored(space: Space, *, name: str) -> Links:
    if content := space.published.get(name):
        return file(space, path=f"{name}.gal", binary=False, by_row=False, files=lambda _: content)
    if name not in space.stored:
        raise InputError(
            f"No matrix called {name:.40} is stored with these regions. "
            "Pass the matrix again, with its ids."
        )
    links: Links = space.stored[name]
    return links


def store(space: Space, source: Labelled) -> str:
    """Match a matrix to the map by id, keep it, and return its name."""
    links = on_map(source, space)
    matrix = links.matrix
    arrays = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    content = b"".join([json.dumps(list(space.ids)).encode(), *(a.tobytes() for a in arrays)])
    name = hashlib.sha256(content).hexdigest()[:12]
    space.stored[name] = links
    return name


def file(space: Space, *, path: str, binary: bool, by_row: bool, files: Files) -> Links:
    content, name = files(path), Path(path).name

    def read() -> Links:
        source = read_weights(content, name)
        links = on_map(_by_row(source, space, name) if by_row else source, space, name)
        if binary:
            return replace(links, matrix=with_values(links.matrix, np.ones(links.matrix.nnz)))
        return replace(links, notes=(*links.notes, *_if_distances(links, space, name)))

    key = name, hashlib.sha256(content).digest(), binary, by_row
    return space.cache.get(key, read)


def _by_row(source: Labelled, space: Space, name: str) -> Labelled:
    if not counts_rows(source.ids, space.n):
        raise InputError(f"by_row needs the ids of {name} to count the map's {space.n:,} rows.")
    numbers = np.array([int(text) for text in source.ids], int)
    in_file_order = space.ids[np.argsort(space.order)]
    return replace(source, ids=in_file_order[numbers - (0 not in numbers)].tolist())


def _if_distances(links: Links, space: Space, name: str) -> list[str]:
    """GeoDa writes distances where a GWT file has its weights."""
    sample = slice(None, None, links.matrix.nnz // _SAMPLED_LINKS + 1)
    values, rows = links.matrix.data[sample], row_of_entries(links.matrix)[sample]
    distances = space.nearby.between(rows, links.matrix.indices[sample])
    if len(values) < 5 or any(np.ptp(each) <= 1e-6 * each.max() for each in (values, distances)):
        return []
    if np.corrcoef(values / values.max(), distances)[0, 1] < 0.9:
        return []
    return [
        f"The weights of {name} rise with distance, so they are probably distances, which "
        "favour the farthest neighbours. To use its links alone, add binary=True to the recipe."
    ]
