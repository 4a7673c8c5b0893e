"""How far rounding may have moved the corners of a map's polygons, in its own coordinates."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..numerics.arrays import Floats, Ints

_ARITHMETIC = 1e-11  # of the largest coordinate
_SINGLE = 2e-7  # of the largest coordinate: √2 steps of single precision, at the most
_SAMPLE = 64  # regions, or pairs of them
_CORNERS = 1000
_COMMON = 0.05  # the share of pairs that overlap, from which that is no accident of a few
# As shares of the width of a small region:
_HAIRLINE = 1e-6
_UNSEEN_STEP = 1e-4  # cells drawn around centres in single precision do not show that precision
_FINE_STEP = 5e-4  # a gap of one coarser step may be meant, such as 1 m between cells of 1 km
_COARSE_STEP = 0.02
_SLIVER = 2.5e-3


def _sample(count: int) -> Ints:
    """Pick places by the golden ratio, as even strides would fall in step with a grid's rows."""
    if count <= _SAMPLE:
        return np.arange(count)
    return (np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * count).astype(int)


def _steps(coordinates: Floats, least: float) -> list[float]:
    """Find the last digit of coordinates with few decimals, and that of single precision."""
    largest, found = np.abs(coordinates).max(), []
    if largest < 1e38 and (coordinates.astype(np.float32) == coordinates).all():
        found.append(2 * float(np.spacing(np.float32(largest))))  # a sum is rounded twice
    steps = 10.0 ** -np.arange(13)[:, None]
    misses = np.abs(coordinates.ravel() - np.rint(coordinates.ravel() / steps) * steps).max(axis=1)
    fitting = steps[(misses <= 1e-14 * largest) & (steps[:, 0] > least), 0]
    return found + fitting[:1].tolist()


def thickness(shapes: Any) -> Floats:
    """Measure twice the area over the perimeter: a sliver's width, or half a square's side."""
    return 2 * shapely.area(shapes) / np.maximum(shapely.length(shapes), 1e-300)


class Rounding:
    def __init__(self, shapes: Any, bounds: Floats) -> None:
        self._shapes, sample = shapes, shapes[_sample(len(shapes))]
        self._largest = float(np.abs(bounds).max())
        self.least = self._largest * _ARITHMETIC
        """Never 0: where one border ends on the middle of a slanted other, rounding parts them."""
        self._width = 2 * float(np.sort(thickness(sample))[len(sample) // 10])
        self.hairline = max(self.least, _HAIRLINE * self._width)
        """Too little to be worth a note."""
        corners = shapely.get_coordinates(sample)
        self._steps = _steps(corners[:: len(corners) // _CORNERS + 1], self.least)

    def _step(self, share: float) -> float:
        return max((step for step in self._steps if step <= share * self._width), default=0.0)

    @cached_property
    def possible(self) -> float:
        """The gap that precision allows. Two roundings of a corner differ by √2 steps."""
        single = min(self._largest * _SINGLE, _UNSEEN_STEP * self._width)
        return max(self.hairline, single, 1.5 * self._step(_FINE_STEP))

    def seen(self, left: Ints, right: Ints) -> float:
        """Estimate the rounding from the pairs that intersect, or give 0.

        Regions are not meant to overlap. Where many do and all thinly, that is noise, and it has
        left gaps of about the same size.
        """
        some = _sample(len(left))
        one, other = self._shapes[left[some]], self._shapes[right[some]]
        overlap = ~shapely.touches(one, other)
        if overlap.sum() < max(_COMMON * len(some), 1):
            return 0.0
        depth = float(thickness(shapely.intersection(one[overlap], other[overlap])).max())
        if depth <= _SLIVER * self._width:
            return 10 * depth  # the sample's deepest overlap is well short of the widest gap
        step = self._step(_COARSE_STEP)
        return 3 * step if depth <= 1.5 * step else 0.0
