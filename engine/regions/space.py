"""Where the regions are: centroids, distances, and what is cached once per map.

Inside the engine, regions stand in *map order*: by x, then y, then id. Ties, probes and rounding
then follow the map, so the order of a file's rows changes nothing, and near regions are near in
memory.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely

from ..caching import Recent
from ..numerics.arrays import Floats, Ints
from .nearby import Nearby

EARTH_RADIUS = 6371.0088  # km, the mean radius


def _unwrapped(shapes: Any) -> Any:
    """Join the parts of shapes that the 180th meridian cuts in two."""
    bounds = shapely.bounds(shapes)
    cut = np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180)
    shifted = shapely.transform(shapes[cut], lambda xy: xy + np.outer(xy[:, 0] < 0, [360, 0]))
    new_bounds = shapely.bounds(shifted)
    narrower = new_bounds[:, 2] - new_bounds[:, 0] < 180
    result = shapes.copy()
    result[cut[narrower]] = shifted[narrower]
    return result


class Space:
    """The geometry of a set of regions, in map order."""

    def __init__(self, shapes: Any, crs: pyproj.CRS | None, ids: Sequence[str]) -> None:
        self.on_sphere = crs is not None and crs.is_geographic
        self.unit = "map units" if crs is None else "km"
        to_base_unit = 1.0 if crs is None else crs.axis_info[0].unit_conversion_factor
        if self.on_sphere:
            if not np.isclose(to_degrees := np.degrees(to_base_unit), 1):
                shapes = shapely.transform(shapes, lambda xy: xy * to_degrees)
            shapes_whole = _unwrapped(shapes)
        else:
            shapes_whole = shapes
        self.scale: float = 1.0 if crs is None or self.on_sphere else to_base_unit / 1000
        """Units of distance in one unit of a flat map's coordinates."""
        centres = shapely.get_coordinates(shapely.centroid(shapes_whole))
        # Rounded, so that noise in the last digits of a centroid cannot reorder a grid.
        x, y = np.round((centres - centres.min(0)) / (np.ptp(centres, axis=0).max() or 1), 9).T
        self.order: Ints = np.lexsort((np.array(ids), y, x))
        """The file's row for each place in map order."""
        self.ids = np.array(ids, dtype=object)[self.order]
        self.n = len(ids)
        self.shapes = shapes[self.order]
        self.centres: Floats = centres[self.order]
        self.has_points = bool(shapely.get_dimensions(shapes).max() == 0)
        self.cache: Recent[Any] = Recent(16)
        """Contiguities, borders and files of weights."""
        self.stored: dict[str, Any] = {}
        """Matrices that no rule builds, by content hash."""
        self.published: dict[str, bytes] = {}
        """The GAL files that come with an example, by the name that ``stored`` takes."""
        self.tunings: dict[str, Any] = {}
        """For those of them that were built from an outcome, the record of that."""

    @cached_property
    def positions(self) -> Floats:
        """Points whose straight-line distances rank as the true distances do."""
        if not self.on_sphere:
            return (self.centres - self.centres[0]) * self.scale
        lon, lat = np.radians(self.centres).T
        directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return EARTH_RADIUS * np.column_stack(directions)

    @cached_property
    def nearby(self) -> Nearby:
        return Nearby(self.positions, EARTH_RADIUS if self.on_sphere else None)

    def nearby_among(self, rows: Ints) -> Nearby:
        if len(rows) == self.n:
            return self.nearby
        return Nearby(self.positions[rows], EARTH_RADIUS if self.on_sphere else None)

    @cached_property
    def _by_blocks(self) -> Nearby:
        flat = self.flatten(self.centres, "aeqd") if self.on_sphere else self.positions
        return Nearby(flat, None, power=1)

    def nearby_by(self, metric: str) -> Nearby:
        return self._by_blocks if metric == "manhattan" else self.nearby

    @cached_property
    def areas(self) -> Floats:
        if not self.on_sphere:
            return shapely.area(self.shapes) * self.scale**2

        def equal_area(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
            return np.radians(lon), np.sin(np.radians(lat))

        flat = shapely.transform(self.shapes, equal_area, interleaved=False)
        return shapely.area(flat) * EARTH_RADIUS**2

    def lengths(self, lines: Any) -> Floats:
        """The length of lines that are in the map's coordinates."""
        if not self.on_sphere:
            return shapely.length(lines) * self.scale
        parts, owners = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        sphere = pyproj.Geod(a=EARTH_RADIUS, f=0)
        steps = sphere.inv(*points[:-1].T, *points[1:].T)[2] * (part[:-1] == part[1:])
        return np.bincount(owners[part[:-1]], np.nan_to_num(steps), len(lines)).astype(float)

    @cached_property
    def angular_radius(self) -> float:
        """Degrees from the middle of a map on the sphere to its farthest centroid."""
        middle = self.positions.mean(axis=0)
        cosines = self.positions @ middle / (EARTH_RADIUS * np.linalg.norm(middle) or 1)
        return float(np.degrees(np.arccos(np.clip(cosines.min(), -1, 1))))

    def flatten(self, coordinates: Floats, projection: str) -> Floats:
        """Put coordinates on a plane, by an azimuthal projection about the middle of the map."""
        if not self.on_sphere:
            return coordinates
        x, y, z = self.positions.mean(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        project = pyproj.Proj(proj=projection, lon_0=lon, lat_0=lat, R=EARTH_RADIUS)
        return np.column_stack(project(*coordinates.T))
