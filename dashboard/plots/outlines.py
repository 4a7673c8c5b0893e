"""The shapes of a map, flat and on a grid: for a browser to draw, or for a large map as pixels."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from whichw.caching import LRUCache
from whichw.plotting import MOST_SHAPES, NOWHERE, Raster, Window
from whichw.regions import Space, backdrop, drawn_scale

_GRID = 1_000_000  # steps across the map
_MOST_VERTICES = 200_000
_IN_SURROUNDINGS = 100  # regions


class Viewport:
    """What one window shows of a large map."""

    def __init__(self, raster: Raster, window: Window, zoom: float) -> None:
        self.window, self._zoom, self._pixels = window, zoom, raster.draw(window, zoom)
        self._has_points = raster.has_points
        numbers, places = pd.factorize(self._pixels.ravel())
        self.places: NDArray[Any] = places
        """The regions that have a pixel, and ``NOWHERE``, in order of their first pixel."""
        self.steps = np.diff(numbers, prepend=0).astype(np.int32).reshape(self._pixels.shape)
        """The step in ``places`` from each pixel to the next, which compresses well."""

    @cached_property
    def region_size(self) -> float:
        """The width of the mean region in view, in pixels of the page."""
        area = self._pixels.size if self._has_points else (self._pixels != NOWHERE).sum()
        return float(np.sqrt(area / len(self.places)) / self._zoom)

    @property
    def reach(self) -> float:
        """Half of the window's shorter side."""
        window = self.window
        return min(window.right - window.left, window.top - window.bottom) / 2

    def place_at(self, x: float, y: float) -> int | None:
        """Find the region that is drawn at a point, if any."""
        if not self.window.holds(x, y):
            return None
        column, row = map(int, self.window.in_pixels(x, y))
        (place,) = self._pixels[row : row + 1, column : column + 1].ravel().tolist() or [NOWHERE]
        return None if place == NOWHERE else int(place)


@dataclass(frozen=True, eq=False)
class Outlines:
    """A map's centres and shapes on a grid of whole numbers, which travel in few bytes."""

    x: Any
    y: Any
    """Centroids."""
    bounds: list[float]
    xs: list[Any] | None = None
    ys: list[Any] | None = None
    """Nested as region, part, ring, vertex; None for points and for a large map."""
    raster: Raster | None = None
    backdrop: Any = None
    """The x and the y of the coasts and borders around the map, with NaN between lines."""
    scale: float | None = None
    """Steps in one unit of distance, if the map has one scale."""
    _viewports: LRUCache[Viewport] = field(default_factory=lambda: LRUCache(4))

    def viewport(self, window: Window, zoom: float) -> Viewport:
        """Draw a window of a large map, once for all the maps that ask for it."""
        raster = self.raster
        assert raster is not None
        return self._viewports.get((window, zoom), lambda: Viewport(raster, window, zoom))

    def surroundings(self, place: int) -> tuple[float, float, float]:
        """Give a region's centre, and how far its nearest others reach."""
        x, y = float(self.x[place]), float(self.y[place])
        gaps = np.partition(np.hypot(self.x - x, self.y - y), _IN_SURROUNDINGS)
        return x, y, float(gaps[_IN_SURROUNDINGS]) or _GRID / 1000


def _grouped(items: list[Any], offsets: NDArray[Any]) -> list[Any]:
    return [items[start:stop] for start, stop in pairwise(offsets.tolist())]


def outlines_of(space: Space) -> Outlines:
    """Prepare a map for drawing, simplifying shapes that have too many vertices."""
    centres = space.drawn_centres()
    shapes = None if space.has_points else space.shapes
    if shapes is not None and space.in_degrees:
        shapes = shapely.transform(shapes, space.drawn)
    ends = centres if shapes is None else shapely.total_bounds(shapes).reshape(2, 2)
    corner, extent = ends.min(axis=0), np.ptp(ends, axis=0).max() or 1

    def on_grid(coordinates: NDArray[Any]) -> NDArray[Any]:
        return (coordinates - corner) * (_GRID / extent)

    bounds = [0.0, 0.0, *on_grid(ends.max(axis=0)).tolist()]
    scale = drawn_scale(space)
    around: dict[str, Any] = {
        "backdrop": on_grid(backdrop(space)).astype(np.float32).T,
        "scale": scale and scale * _GRID / extent,
    }
    if space.n > MOST_SHAPES:
        x, y = np.ascontiguousarray(on_grid(centres).T)
        raster = Raster(x, y, shapes, on_grid)
        raster.draw(Window(0, 1, 0, 1, 1, 1))  # its loops are compiled here, away from the page
        return Outlines(x, y, bounds, raster=raster, **around)
    x, y = np.rint(on_grid(centres)).astype(np.int32).T
    if shapes is None:
        return Outlines(x, y, bounds, **around)
    for fineness in (50_000, 10_000, 2_000):
        if shapely.get_num_coordinates(shapes).sum() > _MOST_VERTICES:
            shapes = shapely.simplify(shapes, extent / fineness)
    _, coordinates, offsets = shapely.to_ragged_array(shapes)
    if len(offsets) == 2:  # plain polygons: one part each
        offsets = (*offsets, np.arange(space.n + 1))
    xs, ys = np.rint(on_grid(coordinates)).astype(np.int32).T.tolist()
    for level in offsets:
        xs, ys = _grouped(xs, level), _grouped(ys, level)
    return Outlines(x, y, bounds, xs, ys, **around)
