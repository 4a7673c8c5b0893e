"""Sums over a window around each region, weighted by a kernel of distance.

The map is cut into compact blocks. A block's weights on the regions near it are a small dense
matrix, which is used and dropped, so memory does not grow with the number of pairs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.arrays import Floats, Ints
from ..parallel.progress import Reporter, reporter
from ..regions.space import EARTH_RADIUS, Space
from . import loops

Bandwidth = float | Floats
"""One for all regions, or one for each: a distance, or for an adaptive kernel a count."""

_NEGLIGIBLE = -math.log(1e-12)
_PAIRS_A_REPORT = 10_000_000
SILENT = reporter(None)
_BLOCK, _DISTRICT = 64, 4096
_ENTRIES = 120_000  # weights held at once, which then stay in the processor's cache


@dataclass(frozen=True, slots=True)
class Kernel:
    shape: str = "bisquare"
    adaptive: bool = True
    """Whether h is the distance to the farthest of so many regions, the centre included."""
    k: float = 2.0
    stretch: float = 1.0000001
    """An adaptive h is this much longer, as in mgwr, so that the farthest keeps a weight."""

    @property
    def exponent(self) -> tuple[float, float]:
        """c and p in exp(−c(d/h)^p)."""
        return {"gaussian": (0.5, 2.0), "exponential": (1.0, 1.0)}.get(self.shape, (1.0, self.k))

    @property
    def reach(self) -> float:
        """The distance, in bandwidths, past which a weight is 0 or below 1e-12."""
        factor, power = self.exponent
        return 1.0 if self.shape == "bisquare" else (_NEGLIGIBLE / factor) ** (1 / power)

    def weights(self, squared: Floats, squared_radii: Floats) -> Floats:
        if self.shape != "bisquare":
            return loops.decayed(squared, np.ascontiguousarray(squared_radii), *self.exponent)
        ratios = squared * (1 / squared_radii)[:, None]
        np.minimum(ratios, 1, out=ratios)
        ratios -= 1
        return np.square(ratios, out=ratios)


def _pieces(node: Any, most: int) -> list[Any]:
    """The nodes of a KD-tree that hold at most so many regions."""
    if node.split_dim < 0 or node.children <= most:
        return [node]
    return _pieces(node.lesser, most) + _pieces(node.greater, most)


class Windows:
    def __init__(self, space: Space, rows: Ints) -> None:
        self.n, self._sphere = len(rows), EARTH_RADIUS * space.on_sphere
        self._positions = np.zeros((3, self.n))
        self._positions[: space.positions.shape[1]] = space.positions[rows].T
        # Blocks are grouped in districts, so that each need not look through the whole map.
        self._districts = [
            [block.indices for block in _pieces(district, _BLOCK)]
            for district in _pieces(cKDTree(self._positions.T, _BLOCK).tree, _DISTRICT)
        ]
        extents = np.ptp(self._positions, axis=1)
        self.least = float(1e-9 * extents.max() or 1) ** 2
        """Stands in for a squared radius of 0, where a whole window shares one location."""
        self.squared_span = float(extents @ extents)
        """No two regions' squared distance is greater."""
        if self._sphere:
            sine = min(math.sqrt(self.squared_span) / (2 * self._sphere), 1)
            self.squared_span = (2 * self._sphere * math.asin(sine)) ** 2

    @classmethod
    def of(cls, space: Space, rows: Ints) -> "Windows":
        found: Windows = space.cache.get(("windows", rows.tobytes()), lambda: cls(space, rows))
        return found

    def _candidates(self, kernel: Kernel, widest: Bandwidth) -> Iterator[tuple[Ints, Ints]]:
        """Each block, with all the regions that its windows can reach."""

        def reached(positions: Floats, block: Ints) -> Ints:
            size = float(widest[block].max() if isinstance(widest, np.ndarray) else widest)
            count, radius = (int(size), 0.0) if kernel.adaptive else (0, size)
            own = self._positions.take(block, axis=1)
            return loops.within_reach(positions, own, count, radius, kernel.reach)

        for blocks in self._districts:
            around = reached(self._positions, np.concatenate(blocks))
            positions = self._positions.take(around, axis=1)
            for block in blocks:
                yield block, around[reached(positions, block)]

    def near(self, kernel: Kernel, widest: Bandwidth) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Some regions, all those that their windows can reach, and the squared distances."""
        for block, near in self._candidates(kernel, widest):
            others, step = self._positions.take(near, axis=1), max(_ENTRIES // len(near), 8)
            for first in range(0, len(block), step):
                places = self._positions.take(rows := block[first : first + step], axis=1)
                yield rows, near, loops.squared_distances(places, others, self._sphere)

    def squared_radii(self, kernel: Kernel, bandwidths: Floats, squared: Floats) -> Floats:
        """Find the squared h of each row of squared distances, from that row's bandwidth."""
        if not kernel.adaptive:
            return np.maximum(bandwidths**2, self.least)
        radii = loops.ranked(squared, bandwidths.astype(np.intp)) * kernel.stretch**2
        return np.maximum(radii, self.least)

    def _each(
        self, kernel: Kernel, bandwidth: Bandwidth, report: Reporter
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Yield some regions, those within reach, their squared distances, and each squared h."""
        each, done, pairs = np.broadcast_to(bandwidth, self.n), 0, 0
        for rows, near, squared in self.near(kernel, bandwidth):
            done, pairs = done + len(rows), pairs + squared.size
            if pairs > _PAIRS_A_REPORT:
                report(done / self.n)
                pairs = 0
            yield rows, near, squared, self.squared_radii(kernel, each[rows], squared)

    def sums(
        self, kernel: Kernel, bandwidth: Bandwidth, columns: Floats, report: Reporter = SILENT
    ) -> Floats:
        result = np.empty_like(columns, order="C")
        for rows, near, squared, radii in self._each(kernel, bandwidth, report):
            result[rows] = kernel.weights(squared, radii) @ rows_at(columns, near)
        return result

    def moments(
        self, kernel: Kernel, bandwidth: Bandwidth, columns: Floats, report: Reporter = SILENT
    ) -> tuple[Floats, Floats, Floats]:
        """The sums by the weights and by their squares, and each region's h."""
        (once, twice), radii = np.empty((2, *columns.shape)), np.empty(self.n)
        strips = list(loops.strips(columns)) if kernel.shape == "bisquare" else []
        for rows, near, squared, own in self._each(kernel, bandwidth, report):
            radii[rows] = own
            if strips and len(near) < self.n:  # most of the weights are 0
                parts = [loops.bisquare_moments(squared, own, near, strip) for strip in strips]
                both = np.concatenate(parts, axis=2)[..., : columns.shape[1]]
                once[rows], twice[rows] = both[:, 0], both[:, 1]
            else:
                weights, block = kernel.weights(squared, own), rows_at(columns, near)
                once[rows] = weights @ block
                twice[rows] = np.square(weights, out=weights) @ block
        return once, twice, np.sqrt(radii)

    def weights(self, kernel: Kernel, bandwidth: Bandwidth) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield some regions, those within their reach, and the weights between the two."""
        for rows, near, squared, radii in self._each(kernel, bandwidth, SILENT):
            yield rows, near, kernel.weights(squared, radii)

    def around(self, place: int, kernel: Kernel, bandwidth: Bandwidth) -> Floats:
        """One region's weights on all."""
        own = self._positions.take([place], axis=1)
        squared = loops.squared_distances(own, self._positions, self._sphere)
        radii = self.squared_radii(kernel, np.broadcast_to(bandwidth, self.n)[[place]], squared)
        return np.where(squared <= kernel.reach**2 * radii, kernel.weights(squared, radii), 0)[0]


def rows_at(columns: Floats, near: Ints) -> Floats:
    return columns if len(near) == len(columns) else columns.take(near, axis=0)
