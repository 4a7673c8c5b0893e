"""Where the regions are: centroids, distances, and what is cached once per map.

Inside the engine, regions stand in *map order*: by x, then y, then id. Ties, probes and rounding
then follow the map, so the order of a file's rows changes nothing, and near regions are near in
memory.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyproj
import shapely

from ..caching import LRUCache
from ..errors import InputError
from ..numerics.arrays import Floats, Ints, Sparse
from .antimeridian import short_way, side_by_side, spanning, unbroken
from .mainlands import mainland_centroids
from .neighbour_index import NeighbourIndex
from .network import network_layout, on_a_circle
from .projection import EARTH_RADIUS, Projection
from .shapes import are_points, centroids
from .stretched import StretchedIndex

__all__ = ["EARTH_RADIUS", "Space"]

_POLAR = 80  # degrees of latitude, past which a straight side is far from straight in degrees
_WORLD = 70  # degrees from the middle, past which an azimuthal map distorts too much


def _map_order(centres: Floats, ids: Sequence[str]) -> Ints:
    x, y = np.ascontiguousarray(centres.T)
    extent = max(np.ptp(x), np.ptp(y)) or 1
    # Rounded, so that noise in the last digits of a centroid cannot reorder a grid.
    x, y = (np.rint((each - each.min()) / extent * 1e9).astype(np.int64) for each in (x, y))
    keys = x << 30 | y
    order = np.argsort(keys)
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    tied = np.union1d(repeats, repeats + 1)  # only these need their ids, which sort slowly
    rows = order[tied]
    order[tied] = rows[np.lexsort((np.array([ids[row] for row in rows]), keys[rows]))]
    return order


def _areas_in_degrees(shapes: Any) -> Floats:
    def equal_area(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        return np.radians(lon), np.sin(np.radians(lat))

    flat = shapely.transform(shapes, equal_area, interleaved=False)
    return shapely.area(flat) * EARTH_RADIUS**2


class Space:
    """The geometry of a set of regions, in map order."""

    def __init__(
        self,
        shapes: Any,
        crs: pyproj.CRS | None,
        ids: Sequence[str],
        boundaries: str = "",
        has_map: bool = True,
    ) -> None:
        self.n, self._ids, self.crs = len(ids), ids, crs
        self.boundaries = boundaries
        """The name of the built-in map that the shapes are from, if any."""
        self.has_map = has_map
        """If not, the shapes are points that say where to draw a region, or that all coincide."""
        self.first_links: Sparse | None = None
        """With no map, the first W that was built. The regions are drawn as its network."""
        self.has_points = are_points(shapes)
        self.unit = "map units" if crs is None else "km"
        self.in_degrees = crs is not None and crs.is_geographic
        """Whether ``shapes`` and ``centres`` are longitude and latitude."""
        self.projection: Projection | None = None
        """That of the file, if it would give wrong distances."""
        to_base_unit = 1.0 if crs is None else crs.axis_info[0].unit_conversion_factor
        if self.in_degrees:
            if not np.isclose(to_degrees := np.degrees(to_base_unit), 1):
                shapes = shapely.transform(shapes, lambda xy: xy * to_degrees)
        elif crs is not None:
            self._centres = centroids(shapes)
            if (projection := Projection(crs, shapes, self._centres)).is_undone:
                self.projection = projection
                degrees = projection.unprojected(shapes) if projection.is_torn else None
                if not np.any(shapely.is_missing(degrees)):  # in degrees, the two edges can meet
                    shapes, self.in_degrees = degrees, True
                    del self._centres
        self.on_sphere = self.in_degrees or self.projection is not None
        """Whether distances are along great circles."""
        self.scale: float = 1.0 if crs is None or self.in_degrees else to_base_unit / 1000
        """Units of distance in one unit of a flat map's coordinates, distortion aside."""
        self.has_uncut_shapes = False
        """Whether some span 180° in one piece. Here their longitudes run on past it."""
        if self.in_degrees and not self.has_points:
            places, redrawn = spanning(shapes)
            shapes, self.has_uncut_shapes = shapes.copy(), bool(len(places))
            shapes[places] = redrawn
            if self.projection:  # a valid shape need not stay so
                shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
        self._shapes = shapes
        self.cache: LRUCache[Any] = LRUCache(16)
        """Contiguities, borders and files of weights."""
        self.stored: dict[str, Any] = {}
        """Matrices that no rule builds, by content hash."""
        self.published: dict[str, bytes] = {}
        """The GAL files that come with an example, by the name that ``stored`` takes."""
        self.tunings: dict[str, Any] = {}
        """For those of them that were built from an outcome, the record of that."""

    def require_map(self, subject: str = "This") -> None:
        """Raise an `InputError` if the regions have no locations."""
        if not self.has_map:
            raise InputError(
                f"{subject} needs to know where the regions lie, and these have no map."
            )

    @cached_property
    def _centres(self) -> Floats:
        if not self.has_map:
            return np.zeros((self.n, 2))
        can_be_cut = self.in_degrees and not self.has_points
        if can_be_cut and self.boundaries:
            return mainland_centroids(self._shapes)
        return centroids(side_by_side(self._shapes) if can_be_cut else self._shapes)

    @cached_property
    def order(self) -> Ints:
        """The file's row for each place in map order."""
        return _map_order(self._centres, self._ids)

    @cached_property
    def ids(self) -> Any:
        return np.array(self._ids, dtype=object)[self.order]

    @cached_property
    def shapes(self) -> Any:
        return self._shapes[self.order]

    @cached_property
    def centres(self) -> Floats:
        return self._centres[self.order]

    @cached_property
    def east_and_north(self) -> Floats:
        """The centroids in map order, with no jump at 180°."""
        self.require_map()
        x, y = self.centres.T
        return np.column_stack([unbroken(x) if self.in_degrees else x, y])

    def _degrees(self, coordinates: Floats) -> Floats:
        if self.in_degrees or self.projection is None:
            return coordinates
        return self.projection.degrees(coordinates)

    @cached_property
    def _unprojected(self) -> Any:
        """A projected map's polygons in degrees; None for those that degrees would misshape."""
        assert self.projection is not None
        shapes = self.projection.unprojected(self.shapes)
        shapes[np.abs(self.projection.places(self.shapes, self.centres)[:, 1]) > _POLAR] = None
        places, redrawn = short_way(shapes)
        shapes[places] = redrawn
        shapes[shapely.is_empty(shapes)] = None
        return side_by_side(shapes)

    @cached_property
    def lon_lat(self) -> Floats:
        """The centroids of a map on the sphere."""
        if self.in_degrees or self.projection is None:
            return self.centres
        found = self.projection.places(self.shapes, self.centres)
        if not self.has_points:  # distortion pulls a centroid aside
            known = ~shapely.is_missing(self._unprojected)
            found[known] = centroids(self._unprojected[known])
        return found

    @cached_property
    def positions(self) -> Floats:
        """Points whose straight-line distances rank as the true distances do."""
        self.require_map()
        if not self.on_sphere:
            return (self.centres - self.centres[0]) * self.scale
        lon, lat = np.radians(self.lon_lat).T
        directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return EARTH_RADIUS * np.column_stack(directions)

    @cached_property
    def nearby(self) -> NeighbourIndex:
        return NeighbourIndex(self.positions, EARTH_RADIUS if self.on_sphere else None)

    def nearby_among(self, rows: Ints) -> NeighbourIndex:
        if len(rows) == self.n:
            return self.nearby
        return NeighbourIndex(self.positions[rows], EARTH_RADIUS if self.on_sphere else None)

    @cached_property
    def _by_blocks(self) -> NeighbourIndex:
        flat = self.flat_centres("aeqd") if self.on_sphere else self.positions
        return NeighbourIndex(flat, None, power=1)

    def nearby_by(
        self, metric: str, stretch: float | None = None, bearing: float = 0.0
    ) -> NeighbourIndex | StretchedIndex:
        plain = self._by_blocks if metric == "manhattan" else self.nearby
        if stretch is None or stretch == 1:
            return plain
        return StretchedIndex(plain, partial(self.bearings, is_midway=True), stretch, bearing)

    def bearings(self, rows: Ints, columns: Ints, is_midway: bool = False) -> Floats:
        """Give the direction from each of ``rows`` to its column, in radians clockwise from north.

        A great circle's is taken where it sets out, or else midway, where both ends agree on it.
        """
        start, end = (self.positions.take(places, axis=0).T for places in (rows, columns))
        if not self.on_sphere:
            return np.arctan2(*(end - start))
        (x, y, z), (dx, dy, dz) = start + end if is_midway else start, end - start
        east = (x * dy - y * dx) * np.sqrt(x * x + y * y + z * z)
        return np.arctan2(east, (x * x + y * y) * dz - z * (x * dx + y * dy))

    @cached_property
    def areas(self) -> Floats:
        if not self.on_sphere:
            return shapely.area(self.shapes) * self.scale**2

        if self.in_degrees or self.projection is None:
            return _areas_in_degrees(self.shapes)
        areas = _areas_in_degrees(self._unprojected)
        rest = np.isnan(areas)
        (a, b), (c, d) = self.projection.stretches(self.centres[rest]).T
        factors = np.abs(a * d - b * c)
        areas[rest] = shapely.area(self.shapes[rest]) * np.nan_to_num(factors, nan=self.scale**2)
        return areas

    def lengths(self, lines: Any) -> Floats:
        """Measure the length of lines that are in the map's coordinates."""
        if not self.on_sphere:
            return shapely.length(lines) * self.scale
        parts, owners = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        points, sphere = self._degrees(points), pyproj.Geod(a=EARTH_RADIUS, f=0)
        steps = sphere.inv(*points[:-1].T, *points[1:].T)[2] * (part[:-1] == part[1:])
        return np.bincount(owners[part[:-1]], np.nan_to_num(steps), len(lines)).astype(float)

    @cached_property
    def angular_radius(self) -> float:
        """Degrees from the middle of a map on the sphere to its farthest centroid."""
        middle = self.positions.mean(axis=0)
        cosines = self.positions @ middle / (EARTH_RADIUS * np.linalg.norm(middle) or 1)
        return float(np.degrees(np.arccos(np.clip(cosines.min(), -1, 1))))

    def _azimuthal(self, degrees: Floats, projection: str) -> Floats:
        x, y, z = self.positions.mean(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        project = pyproj.Proj(proj=projection, lon_0=lon, lat_0=lat, R=EARTH_RADIUS)
        return np.column_stack(project(*degrees.T))

    def flat_centres(self, projection: str) -> Floats:
        """Put the centroids on a plane, by an azimuthal projection about the map's middle."""
        self.require_map()
        return self._azimuthal(self.lon_lat, projection) if self.on_sphere else self.centres

    @property
    def is_world(self) -> bool:
        """Whether a map on the sphere is drawn as one of the whole globe."""
        return self.angular_radius > _WORLD

    @property
    def middle(self) -> float:
        """The longitude in the middle of a map of the world."""
        return 180 * bool(self.centres[:, 0].max() > 270 and self.centres[:, 0].min() >= 0)

    @cached_property
    def _layout(self) -> Floats:
        assert self.first_links is not None
        return network_layout(self.first_links)

    def drawn(self, coordinates: Floats) -> Floats:
        """Project the map's coordinates for a page. A projected map is drawn as it is."""
        if not self.in_degrees:
            return coordinates
        if not self.is_world:
            return self._azimuthal(coordinates, "laea")
        # A shape that runs past the edge of the world must not come back on the other side.
        project = pyproj.Proj(proj="eqearth", over=True)
        return np.column_stack(project(coordinates[:, 0] - self.middle, coordinates[:, 1]))

    def drawn_centres(self) -> Floats:
        if not self.has_map:
            if np.ptp(saved := centroids(self.shapes), axis=0).any():
                return saved
            return on_a_circle(self.n) if self.first_links is None else self._layout
        centres = self.centres.copy()
        if self.in_degrees and not self.has_points:  # that of a cut shape may lie past both parts
            centres[:, 0] -= 360 * (centres[:, 0] > shapely.bounds(self.shapes)[:, 2])
        return self.drawn(centres)
