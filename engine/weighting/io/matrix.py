"""A matrix with ids, as it comes from outside, and matching it to a map."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ... import limits
from ...errors import InputError
from ...formatting import Note, counted, listing
from ...numerics.arrays import Ints, Sparse, row_of_entries
from ...regions.ids import id_text, ids_of, match_ids
from ...regions.space import Space
from ..links import Links, without_zeros


class MatrixLabels(Enum):
    """What a format says of labels that run from 0 or 1, and so could count the data's rows."""

    IDS = "They are ids."
    EITHER = "It does not say."
    RECORDS = "They count the rows, though some programs put ids there."
    NONE = "It has no labels, and these only number its rows."


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    matrix: Sparse
    ids: Sequence[str]
    lists_islands: bool = True
    """A list of links need not name a region that has none."""
    notes: tuple[str, ...] = ()
    labels: MatrixLabels = MatrixLabels.EITHER
    key: str | None = None
    """The column of the data that its header names."""
    claimed: int | None = None
    """The number of regions that its header gives."""


def labelled(matrix: Any, ids: Iterable[object], name: str = "W") -> LabelledMatrix:
    try:
        labels = [id_text(value) for value in ids]
        square = Sparse(matrix, dtype=float, copy=True)
    except (TypeError, ValueError):
        raise InputError("W must be a recipe, or a square matrix of numbers with ids.") from None
    if square.shape != (len(labels),) * 2:
        shape = " by ".join(map(str, square.shape))
        raise InputError(
            f"{name} is {shape}, but has {len(labels):,} ids. It must be square, with one id a row."
        )
    limits.LINKS.check(square.nnz, f"{name} has")
    square.sum_duplicates()
    if (bad := np.flatnonzero(~(np.isfinite(square.data) & (square.data >= 0)))).size:
        pair = labels[row_of_entries(square)[bad[0]]], labels[square.indices[bad[0]]]
        raise InputError(
            f"{name} has negative, missing or infinite weights, as from {pair[0]} to {pair[1]}. "
            "Each must be 0 or more."
        )
    return LabelledMatrix(square, labels)


def row_numbers(n: int) -> list[str]:
    return [str(number) for number in range(1, n + 1)]


def unlabelled(matrix: Any, name: str) -> LabelledMatrix:
    return replace(labelled(matrix, row_numbers(matrix.shape[0]), name), labels=MatrixLabels.NONE)


def from_links(
    starts: Sequence[str], ends: Sequence[str], values: Any, name: str, ids: Sequence[str] = ()
) -> LabelledMatrix:
    """Build a matrix from its links. ``ids`` are the regions that the source declares."""
    places, labels = pd.factorize(np.array([*ids, *starts, *ends], dtype=object))
    rows, columns = places[len(ids) :].reshape(2, -1)
    links = pd.DataFrame({"row": rows, "column": columns, "value": values}).drop_duplicates()
    if len(clashes := links[links.duplicated(["row", "column"])]):
        start, end = labels[clashes[["row", "column"]].iloc[0].to_numpy()]
        raise InputError(f"{name} gives the link from {start} to {end} two different weights.")
    entries = links["value"].to_numpy(float), (links["row"].to_numpy(), links["column"].to_numpy())
    found = labelled(sparse.coo_array(entries, shape=(len(labels),) * 2), labels, name)
    return LabelledMatrix(found.matrix, found.ids, lists_islands=bool(len(ids)))


def from_libpysal(source: Any) -> LabelledMatrix | None:
    """Take a W, WSP or Graph with whatever transform it has. Anything else gives None."""
    if not any(kind.__module__.startswith("libpysal.") for kind in type(source).__mro__):
        return None
    ids = source.unique_ids if hasattr(source, "unique_ids") else getattr(source, "id_order", None)
    return None if ids is None else labelled(source.sparse, ids)


def from_frame(frame: pd.DataFrame) -> LabelledMatrix | None:
    """Take a DataFrame with the same ids on both axes, in any order. With no ids, give None."""
    if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0 and not frame.index.name:
        return None
    down, across = ids_of(frame.index), ids_of(frame.columns)
    places = match_ids(across.tolist(), down.tolist(), "").places if across.is_unique else None
    if places is None or sorted(places) != list(range(len(across))):
        odd = listing(down.symmetric_difference(across)) or "some that repeat"
        raise InputError(
            f"As W, a DataFrame needs the same ids in its index and its columns, but they differ "
            f"in {odd}."
        )
    return labelled(frame.iloc[:, places].to_numpy(), down)


def on_map(
    source: LabelledMatrix, space: Space, name: str = "W", places: Ints | None = None
) -> Links:
    """Put the rows and columns in map order: at their ``places``, or else by id."""
    labels = pd.Index(source.ids, dtype=object)
    respelt: tuple[str, ...] = ()
    if places is None:
        places, respelt = match_ids(space.ids.tolist(), source.ids, name)
    known = places >= 0
    is_repeat = labels.duplicated() | (known & pd.Index(places).duplicated())
    if is_repeat.any():
        raise InputError(f"The ids of {name} repeat {listing(labels[is_repeat].unique())}.")
    unknown = sorted(labels[~known])
    absent = sorted(np.delete(space.ids, places[known]))
    notes = [*source.notes, *respelt]
    if absent and (source.lists_islands or len(unknown) >= known.sum()):
        extra = f" It has ids that the map lacks: {listing(unknown)}." if unknown else ""
        cure = "Give W the same ids as the map."
        if unknown and name != "W":
            cure = "Give it the map's ids, or name the column that holds its own as the key."
        raise InputError(f"{name} has no row for {listing(absent)}.{extra} {cure}", absent)
    if absent:
        text = f"{name} never names {counted(len(absent), 'region')}: {listing(absent)}."
        notes.append(Note(text, absent))
    if unknown:
        count = counted(len(unknown), "id")
        notes.append(f"Left out {count} of {name} that the map lacks: {listing(unknown)}.")
    entries = without_zeros(source.matrix).tocoo()
    rows, columns = places[entries.row], places[entries.col]
    if ((rows == columns) & (rows >= 0)).any():
        notes.append(f"The diagonal of {name} was set to zero: a region is not its own neighbour.")
    keep = (rows >= 0) & (columns >= 0) & (rows != columns)
    pairs = rows[keep].astype(np.int32), columns[keep].astype(np.int32)
    matrix = Sparse((entries.data[keep], pairs), shape=(space.n, space.n)).sorted_indices()
    return Links(matrix, tuple(notes))


def counts_rows(ids: Sequence[str], n: int) -> bool:
    """Say whether the ids could be row numbers, from 0 or from 1."""
    if not all(text.isdecimal() and len(text) < 10 for text in ids):
        return False
    numbers = [int(text) for text in ids]
    return max(numbers, default=0) <= n - (0 in numbers)
