"""Made-up maps of any size, with an outcome that follows a lag model under queen contiguity."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import Delaunay

FORMULA = "y ~ x1 + x2"
RHO = 0.5
_KM = 1000


def _places(n, rng):
    """In metres, about one to a square kilometre."""
    return rng.uniform(0, np.sqrt(n) * _KM, (n, 2)) + np.array([400_000, 4_400_000])


def _frame(places, geometry, rng):
    """The slope of x1 drifts across the map, so that a GWR has something to find."""
    n = len(places)
    starts, others = Delaunay(places - places.mean(axis=0)).vertex_neighbor_vertices
    w = sparse.csr_array((np.repeat(1 / np.diff(starts), np.diff(starts)), others, starts))
    x1, x2, noise = rng.normal(size=(3, n))
    y = direct = 1 + (1 + np.sin(places[:, 0] / (8 * _KM)) / 2) * x1 - x2 / 2 + noise
    for _ in range(40):
        y = direct + RHO * (w @ y)
    data = {"id": [f"r{i}" for i in range(n)], "y": y, "x1": x1, "x2": x2}
    return gpd.GeoDataFrame(data, geometry=geometry, crs=32631)


def cells(n, seed=0):
    """Voronoi cells of uniform points, with about 26 vertices each."""
    rng = np.random.default_rng(seed)
    places = _places(n, rng)
    cloud = shapely.multipoints(places)
    shapes = shapely.get_parts(shapely.voronoi_polygons(cloud, ordered=True))
    shapes = shapely.clip_by_rect(shapes, *(places.min(axis=0) - 100), *(places.max(axis=0) + 100))
    return _frame(places, shapely.transform(shapely.segmentize(shapes, 175), np.round), rng)


def points(n, seed=0):
    rng = np.random.default_rng(seed)
    places = _places(n, rng)
    return _frame(places, shapely.points(places), rng)
