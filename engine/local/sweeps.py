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

_MOST_KEPT = 12_000_000  # numbers
_FEWEST_FOR_A_SERIES = 300  # regions
_MOST_TERMS = 160
_SERIES_ERROR = 1e-11
_ROWS_AT_ONCE = 64

Sums = Iterator[tuple[Ints, Floats]]
"""Some regions at a time, and their sums by region, by each rising bandwidth, and by column."""


class SortedDistances:
    """Each region's squared distances in rising order, kept for later passes if they are few."""

    def __init__(self, windows: Windows, kernel: Kernel) -> None:
        self.windows, self.kernel = windows, kernel
        self.mask = (1 << windows.n.bit_length()) - 1
        self.kept: list[tuple[Ints, Floats]] = []
        self._widest, self._too_wide = 0.0, math.inf

    def up_to(self, widest: float) -> Iterator[tuple[Ints, Floats]]:
        """Yield some regions, with their `loops.sorted_keys` as far as a bandwidth or farther."""
        if widest <= self._widest:
            yield from self.kept
            return
        # A search that has outgrown the table is likely to go on growing.
        roomy = max(widest, 1.5 * self._widest)
        roomy = min(int(roomy), self.windows.n) if self.kernel.adaptive else roomy
        widest = roomy if roomy < self._too_wide else widest
        self.kept, self._widest, blocks, size = [], 0.0, [], 0
        bounded = Kernel("bisquare", self.kernel.adaptive)
        for rows, near, squared in self.windows.near(bounded, widest):
            keys = loops.sorted_keys(squared, near, self.mask)
            if (size := size + keys.size) <= _MOST_KEPT and widest < self._too_wide:
                blocks.append((rows, keys))
            else:
                blocks, self._too_wide = [], min(widest, self._too_wide)
            yield rows, keys
        if blocks:
            self.kept, self._widest = blocks, widest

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
    """How far a pass over a block's sorted distances had come at its first bandwidth."""

    entries: Ints
    sums: Floats


class BisquareSweep(Sweep):
    """Runs once along the sorted distances. A pass starts where the last one's bandwidths did."""

    def __init__(self, distances: SortedDistances, columns: Floats) -> None:
        super().__init__(distances, columns)
        self._strips = loops.strips(columns)
        self._reached: dict[tuple[int, int], _RunningSums] = {}
        self._first = 0.0

    def along(self, bandwidths: Floats) -> Sums:
        distances, width = self.distances, self._columns.shape[1]
        is_kept = distances.holds(bandwidths[-1])
        reached = self._reached if is_kept and self._first <= bandwidths[0] else {}
        self._reached, self._first = {}, bandwidths[0]
        for block, (rows, keys) in enumerate(distances.up_to(float(bandwidths[-1]))):
            radii, parts = distances.squared_radii(keys, bandwidths), []
            for place, strip in enumerate(self._strips):
                start = reached.get((block, place)) or _RunningSums(
                    np.zeros(len(rows), np.intp), np.zeros((len(rows), 3, loops.LANES))
                )
                parts.append(loops.bisquare_sums(keys, distances.mask, radii, strip, *start))
                if is_kept and keys.shape[1] > 10 * loops.LANES * len(self._strips):
                    self._reached[block, place] = start
            yield rows, (parts[0] if len(parts) == 1 else np.concatenate(parts, 2))[..., :width]


class SeriesSweep(Sweep):
    """Holds each region's sums as a Chebyshev series in ln h, from one pass over the pairs.

    A weight is exp(−v/s), where v is a power of the distance and s of h. The v fall into bins of a
    quarter of an octave. Within one, the weight is a polynomial in v to 1e-10 whatever s is, so a
    bin's sums of the powers of v stand for all its pairs. One matrix turns them into the series.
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
        bins = loops.BINS_AN_OCTAVE * math.ceil(math.log2(farthest * 1.01))
        terms = _terms_for(self._kernel, ends)
        to_series = _series_of_bins(bins, terms, (self._high - self._low) * power / 2)
        self._series, done = np.empty((windows.n, columns.shape[1], terms)), 0
        for rows, near, squared in windows.near(self._kernel, widest):
            report(done / windows.n)
            squared *= factor ** (2 / power) / ends[0]
            squared **= power / 2
            moments = loops.binned_moments(squared, rows_at(columns, near), bins)
            flat = moments.reshape(-1, len(to_series)) @ to_series
            self._series[rows], done = flat.reshape(len(rows), -1, terms), done + len(rows)

    def along(self, bandwidths: Floats) -> Sums:
        for rows, radii in self._radii(bandwidths):
            places = 2 * (np.log(radii) - self._low) / (self._high - self._low) - 1
            yield rows, loops.chebyshev_sums(self._series, rows, places)

    def _radii(self, bandwidths: Floats) -> Iterator[tuple[Ints, Floats]]:
        every = np.arange(self._windows.n)
        blocks: Iterator[tuple[Ints, Floats]] = iter([(every, np.empty((len(every), 0)))])
        if self._kernel.adaptive:
            blocks = self.distances.up_to(float(bandwidths[-1]))
        for rows, keys in blocks:
            for first in range(0, len(rows), _ROWS_AT_ONCE):
                part = slice(first, first + _ROWS_AT_ONCE)
                yield rows[part], self.distances.squared_radii(keys[part], bandwidths)


def _terms_for(kernel: Kernel, ends: tuple[float, float]) -> int:
    """Count the terms that a series needs: exp(−exp(t)) is bounded while |Im t| < π/2."""
    span = math.log(ends[1] / ends[0]) * kernel.exponent[1] / 2
    return math.ceil(-math.log(_SERIES_ERROR) / math.asinh(math.pi / span)) + 1


def _series_of_bins(bins: int, terms: int, span: float) -> Floats:
    """Make the matrix from the sums by bin and power to the series over a ``span`` of ln s."""
    within, across = chebyshev.chebpts1(loops.POWERS), chebyshev.chebpts1(terms)
    octaves, quarters = np.divmod(np.arange(bins)[:, None], loops.BINS_AN_OCTAVE)
    values = 2.0**octaves * (1 + (quarters + (within + 1) / 2) / loops.BINS_AN_OCTAVE) - 1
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
        blocks = distances.up_to(limits[0])
        least = min(distances.squared_radii(keys, narrowest).min() for _, keys in blocks)
    ends = max(least, windows.least) / 1.01, max(greatest, windows.least) * 1.01
    terms = _terms_for(kernel, (ends[0], max(ends[1], windows.squared_span)))
    if terms > _MOST_TERMS or terms * columns.size > 3 * _MOST_KEPT:
        return exact_sweep(distances, columns)
    return SeriesSweep(distances, columns, ends, limits[1], report)
