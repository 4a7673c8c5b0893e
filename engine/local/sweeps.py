"""The sums over each region's window at many bandwidths, as a search for the best needs them.

A search comes back many times with other bandwidths, so a sweep keeps what they have in common.
It lives only as long as the search.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..numerics.arrays import Floats, Ints
from ..parallel.progress import Reporter
from . import loops
from .windows import Kernel, Windows, rows_at

FIRST_COUNT = 200
"""About how many regions the widest window of a search's first pass holds."""

_MOST_KEPT = 12_000_000  # numbers
_FEWEST_FOR_A_SERIES = 300  # regions
_MOST_TERMS = 200
_ROWS_AT_ONCE = 64
_FEW_TO_RANK = 4  # so few counts are quicker picked out than read from sorted distances

Sums = Iterator[tuple[Ints, Floats]]
"""Some regions at a time, and their sums by region, by each rising bandwidth, and by column."""


class _Precision(NamedTuple):
    halvings: int
    """Of an octave, to make a bin."""
    error: float
    """Of the series."""


# Scores must rank the counts of regions, but place a distance to six digits in a flat minimum.
_FOR_COUNTS, _FOR_DISTANCES = _Precision(2, 1e-9), _Precision(4, 1e-13)


class SortedDistances:
    """Each region's squared distances in rising order, kept for later passes if they are few."""

    def __init__(self, windows: Windows, kernel: Kernel, is_reused: bool = True) -> None:
        self.windows, self.kernel = windows, kernel
        self.mask = (1 << windows.n.bit_length()) - 1
        self._kept: list[tuple[Ints, Floats]] = []
        self._widest, self._too_wide = 0.0, math.inf if is_reused else 0.0
        # One array is far quicker to get than many, and only the part in use takes memory.
        self._store = np.empty(min(windows.n**2, _MOST_KEPT))

    def up_to(self, widest: float) -> Iterator[tuple[Ints, Floats]]:
        """Yield some regions, with their `loops.sorted_keys` at least up to a bandwidth."""
        if widest <= self._widest:
            yield from self._kept
            return
        n, is_adaptive = self.windows.n, self.kernel.adaptive
        roomy = max(widest, 1.5 * self._widest)  # a search that outgrows the table goes on growing
        if is_adaptive:  # the blocks of so wide a window reach most of the map anyway
            roomy = n if roomy > n or (5 * roomy > n and n * n <= _MOST_KEPT) else int(roomy)
            self._too_wide = min(self._too_wide, len(self._store) // n + 1)
        keeps = widest < self._too_wide
        widest = roomy if roomy < self._too_wide else widest
        self._kept, self._widest, size = [], 0.0, 0
        blocks: list[tuple[Ints, Floats]] = []
        for rows, near, squared in self.windows.near(Kernel("bisquare", is_adaptive), widest):
            keys = loops.sorted_keys(squared, near, self.mask)
            part = keys[:, : self._needed(keys, widest)] if keeps else keys
            if keeps := keeps and (size := size + part.size) <= len(self._store):
                keys = self._store[size - part.size : size].reshape(part.shape)
                keys[:] = part
                blocks.append((rows, keys))
            yield rows, keys
        if keeps:
            self._kept, self._widest = blocks, widest
        else:
            self._too_wide = min(widest, self._too_wide)

    def _needed(self, keys: Floats, widest: float) -> int:
        """Count the keys that a row needs: those of the window, unless some tie with the last."""
        count = int(widest) if self.kernel.adaptive else keys.shape[1]
        radii = self.squared_radii(keys, np.array([widest]))
        return keys.shape[1] if (keys[:, count : count + 1] < radii).any() else count

    def is_kept(self, keys: Floats) -> bool:
        return keys.base is self._store

    def holds(self, widest: float) -> bool:
        return widest <= self._widest

    def squared_radii(self, keys: Floats, bandwidths: Floats) -> Floats:
        if self.kernel.adaptive:
            radii = keys.take(bandwidths.astype(int) - 1, axis=1) * self.kernel.stretch**2
        else:
            radii = np.tile(bandwidths.astype(float) ** 2, (len(keys), 1))
        return np.maximum(radii, self.windows.least)


class Sweep:
    """Weighs every pair anew at each bandwidth."""

    is_exact = True

    def __init__(self, distances: SortedDistances, columns: Floats) -> None:
        self.distances, self._columns = distances, columns
        self._windows, self._kernel = distances.windows, distances.kernel

    def along(self, bandwidths: Floats) -> Sums:
        for rows, near, squared in self._windows.near(self._kernel, float(bandwidths[-1])):
            ranked = np.sort(squared, axis=1) if self._kernel.adaptive else squared
            radii, block = (
                self.distances.squared_radii(ranked, bandwidths),
                rows_at(self._columns, near),
            )
            yield (
                rows,
                np.stack([self._kernel.weights(squared, r) @ block for r in radii.T], axis=1),
            )


class _RunningSums(NamedTuple):
    """How far a pass along a block's sorted ``keys`` had come at one of its bandwidths."""

    keys: Floats
    entries: Ints
    sums: Floats


class BisquareSweep(Sweep):
    """Runs once along the sorted distances, and where it can, from a mark of the pass before."""

    def __init__(self, distances: SortedDistances, columns: Floats) -> None:
        super().__init__(distances, columns)
        self._strips = loops.strips(columns)
        self._reached: dict[tuple[int, int], _RunningSums] = {}
        self._marked = self._widest = 0.0

    def along(self, bandwidths: Floats) -> Sums:
        distances, width = self.distances, self._columns.shape[1]
        reached = self._reached if self._marked <= bandwidths[0] else {}
        # A search that is moving outward tends to go on, and one that has turned closes in.
        mark = max(len(bandwidths) - 2, 0) if bandwidths[0] > self._widest else 0
        self._reached, self._marked = {}, bandwidths[mark]
        self._widest = max(self._widest, bandwidths[-1])
        for block, (rows, keys) in enumerate(distances.up_to(float(bandwidths[-1]))):
            radii, parts = distances.squared_radii(keys, bandwidths), []
            is_worth_a_mark = (
                distances.is_kept(keys) and keys.shape[1] > 10 * self._strips[:, 0].size
            )
            for place, strip in enumerate(self._strips):
                start = reached.get((block, place))
                if start is None or start.keys is not keys:
                    sums = np.zeros((len(rows), 3, loops.LANES))
                    start = _RunningSums(keys, np.zeros(len(rows), np.intp), sums)
                parts.append(
                    loops.bisquare_sums(keys, distances.mask, radii, strip, *start[1:], mark)
                )
                if is_worth_a_mark:
                    self._reached[block, place] = start
            yield rows, (parts[0] if len(parts) == 1 else np.concatenate(parts, 2))[..., :width]


class SeriesSweep(Sweep):
    """Holds each region's sums as a Chebyshev series in ln h, from one pass over the pairs.

    A weight is exp(−v/s), where v is a power of the distance and s of h. The v fall into bins that
    are even in their logarithm. Within one, the weight is a polynomial in v to 3e-8 whatever s is,
    so a bin's sums of the powers of v stand for all its pairs. One matrix makes the series of them.
    """

    is_exact = False

    def __init__(
        self,
        distances: SortedDistances,
        columns: Floats,
        ends: tuple[float, float],
        widest: float,
        report: Reporter,
    ) -> None:
        """Fit the series between the ``ends``, a least and a greatest squared h."""
        super().__init__(distances, columns)
        windows, (self._low, self._high) = self._windows, np.log(ends)
        factor, power = self._kernel.exponent
        # v is in units of the least s. With 1 added to it, the first bin holds all the nearest.
        farthest = factor * (windows.squared_span / ends[0]) ** (power / 2) + 1
        halvings = _precision_of(self._kernel).halvings
        bins = math.ceil(2**halvings * math.log2(farthest * 1.01)) + 1
        terms = _terms_for(self._kernel, ends)
        to_series = _series_of_bins(bins, 2**halvings, terms, (self._high - self._low) * power / 2)
        self._series, done = np.empty((windows.n, columns.shape[1], terms)), 0
        strips = loops.strips(columns, loops.BIN_LANES)
        for rows, near, squared in windows.near(self._kernel, widest):
            report(done / windows.n)
            values, scale = squared, factor / ends[0]
            if power != 2:
                values, scale = (squared / ends[0]) ** (power / 2), factor
            moments = np.empty((len(rows), columns.shape[1], bins, loops.POWERS))
            loops.binned_moments(values, scale, near, distances.mask, strips, halvings, moments)
            flat = moments.reshape(-1, len(to_series)) @ to_series
            self._series[rows], done = flat.reshape(len(rows), -1, terms), done + len(rows)

    def along(self, bandwidths: Floats) -> Sums:
        for rows, radii in self._radii(bandwidths):
            places = 2 * (np.log(radii) - self._low) / (self._high - self._low) - 1
            yield rows, loops.chebyshev_sums(self._series, rows, places)

    def _radii(self, bandwidths: Floats) -> Iterator[tuple[Ints, Floats]]:
        windows, distances, widest = self._windows, self.distances, float(bandwidths[-1])
        if not self._kernel.adaptive:
            for part in np.array_split(np.arange(windows.n), windows.n // _ROWS_AT_ONCE):
                yield part, distances.squared_radii(np.empty((len(part), 0)), bandwidths)
        elif distances.holds(widest) or len(bandwidths) > _FEW_TO_RANK:
            for rows, keys in distances.up_to(widest):
                yield rows, distances.squared_radii(keys, bandwidths)
        else:
            for rows, _, squared in windows.near(Kernel(), widest):
                counts = np.tile(bandwidths, (len(rows), 1)).T
                radii = [windows.squared_radii(self._kernel, each, squared) for each in counts]
                yield rows, np.column_stack(radii)


def _precision_of(kernel: Kernel) -> _Precision:
    return _FOR_COUNTS if kernel.adaptive else _FOR_DISTANCES


def _terms_for(kernel: Kernel, ends: tuple[float, float]) -> int:
    """Count the terms that a series needs: exp(−exp(t)) is bounded while |Im t| < π/2."""
    span = math.log(ends[1] / ends[0]) * kernel.exponent[1] / 2
    return math.ceil(-math.log(_precision_of(kernel).error) / math.asinh(math.pi / span)) + 1


def _series_of_bins(bins: int, an_octave: int, terms: int, span: float) -> Floats:
    """Make the matrix from the sums by bin and power to the series over a ``span`` of ln s."""
    within, across = chebyshev.chebpts1(loops.POWERS), chebyshev.chebpts1(terms)
    octaves, parts = np.divmod(np.arange(bins)[:, None], an_octave)
    values = 2.0**octaves * (1 + (parts + (within + 1) / 2) / an_octave) - 1
    weights = np.exp(-np.minimum(values[..., None] * np.exp(-span * (across + 1) / 2), 200))
    by_power = np.linalg.inv(polynomial.polyvander(within, loops.POWERS - 1)) @ weights
    to_terms = np.linalg.inv(chebyshev.chebvander(across, terms - 1))
    return np.asarray(by_power.reshape(-1, terms) @ to_terms.T)


def exact_sweep(distances: SortedDistances, columns: Floats) -> Sweep:
    kind = BisquareSweep if distances.kernel.shape == "bisquare" else Sweep
    return kind(distances, columns)


def sweep_within(
    limits: tuple[float, float], distances: SortedDistances, columns: Floats, report: Reporter
) -> Sweep:
    """Prepare the quickest sweep for many bandwidths within some ``limits``."""
    windows, kernel = distances.windows, distances.kernel
    if kernel.shape == "bisquare" or windows.n <= _FEWEST_FOR_A_SERIES:
        return exact_sweep(distances, columns)
    least, greatest = limits[0] ** 2, limits[1] ** 2
    if kernel.adaptive:
        narrowest, greatest = np.array(limits[:1]), windows.squared_span
        blocks = distances.up_to(float(np.clip(FIRST_COUNT, *limits)))  # the first pass's too
        least = min(float(distances.squared_radii(keys, narrowest).min()) for _, keys in blocks)
    ends = max(least, windows.least) / 1.01, max(greatest, windows.least) * 1.01
    terms = _terms_for(kernel, (ends[0], max(ends[1], windows.squared_span)))
    if terms > _MOST_TERMS or terms * columns.size > 3 * _MOST_KEPT:
        return exact_sweep(distances, columns)
    return SeriesSweep(distances, columns, ends, limits[1], report)
