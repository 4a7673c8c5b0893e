"""A W that no rule builds, kept with the data under a hash of its content."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...errors import InputError
from ...numerics.arrays import Sparse, select
from ...phrases import counted, listing
from ...regions.loading import id_text
from ...regions.space import Space
from ..links import Links, without_zeros


def stored(space: Space, *, name: str) -> Links:
    if name not in space.stored:
        raise InputError(
            f"No matrix called {name:.40} is stored with these regions. "
            "Pass the matrix again, with its ids."
        )
    links: Links = space.stored[name]
    return links


def store(space: Space, matrix: Any, ids: Iterable[object]) -> str:
    """Match a matrix to the map by id, keep it, and return its name."""
    labels = pd.Index([id_text(value) for value in ids], dtype=object)
    square = _checked(matrix, len(labels))
    if labels.has_duplicates:
        raise InputError(f"The ids of W repeat {listing(labels[labels.duplicated()].unique())}.")
    positions = labels.get_indexer(space.ids)
    unknown = labels.difference(space.ids)
    if (positions < 0).any():
        extra = f" It has ids that the map lacks: {listing(unknown)}." if len(unknown) else ""
        raise InputError(
            f"W has no row for {listing(sorted(space.ids[positions < 0]))}.{extra} "
            "Give W the same ids as the map."
        )
    notes = []
    if len(unknown):
        left_out = counted(len(unknown), "id")
        notes.append(f"Left out {left_out} of W that the map lacks: {listing(unknown)}.")
    square = select(square, positions)
    if (diagonal := square.diagonal()).any():
        notes.append("The diagonal of W was set to zero: a region is not its own neighbour.")
        square = square - sparse.diags_array(diagonal)
    square = without_zeros(square).sorted_indices()
    arrays = square.data, square.indices.astype(np.int32), square.indptr.astype(np.int32)
    content = b"".join([json.dumps(list(space.ids)).encode(), *(a.tobytes() for a in arrays)])
    name = hashlib.sha256(content).hexdigest()[:12]
    space.stored[name] = Links(Sparse(arrays, shape=square.shape), tuple(notes))
    return name


def _checked(matrix: Any, n: int) -> Sparse:
    try:
        square = Sparse(matrix, dtype=float, copy=True)
    except (TypeError, ValueError):
        raise InputError("W must be a recipe, or a square matrix of numbers.") from None
    if square.shape != (n, n):
        shape = " by ".join(map(str, square.shape))
        raise InputError(f"W is {shape}, but has {n:,} ids. It must be square, with one id a row.")
    square.sum_duplicates()
    if not (np.isfinite(square.data) & (square.data >= 0)).all():
        raise InputError("W has negative, missing or infinite weights. Each must be 0 or more.")
    return square
