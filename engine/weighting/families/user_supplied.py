"""A W that no rule builds: from a file, or a matrix kept with the data under a hash."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.arrays import row_of_entries, with_values
from ...options import Value
from ...regions.io.context import ReadContext
from ...regions.io.formats import first_bytes
from ...regions.regions import Regions
from ...regions.space import Space
from ..io.matching import file_on_map
from ..io.matrix import on_map
from ..io.reader import read_weights
from ..links import Links

Files = Callable[[str], bytes]
"""Gives the content of the file that a recipe names."""

_SAMPLED_LINKS = 5000


def local_file(path: str) -> bytes:
    first_bytes(Path(path).expanduser(), path)
    return Path(path).expanduser().read_bytes()


def file_content(regions: Regions, path: str) -> bytes:
    """Read the file that a recipe names: from the regions' own files, or else from the disk."""
    if regions.files is None:
        return local_file(path)
    if path not in regions.files:
        raise InputError(f"No uploaded W is called {path:.60}. Upload it first.")
    return regions.files[path]


def stored(space: Space, *, name: str) -> Links:
    if content := space.published.get(name):
        source = partial(read_weights, content, f"{name}.gal", ReadContext({}))
        return space.cache.get(("published", name), lambda: on_map(source(), space, f"{name}.gal"))
    if name not in space.stored:
        raise InputError(
            f"No matrix called {name:.40} is stored with these regions. "
            "Pass the matrix again, with its ids."
        )
    links: Links = space.stored[name]
    return links


def store(space: Space, links: Links, kind: str = "") -> str:
    """Keep a matrix that is in map order, and return its name: any ``kind``, and then its hash."""
    matrix = links.matrix
    arrays = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    content = b"".join([json.dumps(list(space.ids)).encode(), *(a.tobytes() for a in arrays)])
    name = hashlib.sha256(content).hexdigest()[:12]
    name = f"{kind}-{name[:6]}" if kind else name
    space.stored[name] = links
    return name


def file(space: Space, *, path: str, regions: Regions, files: Files, **options: Value) -> Links:
    content, name = files(path), Path(path).name
    key = name, hashlib.sha256(content).digest(), *options.items()
    return space.cache.get(key, lambda: links_in(content, name, regions, ReadContext(options)))


def links_in(content: bytes, name: str, regions: Regions, context: ReadContext) -> Links:
    """Read a file of weights onto the map. ``context`` holds the options of ``file``."""
    source = read_weights(content, name, context, len(regions))
    if context.options.get("sheet") and "sheet" not in context.choices:
        raise InputError(f"{name} has no sheets. Leave the option sheet out.")
    links = file_on_map(source, regions, name, context, content not in regions.saved_files)
    if context.options.get("binary"):
        return replace(links, matrix=with_values(links.matrix, np.ones(links.matrix.nnz)))
    return replace(links, notes=(*_if_distances(links, regions.space, name), *links.notes))


def _if_distances(links: Links, space: Space, name: str) -> list[str]:
    """Warn of weights that rise with distance, as GeoDa writes distances in a GWT file."""
    if not space.has_map:
        return []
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
