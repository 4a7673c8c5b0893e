"""The links of W that are returned, found without transposing it.

The links below the diagonal are sorted into bands of a few columns. Those of one band are then
looked up in the band's own rows, spread out densely. Both steps stay within the processor's cache.
"""

import numpy as np

from .arrays import Floats, Ints, Rows, Sparse, rows_of
from .jit import compiled, compiled_in_place

_BITS = 3
_BAND = 1 << _BITS


@compiled_in_place
def _count_by_band(w: Rows, counts: Ints) -> None:
    starts, columns, _ = w
    for row in range(len(starts) - 1):
        for column in columns[starts[row] : starts[row + 1]]:
            counts[np.uint32(column >> _BITS)] += column < row


@compiled_in_place
def _sort_by_band(w: Rows, ends: Ints, places: Ints, weights: Floats) -> None:
    """Move on each band's end as it fills. A link above the diagonal is written over."""
    starts, columns, values = w
    for row in range(len(starts) - 1):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = columns[entry]
            band = np.uint32(column >> _BITS)
            end = np.uint64(ends[band])
            places[end], weights[end] = (row << _BITS) + (column & _BAND - 1), values[entry]
            ends[band] += column < row


@compiled_in_place
def _look_up(
    w: Rows, ends: Ints, places: Ints, weights: Floats, dense: Floats, sums: Floats
) -> int:
    starts, columns, values = w
    count = 0
    for band in range(len(ends)):
        top, bottom = band * _BAND, min((band + 1) * _BAND, len(sums))
        for row in range(top, bottom):
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                dense[np.uint64((columns[entry] << _BITS) + row - top)] = values[entry]
        for entry in range(np.uint64(ends[band - 1] + 1 if band else 0), np.uint64(ends[band])):
            place = places[entry]
            product = weights[entry] * dense[place]
            sums[np.uint64(place >> _BITS)] += product
            sums[np.uint64(top + (place & _BAND - 1))] += product
            count += product != 0
        for row in range(top, bottom):
            for column in columns[starts[row] : starts[row + 1]]:
                dense[np.uint64((column << _BITS) + row - top)] = 0
    return 2 * count


def returned_links(matrix: Sparse) -> tuple[int, Floats]:
    """Count the links that are returned, and sum w_ij·w_ji along each row. The diagonal is 0."""
    w, n = rows_of(matrix), matrix.shape[0]
    counts = np.ones(-(-n // _BAND), np.int64)  # each band has a spare place, to be written over
    _count_by_band(w, counts)
    ends, size, sums = counts.cumsum() - counts, counts.sum(), np.zeros(n)
    places, weights = np.empty(size, np.uint32), np.empty(size)
    _sort_by_band(w, ends, places, weights)
    return _look_up(w, ends, places, weights, np.zeros(n * _BAND), sums), sums


@compiled(fastmath={"reassoc", "contract"}, _nrt=False)
def _weigh_squares(w: Rows, factors: Floats, sums: Floats) -> None:
    starts, columns, values = w
    for row in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[entry] * values[entry] * factors[np.uint32(columns[entry])]
        sums[row] = total


def balanced_products(matrix: Sparse, masses: Floats) -> Floats:
    """Sum w_ij·w_ji along each row, where m_i·w_ij = m_j·w_ji for these ``masses``."""
    sums = np.empty(len(masses))
    _weigh_squares(rows_of(matrix), 1 / masses, sums)
    return sums * masses
