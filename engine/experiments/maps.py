"""The maps that a design can make for itself."""

import math
from importlib import resources

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..regions.regions import Regions


def _grid(n: int) -> gpd.GeoSeries:
    """Unit squares. If no rectangle near a square has n cells, the last row is short."""
    side = math.isqrt(n - 1) + 1
    width = next((w for w in range(side, int(1.5 * side) + 1) if n % w == 0), side)
    north, east = np.divmod(np.arange(n), width)
    return gpd.GeoSeries(shapely.box(east, north, east + 1, north + 1))


def _capitals(n: int) -> gpd.GeoSeries:
    with (resources.files("whichw.assets") / "data" / "spain_capitals.csv").open("rb") as file:
        table = pd.read_csv(file)
    table = table if n == len(table) else table[table.is_regional_capital == 1]
    return gpd.GeoSeries(gpd.points_from_xy(table.lon, table.lat), crs=4326)


def made_map(kind: str, n: int, rng: np.random.Generator) -> Regions:
    if kind == "points":
        shapes = gpd.GeoSeries(shapely.points(rng.uniform(size=(n, 2))))
    else:
        shapes = _grid(n) if kind == "grid" else _capitals(n)
    frame = gpd.GeoDataFrame(geometry=shapes).set_axis([str(row + 1) for row in range(n)])
    return Regions(frame, (), name=kind, id_column=None)
