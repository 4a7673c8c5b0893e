"""The example data sets. All load offline."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ..errors import InputError
from ..phrases import choices
from .crs import NO_CRS
from .loading import load
from .regions import Regions


@dataclass(frozen=True, slots=True)
class Example:
    title: str
    read: Callable[[], gpd.GeoDataFrame]
    id: str
    formula: str
    credit: str


def _libpysal_file(name: str) -> Path:
    # Located, not imported: importing libpysal takes seconds.
    package = importlib.util.find_spec("libpysal")
    if package is None or package.origin is None:
        raise InputError("This example comes with libpysal. Install it: pip install libpysal")
    return Path(package.origin).parent / "examples" / name


def _libpysal_map(name: str, crs: int | None = None) -> Callable[[], gpd.GeoDataFrame]:
    return lambda: gpd.read_file(_libpysal_file(name)).set_crs(crs, allow_override=True)


def _us_counties() -> gpd.GeoDataFrame:
    file = resources.files("whichw.assets") / "data" / "us_counties_1980.parquet"
    with resources.as_file(file) as path:
        return gpd.read_parquet(path)


def _us_income() -> gpd.GeoDataFrame:
    states = _libpysal_map("us_income/us48.shp", 4326)()[["STATE_NAME", "geometry"]]
    table = pd.read_csv(_libpysal_file("us_income/usjoin.csv"), index_col="Name")
    incomes = table.drop(columns="STATE_FIPS").add_prefix("income_")
    growth = np.log(incomes["income_2009"] / incomes["income_1929"]).rename("growth")
    data = pd.concat([growth, incomes], axis=1)
    return states.rename(columns={"STATE_NAME": "state"}).join(data, on="state", validate="1:1")


def _split() -> gpd.GeoDataFrame:
    random, n = np.random.RandomState(2011), 1000  # this generator's stream never changes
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


EXAMPLES = {
    "columbus": Example(
        "Columbus crime (49)",
        _libpysal_map("columbus/columbus.shp"),
        "POLYID",
        "CRIME ~ INC + HOVAL",
        "Neighbourhoods of Columbus, Ohio, 1980. Anselin (1988), Spatial Econometrics, "
        "Table 12.1, through libpysal.",
    ),
    "us_counties": Example(
        "US counties (3,103)",
        _us_counties,
        "fips",
        "log(turnout) ~ log(college) + log(homeownership) + log(income)",
        "Turnout in the 1980 US presidential election. Variables: Pace and Barry (1997), through "
        "elect80 in R's spData (CC0). Boundaries: US Census Bureau 2017, through us-atlas 3.0.1 "
        "(ISC). Codes 12025 and 46113 were recoded to 12086 and 46102, and four rows with no "
        "usable boundary were dropped.",
    ),
    "georgia": Example(
        "Georgia education (159)",
        _libpysal_map("georgia/G_utm.shp", 26916),
        "AreaKey",
        "PctBach ~ PctFB + PctBlack + PctRural",
        "Counties of Georgia, 1990. Fotheringham, Brunsdon and Charlton (2002), Geographically "
        "Weighted Regression, through libpysal.",
    ),
    "baltim": Example(
        "Baltimore house sales (211)",
        _libpysal_map("baltim/baltim.shp"),
        "STATION",
        "log(PRICE) ~ NROOM + NBATH + AGE + LOTSZ + SQFT",
        "House sales in Baltimore, 1978. Dubin (1992), Regional Science and Urban Economics "
        "22(3), through libpysal.",
    ),
    "stl": Example(
        "St Louis homicides (78)",
        _libpysal_map("stl/stl_hom.shp", 4326),
        "FIPS",
        "HR8893 ~ RDAC90 + PE87",
        "Counties around St Louis, 1988–93. Messner, Anselin, Hawkins, Deane, Tolnay and Baller "
        "(2000), An Atlas of the Spatial Patterning of County-Level Homicide, through libpysal.",
    ),
    "us_income": Example(
        "US state incomes (48)",
        _us_income,
        "state",
        "growth ~ log(income_1929)",
        "Income per head in the 48 contiguous states, 1929–2009; growth is log(2009/1929). "
        "US Bureau of Economic Analysis, through libpysal.",
    ),
    "split": Example(
        "Simulated: two halves (1,000)",
        _split,
        "cell",
        "y ~ x",
        "Simulated, not real: y = 0.5x + 2Wx + ε, where W is the 3 nearest neighbours in the west "
        "and the 10 nearest in the east. The column true_w holds each cell's truth.",
    ),
}


def examples() -> list[str]:
    """The names that `example` takes."""
    return list(EXAMPLES)


def example(name: str) -> Regions:
    """Load an example. Its ``formula`` is a model that suits it, and ``credit`` its source."""
    if not isinstance(name, str) or name not in EXAMPLES:
        raise InputError(f"There is no example {name}. {choices(name, EXAMPLES)}")
    return _loaded(name)


@cache
def _loaded(name: str) -> Regions:
    entry = EXAMPLES[name]
    frame = entry.read()
    regions = load(frame, id=entry.id, crs=frame.crs or NO_CRS)
    regions.name, regions.credit, regions.formula = name, entry.credit, entry.formula
    return regions
