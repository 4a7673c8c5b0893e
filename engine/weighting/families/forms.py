"""Other forms of a W, made from its links and their values alone. They need no map."""

from dataclasses import replace

import numpy as np

from ...formatting import number
from ...numerics.arrays import divide_rows, reduce_rows, strongest_in_rows, with_values
from ...regions.space import Space
from ..links import Links, without_zeros
from ..orders import up_to_order


def higher_order(space: Space, a: Links, *, order: int, exact: bool) -> Links:
    if order == 1:  # so that its slider starts from the W itself
        return a
    steps = with_values(a.matrix, np.ones(a.matrix.nnz))
    return replace(a, matrix=up_to_order(steps, order, exact), row_sizes=None)


def strongest(space: Space, a: Links, *, k: int) -> Links:
    kept = strongest_in_rows(a.matrix, k)
    note = f"Links that tie for the last of the {k} strongest are all kept."
    has_ties = np.diff(kept.indptr).max() > k
    return replace(a, matrix=kept, notes=(*a.notes, note) if has_ties else a.notes)


def threshold(space: Space, a: Links, *, percentile: int) -> Links:
    if not (raw := a.raw).nnz:
        return a
    least = float(np.percentile(raw.data, percentile, method="lower"))
    is_kept = (raw.data >= least) | (divide_rows(raw, reduce_rows(np.maximum, raw)).data == 1)
    note = f"Links below {number(least)} are cut, except each region's strongest."
    matrix = without_zeros(with_values(raw, raw.data * is_kept))
    return replace(a, matrix=matrix, notes=(*a.notes, note), row_sizes=None)


def power(space: Space, a: Links, *, power: float) -> Links:
    largest = reduce_rows(np.maximum, a.matrix)  # taken out, so that no row overflows
    matrix = without_zeros(with_values(a.matrix, divide_rows(a.matrix, largest).data ** power))
    with np.errstate(over="ignore"):
        sizes = (largest * (1 if a.row_sizes is None else a.row_sizes)) ** power
    return replace(a, matrix=matrix, row_sizes=sizes)
