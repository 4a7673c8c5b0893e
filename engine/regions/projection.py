"""What a projected CRS does to distances, where the regions are."""

from typing import Any

import numpy as np
import pyproj
import shapely

from ..numerics.arrays import Floats

EARTH_RADIUS = 6371.0088  # km, the mean radius
MOST_DISTORTION = 0.02
"""National grids stay within this, as does Albers's projection of the contiguous United States."""

_STEP = 0.01  # km
_INWARDS = 1e-12, 1e-9, 1e-6, 1e-4  # rounding can put a corner just past the edge of the world
_ANGLES = 0.1 + np.arange(8) * np.pi / 8  # off the axes, so that no cells of a grid tie
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def _extreme_points(centres: Floats) -> Floats:
    """Pick the outermost centres in 16 directions and the most central, where distortion peaks."""
    places, aside = [], np.zeros(len(centres))
    for turn, direction in enumerate(_DIRECTIONS):
        along = centres @ direction
        places += [along.argmin(), along.argmax()]
        if turn % 4 == 0:
            aside += np.abs(along - along[places[-2:]].mean())
    return centres[[*places, aside.argmin()]]


class Projection:
    """A projected CRS, judged at the centroids of a map."""

    def __init__(self, crs: pyproj.CRS, shapes: Any, centres: Floats) -> None:
        self.name = crs.name
        self._km = crs.axis_info[0].unit_conversion_factor / 1000
        self.distortion = 0.0
        """The most by which a short distance is off, as a share of the true one."""
        self.is_torn = False
        """Whether regions lie towards both edges of a map of the world, which meet at 180°."""
        self.is_undone = False
        """Whether it misleads, and every region can be put back on the globe."""
        earth, base = crs.get_geod(), crs.geodetic_crs
        if earth is None or base is None or abs(earth.a / 1000 / EARTH_RADIUS - 1) > 0.01:
            return
        self._earth = earth
        self._in_degrees = np.degrees(base.axis_info[0].unit_conversion_factor)
        try:
            self._inverse = pyproj.Transformer.from_crs(crs, base, always_xy=True)
        except pyproj.exceptions.ProjError:  # not every projection has an inverse
            return
        extremes = _extreme_points(centres)
        stretches = self.stretches(extremes)
        is_finite = np.isfinite(stretches).all(axis=(1, 2))
        if not is_finite.any():
            return
        sizes = np.linalg.svd(stretches[is_finite], compute_uv=False)
        if sizes.min() > 0 and self._leads_back(extremes[is_finite]):
            self.distortion = float(np.abs(self._km / sizes - 1).max())
            self.is_torn = self._tears(self.degrees(extremes[is_finite]))
        self.is_undone = self.misleads and bool(np.isfinite(self.places(shapes, centres)).all())

    @property
    def misleads(self) -> bool:
        return self.is_torn or self.distortion > MOST_DISTORTION

    @property
    def warning(self) -> str:
        """A sentence that says how it misleads."""
        if self.distortion <= MOST_DISTORTION:
            return f"The map is in {self.name}, which parts the two sides of 180°."
        return (
            f"The map is in {self.name}, which distorts distances among these regions by up to "
            f"{self.distortion:,.0%}."
        )

    def degrees(self, coordinates: Floats) -> Floats:
        """Convert to longitude and latitude, which are infinite for a place off the globe."""
        found = np.column_stack(self._inverse.transform(*coordinates.T))
        for share in _INWARDS:
            if (is_off := ~np.isfinite(found[:, 0])).any():
                moved = coordinates[is_off] * (1 - share)
                found[is_off] = np.column_stack(self._inverse.transform(*moved.T))
        return found * self._in_degrees

    def places(self, shapes: Any, centres: Floats) -> Floats:
        """Give the centroids in degrees; in a gap of an interrupted map, a point of the shape."""
        found = self.degrees(centres)
        is_off = ~np.isfinite(found).all(axis=1)
        inside = shapely.get_coordinates(shapely.point_on_surface(shapes[is_off]))
        found[is_off] = self.degrees(inside)
        return found

    def _projected(self, degrees: Floats) -> Floats:
        lon, lat = degrees.T / self._in_degrees
        return np.column_stack(self._inverse.transform(lon, lat, direction="INVERSE"))

    def _leads_back(self, coordinates: Floats) -> bool:
        """Say whether the coordinates survive a round trip, as those out of range do not."""
        misses = np.abs(self._projected(self.degrees(coordinates)) - coordinates)
        misses[:, 0] *= not self._tears(np.array([[-180.0, 0], [180, 0]]))  # x may run on past 180°
        return bool(misses.max() * self._km < 10)

    def _tears(self, degrees: Floats) -> bool:
        latitude = degrees[:, 1].mean()
        edges = self._projected(np.array([[-179.999, latitude], [179.999, latitude]]))
        is_cut = np.isfinite(edges).all() and np.ptp(edges, axis=0).max() * self._km > 1000
        return bool(is_cut and np.ptp(degrees[:, 0]) > 180)

    def stretches(self, coordinates: Floats) -> Floats:
        """Give at each place the 2 by 2 matrix from a step on the map to km east and north."""
        step, start, columns = _STEP / self._km, self.degrees(coordinates), []
        for way in np.eye(2):
            end = self.degrees(coordinates + step * way)
            bearings, _, metres = self._earth.inv(*start.T, *end.T)
            bearings = np.radians(bearings)
            columns.append(np.array([np.sin(bearings), np.cos(bearings)]) * metres / 1000 / step)
        return np.transpose(columns)

    def unprojected(self, shapes: Any) -> Any:
        """Convert the shapes to degrees. None stands for one that runs off the globe."""
        corners, owners = shapely.get_coordinates(shapes, return_index=True)
        corners = self.degrees(corners)
        is_off = ~np.isfinite(corners).all(axis=1)
        corners[is_off] = 0
        result = shapely.set_coordinates(shapes.copy(), corners)
        result[owners[is_off]] = None
        return result
