"""Examples with a known W. NumPy's legacy generator draws them, as its stream never changes."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from .space import Space


def two_halves() -> gpd.GeoDataFrame:
    random, n = np.random.RandomState(2011), 1000
    square, seeds = shapely.box(0, 0, 100, 100), shapely.multipoints(random.uniform(0, 100, (n, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=square))
    cells = shapely.intersection(cells, square)
    centres = shapely.get_coordinates(shapely.centroid(cells))
    cells, centres = (each[np.argsort(centres[:, 0])] for each in (cells, centres))
    nearest, is_west = KDTree(centres).query(centres, 11)[1], centres[:, 0] < 50
    x, errors = random.normal(size=(2, n))
    lag = np.where(is_west, x[nearest[:, 1:4]].mean(axis=1), x[nearest[:, 1:]].mean(axis=1))
    truth = np.where(is_west, "knn(k=3)", "knn(k=10)")
    data = {"cell": range(1, n + 1), "y": x / 2 + 2 * lag + errors, "x": x, "true_w": truth}
    return gpd.GeoDataFrame(data, geometry=cells)


def lag_panel(provinces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    random, n, periods = np.random.RandomState(2011), len(provinces), 60
    space = Space(provinces.geometry.to_numpy(), provinces.crs, provinces.code.tolist())
    w = np.zeros((n, n))
    np.put_along_axis(w, KDTree(space.positions).query(space.positions, [2, 3])[1], 0.5, axis=1)
    x, errors = random.uniform(0, 10, (n, periods)), random.normal(size=(n, periods))
    y = np.linalg.solve(np.eye(n) - 0.6 * w, 0.75 + x / 2 + errors)
    long = provinces.iloc[space.order.repeat(periods)].reset_index(drop=True)
    years = np.tile(np.arange(1, periods + 1), n)
    return long.assign(period=years, y=y.ravel(), x=x.ravel(), true_w="knn(k=2)")


def small_grid() -> gpd.GeoDataFrame:
    random, (north, east) = np.random.RandomState(1988), np.divmod(np.arange(25), 5)
    x = random.randint(0, 10, 25)
    y = np.rint(10 + 3 * east + 2 * north + x + random.normal(0, 2, 25))
    cells = [f"{'ABCDE'[e]}{5 - n}" for e, n in zip(east, north, strict=True)]
    squares = shapely.box(east, north, east + 1, north + 1)
    return gpd.GeoDataFrame({"cell": cells, "y": y, "x": x}, geometry=squares)
