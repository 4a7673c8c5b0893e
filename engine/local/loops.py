"""Compiled loops over a block of regions and those that may lie in their windows."""

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.jit import compiled
from ..numerics.loops import row_adder

LANES = 16

_compiled = compiled(fastmath=True)
_add_row = row_adder(LANES)
# (arcsin √t)²/t as a power series, from its highest term. It is good to 1e-12 up to _SERIES_ENDS.
_ARC_SERIES = tuple(np.cumprod([1, *(2 * p * p / ((p + 1) * (2 * p + 1)) for p in range(1, 13))]))[
    ::-1
]
_SERIES_ENDS = 0.15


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
    for _ in range(12 * (rank < len(values))):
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


def sorted_keys(squared: Floats) -> tuple[Floats, int]:
    """Sort each row in place, with each entry's column kept in the last bits, given as a mask.

    Sorting plain numbers is several times faster than argsort. It costs their 11th digit at most.
    """
    mask = (1 << squared.shape[1].bit_length()) - 1
    squared += 1e-290  # or a distance of 0 would turn into a slow subnormal number
    bits = squared.view(np.int64)
    bits &= ~mask
    bits |= np.arange(squared.shape[1])
    squared.sort(axis=1)
    return squared, mask


@_compiled
def bisquare_sums(keys: Floats, mask: int, squared_radii: Floats, columns: Floats) -> Floats:
    """The weighted sums of ``LANES`` columns, for each region and each of its rising radii.

    The weight is 1 − 2d²/r² + d⁴/r⁴, so three running sums serve every radius in one pass.
    """
    result = np.empty((*squared_radii.shape, LANES))
    running, bits = np.empty((3, LANES)), keys.view(np.int64)
    for i in range(len(keys)):
        running[:] = 0
        entry = 0
        for step, limit in enumerate(squared_radii[i]):
            while entry < keys.shape[1] and keys[i, entry] < limit:
                squared, j = keys[i, entry], bits[i, entry] & mask
                _add_row(running, 0, 1.0, columns, j)
                _add_row(running, 1, squared, columns, j)
                _add_row(running, 2, squared * squared, columns, j)
                entry += 1
            first, second = -2 / limit, 1 / limit**2
            for lane in range(LANES):
                total = running[0, lane] + first * running[1, lane] + second * running[2, lane]
                result[i, step, lane] = total
    return result
