"""Compiled loops over a block of regions and those that may lie in their windows."""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.jit import compiled
from ..numerics.loops import row_adder
from .running_sums import power_adder

LANES, BIN_LANES = 16, 12
POWERS = 6

_compiled = compiled(fastmath=True)
_add_row, _add_entries = row_adder(LANES), power_adder(LANES, range(3))
_add_low_powers = power_adder(BIN_LANES, range(3))
_add_high_powers = power_adder(BIN_LANES, range(3, POWERS))
_MANTISSA = 52  # bits
_ONE, _TWO = 1023 << _MANTISSA, 1024 << _MANTISSA  # the bits of 1.0 and 2.0
# (arcsin √t)²/t as a power series, from its highest term. It is good to 1e-12 up to _SERIES_ENDS.
_ARC_SERIES = tuple(np.cumprod([1, *(2 * p * p / ((p + 1) * (2 * p + 1)) for p in range(1, 13))]))[
    ::-1
]
_SERIES_ENDS = 0.15
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(8, -1, -1))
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

    Each is the 128th power of a short series. That vectorises, and NumPy's exp does not.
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
            t, total = min(factor * row[j], _LARGEST_EXPONENT) * (-1 / 128), 0.0
            for term in _EXP_SERIES:
                total = total * t + term
            for _ in range(7):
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


def strips(columns: Floats, lanes: int = LANES) -> Floats:
    """Cut into strips of so many columns, the last padded with zeros: by strip, row and lane."""
    n, width = columns.shape
    size = math.ceil(width / lanes) * n * lanes
    room = np.zeros(size + 8)
    first = -room.ctypes.data % 64 // 8  # a row that straddles the cache's lines is slower to read
    result = room[first : first + size].reshape(-1, n, lanes)
    for place, strip in enumerate(result):
        strip[:, : width - place * lanes] = columns[:, place * lanes : (place + 1) * lanes]
    return result


@_compiled
def _mark(bits: Ints, near: Ints, mask: int) -> None:
    for i in range(len(bits)):
        row = bits[i]
        for j in range(len(row)):
            # With no floor, a distance of 0 would turn into a slow subnormal number.
            row[j] = max(row[j], 60 << _MANTISSA) & ~mask | near[j]


def sorted_keys(squared: Floats, near: Ints, mask: int) -> Floats:
    """Sort each row in place, with the region of each entry kept in the bits of the ``mask``.

    Sorting plain numbers is several times faster than argsort. It costs their 11th digit at most.
    """
    _mark(squared.view(np.int64), near, mask)
    squared.sort(axis=1)
    return squared


@_compiled
def bisquare_sums(
    keys: Floats,
    mask: int,
    squared_radii: Floats,
    columns: Floats,
    entries: Ints,
    so_far: Floats,
    mark: int,
) -> Floats:
    """The weighted sums of ``LANES`` columns, for each region and each of its rising radii.

    The weight is 1 − 2d²/r² + d⁴/r⁴, so three running sums serve every radius in one pass. They
    start from ``so_far``, the sums of so many ``entries``. Both move on to the radius ``mark``.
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
            _add_entries(running, row, start, entry, mask, columns)
            if step == mark:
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
def binned_moments(
    values: Floats,
    scale: float,
    near: Ints,
    mask: int,
    columns: Floats,
    halvings: int,
    result: Floats,
) -> None:
    """Sum columns times the powers of t, into a ``result`` by row, column, bin and power.

    The bins are the octaves of 1 + scale·value, halved ``halvings`` times. Across each, t runs
    from −1 to 1. ``columns`` has `strips` of ``BIN_LANES``, and the values are those of its rows
    ``near``.
    """
    count, (_, width, bins, _) = len(near), result.shape
    slots, marked, keys = np.empty(count, np.uint64), np.empty(count, np.int64), np.empty(count)
    ends, sums = np.empty(bins + 1, np.uint64), np.empty((POWERS, BIN_LANES))
    in_order = keys.view(np.int64)
    for i in range(len(values)):
        row = values[i]
        for j in range(count):
            bits = np.float64(scale * row[j] + 1).view(np.int64) - _ONE
            slots[j] = min(bits >> _MANTISSA - halvings, bins - 1)
            # t, plus a trifle that keeps 0 from turning subnormal
            t = np.int64(bits << halvings & (1 << _MANTISSA) - 1 | _TWO + 1).view(np.float64) - 3
            marked[j] = np.float64(t).view(np.int64) & ~mask | near[j]
        ends[:] = 0
        for j in range(count):
            ends[slots[j] + np.uint64(1)] += np.uint64(1)
        for place in range(bins):
            ends[place + 1] += ends[place]
        for j in range(count):  # a counting sort, which moves each bin's start on to its end
            slot = slots[j]
            end = ends[slot]
            in_order[end], ends[slot] = marked[j], end + np.uint64(1)
        for strip in range(len(columns)):
            own, first, start = columns[strip], strip * BIN_LANES, np.int64(0)
            for place in range(bins):
                for power in range(POWERS):
                    for lane in range(BIN_LANES):
                        sums[power, lane] = 0
                stop = np.int64(ends[place])
                _add_low_powers(sums, keys, start, stop, mask, own)
                _add_high_powers(sums, keys, start, stop, mask, own)
                for lane in range(min(BIN_LANES, width - first)):
                    for power in range(POWERS):
                        result[i, np.uint64(first + lane), place, power] = sums[power, lane]
                start = stop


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
