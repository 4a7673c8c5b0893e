"""A large map as a grid of pixels, each of which names the region that it lies in."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..numerics.arrays import Floats, Ints
from ..numerics.jit import compiled

MOST_SHAPES = 4000
"""A map of more regions is drawn in pixels."""
NOWHERE = -1

_compiled = compiled()


class Window(NamedTuple):
    """A part of the map, and the pixels that it is drawn on."""

    left: float
    right: float
    bottom: float
    top: float
    width: int
    height: int

    def in_pixels(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Convert map coordinates to pixels from the bottom left corner."""
        across = (x - self.left) * (self.width / (self.right - self.left))
        return across, (y - self.bottom) * (self.height / (self.top - self.bottom))

    def holds(self, x: Any, y: Any) -> Any:
        return (self.left <= x) & (x < self.right) & (self.bottom <= y) & (y < self.top)

    def counts(self, x: Floats, y: Floats) -> Ints:
        """How many of these points each pixel holds."""
        is_held = self.holds(x, y)
        columns, rows = (each.astype(int) for each in self.in_pixels(x[is_held], y[is_held]))
        size = self.width * self.height
        return np.bincount(rows * self.width + columns, minlength=size)[:size].reshape(
            self.height, -1
        )


@_compiled
def _draw_discs(pixels: Ints, places: Ints, x: Floats, y: Floats, radius: float) -> None:
    """Draw a disc for each place. Where discs overlap, the nearest centre wins."""
    height, width = pixels.shape
    nearest = np.full(pixels.shape, radius**2)
    for j, place in enumerate(places):
        for row in range(max(int(y[j] - radius), 0), min(int(y[j] + radius) + 1, height)):
            for column in range(max(int(x[j] - radius), 0), min(int(x[j] + radius) + 1, width)):
                square = (column + 0.5 - x[j]) ** 2 + (row + 0.5 - y[j]) ** 2
                if square <= nearest[row, column]:
                    nearest[row, column], pixels[row, column] = square, place


@_compiled
def _fill_polygons(
    pixels: Ints, places: Ints, x: Floats, y: Floats, rings: Ints, regions: Ints
) -> None:
    """Fill polygons. Each edge flips the pixels to its right, which settles holes and parts."""
    height, width = pixels.shape
    flips = np.zeros((height, width + 1), np.bool_)
    for place in places:
        lowest, highest, first, last = height, 0, width, 0
        for ring in range(regions[place], regions[place + 1]):
            for j in range(rings[ring], rings[ring + 1] - 1):
                start = int(max(np.ceil(min(y[j], y[j + 1]) - 0.5), 0))
                stop = int(min(np.ceil(max(y[j], y[j + 1]) - 0.5), height))
                for row in range(start, stop):
                    at = x[j] + (row + 0.5 - y[j]) * (x[j + 1] - x[j]) / (y[j + 1] - y[j])
                    column = int(min(max(np.ceil(at - 0.5), 0), width))
                    flips[row, column] ^= True
                    lowest, highest = min(lowest, row), max(highest, row)
                    first, last = min(first, column), max(last, column)
        for row in range(lowest, highest + 1):
            is_inside = False
            for column in range(first, last + 1):
                is_inside ^= flips[row, column]
                flips[row, column] = False
                if is_inside:
                    pixels[row, column] = place


class Raster:
    """Shapes that are ready to be drawn in any window. Without ``polygons`` they are points."""

    def __init__(self, x: Any, y: Any, polygons: Any, move: Callable[[Floats], Floats]) -> None:
        """Prepare the shapes. ``move`` projects their corners as ``x`` and ``y`` are."""
        self._x, self._y, self.has_points = x, y, polygons is None
        if polygons is not None:
            _, corners, (self._rings, *levels) = shapely.to_ragged_array(polygons, include_z=False)
            self._regions = levels[0] if len(levels) == 1 else levels[0][levels[1]]
            self._corners = np.ascontiguousarray(move(corners).T)
            firsts = self._rings[self._regions[:-1]]
            ends = (end.reduceat(self._corners, firsts, axis=1) for end in (np.minimum, np.maximum))
            self._bounds = np.concatenate(list(ends))

    def draw(self, window: Window, zoom: float = 1.0) -> Ints:
        """Each pixel's place in map order, or ``NOWHERE``; the bottom row comes first.

        ``zoom`` is how many of these pixels span one of the page.
        """
        pixels = np.full((window.height, window.width), NOWHERE, np.int32)
        places = np.flatnonzero(window.holds(self._x, self._y))
        x, y = window.in_pixels(self._x[places], self._y[places])
        if self.has_points:
            spacing = np.sqrt(pixels.size / max(len(places), 1))
            _draw_discs(pixels, places, x, y, float(np.clip(0.3 * spacing, 1.2 * zoom, 6 * zoom)))
            return pixels
        west, south, east, north = self._bounds
        # A shape may be too small to hold the middle of any pixel, and must still be seen.
        size = np.maximum(east - west, north - south)[places]
        tiny = size < 2 * (window.right - window.left) / window.width
        _draw_discs(pixels, places[tiny], x[tiny], y[tiny], 0.75)
        is_met = (west < window.right) & (east > window.left)
        is_met &= (south < window.top) & (north > window.bottom)
        x, y = window.in_pixels(*self._corners)
        _fill_polygons(pixels, np.flatnonzero(is_met), x, y, self._rings, self._regions)
        return pixels
