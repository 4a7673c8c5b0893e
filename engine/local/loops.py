"""Compiled loops over a block of regions and those that may lie in their windows."""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.jit import compiled
from ..numerics.loops import row_adder
from .running_sums import LANES, add_entries

BINS_AN_OCTAVE, POWERS = 4, 8

_compiled = compiled(fastmath=True)
_add_row, _add_powers = row_adder(LANES), row_adder(POWERS)
_ONE = 1023 << 52  # the bits of 1.0
_BITS_OF_A_BIN = 50  # all of a mantissa but the two that tell the quarter of an octave
_WITHIN_A_BIN = (1 << _BITS_OF_A_BIN) - 1
# (arcsin √t)²/t as a power series, from its highest term. It is good to 1e-12 up to _SERIES_ENDS.
_ARC_SERIES = tuple(np.cumprod([1, *(2 * p * p / ((p + 1) * (2 * p + 1)) for p in range(1, 13))]))[
    ::-1
]
_SERIES_ENDS = 0.15
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_LARGEST_EXPONENT = 62.0


@_compiled
def squared_distances(places: Floats, others: Floats, sphere: float) -> Floats:
    """Measure between points with rows x, y and z; along arcs if ``sphere``, a radius, is not 0."""
    result = np.empty((places.shape[1], others.shape[1]))
    xs, ys, zs = others[0], others[1], others[2]
    for i in range(len(result)):
        row, (x, y, z) = result[i], places[:, i]
        for j in range(len(row)):
            row[j] = (xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2
        if not sphere:
            continue
        scale, far = 0.25 / sphere**2, 0
        for j in range(len(row)):
            far += row[j] * scale > _SERIES_ENDS
        if far:
            for j in range(len(row)):
                row[j] = np.arcsin(min(np.sqrt(row[j] * scale), 1.0)) ** 2 / scale
        else:  # which vectorises, and is ten times as fast
            for j in range(len(row)):
                t, total = row[j] * scale, 0.0
                for term in _ARC_SERIES:
                    total = total * t + term
                row[j] *= total
    return result


@_compiled
def _ranked(values: Floats, rank: int, guess: float) -> float:
    """The ``rank``-th smallest, from 1, by counting those below a guess that closes in.

    Counting vectorises, and squared distances are spread so evenly that few guesses are needed.
    """
    low, below, high, above = 0.0, 0, -1.0, len(values)
    if rank == len(values):
        return np.int64(values.view(np.int64).max()).view(np.float64)
    for _ in range(12):
        count = 0
        for place in range(len(values)):
            count += values[place] <= guess
        if count == rank:
            bits, limit, largest = values.view(np.int64), np.float64(guess).view(np.int64), 0
            for place in range(len(bits)):  # they rank as their bits do, whose maximum vectorises
                largest = max(largest, bits[place] if bits[place] <= limit else 0)
            return np.int64(largest).view(np.float64)
        if count > rank:
            high, above = guess, count
        else:
            low, below = guess, count
        if high < 0:
            guess *= (rank + 1) / (count + 0.5)
        else:
            guess = low + (high - low) * (rank - below + 0.5) / (above - below + 1)
    return np.partition(values, rank - 1)[rank - 1]  # there is a tie


@_compiled
def ranked(squared: Floats, ranks: Ints) -> Floats:
    """Take from each row its entry of the given rank."""
    result, guess = np.empty(len(ranks)), squared[0].mean()
    for i in range(len(ranks)):
        result[i] = guess = _ranked(squared[i], ranks[i], guess)
    return result


@_compiled
def within_reach(positions: Floats, block: Floats, count: int, radius: float, reach: float) -> Ints:
    """All that a window in the ``block`` can reach: ``reach`` times its ``radius``, or if that is
    0, times the distance that holds ``count`` regions."""
    centre = np.zeros((3, 1))
    for axis in range(3):
        centre[axis, 0] = block[axis].mean()
    chords = squared_distances(centre, positions, 0.0)[0]
    spread = np.sqrt(squared_distances(centre, block, 0.0).max())
    if not radius:
        radius = np.sqrt(_ranked(chords, count, spread**2)) + spread
    return np.flatnonzero(chords <= (1.000001 * (reach * radius + spread)) ** 2)


@_compiled
def decayed(squared: Floats, squared_radii: Floats, factor: float, power: float) -> Floats:
    """The weights exp(−factor·(d/h)^power), to within 1e-13, with a floor of 1e-27.

    Each is the 256th power of a short series. That vectorises, and NumPy's exp does not.
    """
    result, farthest = np.empty_like(squared), (_LARGEST_EXPONENT / factor) ** (2 / power)
    for i, radius in enumerate(squared_radii):
        own, row, scale = squared[i], result[i], 1 / radius
        if power == 2:
            for j in range(len(row)):
                row[j] = own[j] * scale
        elif power == 1:
            for j in range(len(row)):
                row[j] = np.sqrt(own[j] * scale)
        else:
            for j in range(len(row)):
                row[j] = min(own[j] * scale, farthest) ** (power / 2)
        for j in range(len(row)):
            t, total = min(factor * row[j], _LARGEST_EXPONENT) / -256, 0.0
            for term in _EXP_SERIES:
                total = total * t + term
            for _ in range(8):
                total *= total
            row[j] = total
    return result


@_compiled
def bisquare_moments(squared: Floats, squared_radii: Floats, near: Ints, columns: Floats) -> Floats:
    """The sums of ``LANES`` columns by the weights and by their squares, for each region."""
    result, inside = np.zeros((len(squared), 2, LANES)), np.empty(len(near) + 1, np.intp)
    for i, limit in enumerate(squared_radii):
        row, sums, count = squared[i], result[i], 0
        for j in range(len(row)):
            inside[count] = j
            count += row[j] < limit
        for j in inside[:count]:
            weight = (1 - row[j] / limit) ** 2
            _add_row(sums, 0, weight, columns, near[j])
            _add_row(sums, 1, weight * weight, columns, near[j])
    return result


def strips(columns: Floats) -> list[Floats]:
    """Cut into strips of ``LANES`` columns, and pad the last with zeros."""
    padded = np.hstack([columns, np.zeros((len(columns), -columns.shape[1] % LANES))])
    return [np.ascontiguousarray(each) for each in np.hsplit(padded, padded.shape[1] // LANES)]


@_compiled
def _mark(bits: Ints, near: Ints, mask: int) -> None:
    for i in range(len(bits)):
        row = bits[i]
        for j in range(len(row)):
            # With no floor, a distance of 0 would turn into a slow subnormal number.
            row[j] = max(row[j], 60 << 52) & ~mask | near[j]


def sorted_keys(squared: Floats, near: Ints, mask: int) -> Floats:
    """Sort each row in place, with the region of each entry kept in the bits of the ``mask``.

    Sorting plain numbers is several times faster than argsort. It costs their 11th digit at most.
    """
    _mark(squared.view(np.int64), near, mask)
    squared.sort(axis=1)
    return squared


@_compiled
def bisquare_sums(
    keys: Floats, mask: int, squared_radii: Floats, columns: Floats, entries: Ints, so_far: Floats
) -> Floats:
    """The weighted sums of ``LANES`` columns, for each region and each of its rising radii.

    The weight is 1 − 2d²/r² + d⁴/r⁴, so three running sums serve every radius in one pass. They
    start from ``so_far``, the sums of so many ``entries``. Both are moved on to the first radius.
    """
    result = np.empty((*squared_radii.shape, LANES))
    running = np.empty((3, LANES))
    for i in range(len(keys)):
        row, entry = keys[i], entries[i]
        for power in range(3):
            for lane in range(LANES):
                running[power, lane] = so_far[i, power, lane]
        for step, limit in enumerate(squared_radii[i]):
            start, stride = entry, 64
            while stride:  # to the first entry that is not within the radius
                if entry + stride <= len(row) and row[entry + stride - 1] < limit:
                    entry += stride
                else:
                    stride //= 8
            add_entries(running, row, start, entry, mask, columns)
            if step == 0:
                entries[i] = entry
                for power in range(3):
                    for lane in range(LANES):
                        so_far[i, power, lane] = running[power, lane]
            first, second = -2 / limit, 1 / limit**2
            for lane in range(LANES):
                total = running[0, lane] + first * running[1, lane] + second * running[2, lane]
                result[i, step, lane] = total
    return result


@_compiled
def binned_moments(values: Floats, columns: Floats, bins: int) -> Floats:
    """Sum the columns times the powers of t: by row of ``values``, column, bin and power.

    The bins are the quarters of each octave of 1 + value, and t runs from −1 to 1 across a bin.
    """
    count, width = columns.shape
    result = np.empty((len(values), width, bins, POWERS))
    sums, powers = np.empty((bins * width, POWERS)), np.empty((count, POWERS))
    slots = np.empty(count, np.intp)
    for i in range(len(values)):
        for j in range(count):
            bits = np.float64(values[i, j] + 1).view(np.int64) - _ONE
            slots[j] = min(bits >> _BITS_OF_A_BIN, bins - 1) * width
            t, power = (bits & _WITHIN_A_BIN) * (2 / (_WITHIN_A_BIN + 1)) - 1, 1.0
            for degree in range(POWERS):
                powers[j, degree] = power
                power *= t
        sums[:] = 0
        for j in range(count):
            slot, own = slots[j], columns[j]
            for column in range(width):
                _add_powers(sums, slot + column, own[column], powers, j)
        for column in range(width):
            for place in range(bins):
                for degree in range(POWERS):
                    result[i, column, place, degree] = sums[place * width + column, degree]
    return result


@_compiled
def chebyshev_sums(series: Floats, rows: Ints, places: Floats) -> Floats:
    """Evaluate some ``rows`` of a series by row, column and term, each at its own ``places``."""
    (_, width, terms), count = series.shape, places.shape[1]
    result, basis = np.empty((len(rows), count, width)), np.ones((terms, count))
    for i, row in enumerate(rows):
        own = places[i]
        for step in range(count):
            basis[1, step] = own[step]
        for term in range(2, terms):
            for step in range(count):
                basis[term, step] = 2 * own[step] * basis[term - 1, step] - basis[term - 2, step]
        np.dot(basis.T, series[row].T, result[i])
    return result
