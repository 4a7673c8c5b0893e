"""A rough drawing of shapes that may not have passed any check yet."""

from collections.abc import Collection
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from whichw.regions import unbroken

SIZE = 1000
_MOST_SHAPES = 4000
_MOST_MARKS = 500


class Thumbnail(NamedTuple):
    """SVG path data, in a box at most ``SIZE`` wide and high."""

    width: float
    height: float
    outlines: str
    dots: str
    marks: str


def thumbnail(given: gpd.GeoSeries, marked: Collection[str]) -> Thumbnail | None:
    """Draw the shapes, with a mark on those that have these ids. None if none has a location."""
    bounds = shapely.bounds(given.to_numpy()).reshape(-1, 4)
    located = (np.abs(bounds) < 1e100).all(axis=1)
    if not located.any():
        return None
    given, bounds = given[located], bounds[located]
    shapes, in_degrees = given.to_numpy(), given.crs is not None and given.crs.is_geographic
    if in_degrees and bounds[:, 2].max() - bounds[:, 0].min() > 180:
        shapes = shapely.transform(shapes, lambda x, y: (unbroken(x), y), interleaved=False)
        bounds = shapely.bounds(shapes)
    low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    stretch = np.array([1.0, -1.0])
    if in_degrees and max(-low[1], high[1]) <= 90:
        stretch[0] = max(np.cos(np.radians(low[1] + high[1]) / 2), 0.1)
    stretch *= SIZE / (np.abs((high - low) * stretch).max() or 1)

    def placed(points: np.ndarray) -> np.ndarray:
        return np.nan_to_num((points - [low[0], high[1]]) * stretch).round()

    def dots(points: np.ndarray) -> str:
        return "".join(f"M{x:.0f} {y:.0f}h0" for x, y in placed(points))

    middles = (bounds[:, :2] + bounds[:, 2:]) / 2
    marks = dots(middles[given.index.isin(list(marked))][:_MOST_MARKS])
    width, height = np.abs((high - low) * stretch)
    if len(shapes) > _MOST_SHAPES or (shapely.get_dimensions(shapes) < 2).all():
        some = middles[:: len(shapes) // _MOST_SHAPES + 1]
        return Thumbnail(width, height, "", dots(some), marks)
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shapes)))
    paths = []
    for ring in rings[np.argsort(-shapely.length(rings))[: 2 * _MOST_SHAPES]]:
        corners = placed(shapely.get_coordinates(ring))
        corners = corners[np.abs(np.diff(corners // 3, axis=0, prepend=-1)).any(axis=1)]
        paths.append(f"M{' '.join(f'{value:.0f}' for value in corners.ravel())}Z")
    return Thumbnail(width, height, "".join(paths), "", marks)
