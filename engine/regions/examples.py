"""The example data sets. All load offline."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import resources
from io import BytesIO
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ..errors import InputError
from ..formatting import choices
from .borders import touching
from .crs import NO_CRS
from .loading import load
from .regions import Regions
from .simulated import SIMULATED, simulated_example, simulated_maps
from .space import Space

_MIDWEST = ("Illinois", "Indiana", "Iowa", "Kentucky", "Missouri")


@dataclass(frozen=True, slots=True)
class Example:
    title: str
    read: Callable[[], gpd.GeoDataFrame]
    id: str
    formula: str
    credit: str
    time: str | None = None
    gal: str | None = None
    """A shipped file that holds the W of the source."""


def _libpysal_file(name: str) -> Path:
    # Located, not imported: importing libpysal takes seconds.
    package = importlib.util.find_spec("libpysal")
    if package is None or package.origin is None:
        raise InputError("This example comes with libpysal. Install it: pip install libpysal")
    return Path(package.origin).parent / "examples" / name


def _libpysal_map(name: str, crs: int | None = None) -> Callable[[], gpd.GeoDataFrame]:
    return lambda: gpd.read_file(_libpysal_file(name)).set_crs(crs, allow_override=True)


def _asset(name: str) -> bytes:
    return (resources.files("whichw.assets") / "data" / name).read_bytes()


def _shipped(name: str) -> gpd.GeoDataFrame:
    return gpd.read_parquet(BytesIO(_asset(f"{name}.parquet")))


def _columbus_1988() -> gpd.GeoDataFrame:
    shapes = _libpysal_map("columbus/columbus.shp")()[["POLYID", "geometry"]]
    table = pd.read_csv(BytesIO(_asset("columbus_1988.csv")))
    return shapes.merge(table, on="POLYID", validate="1:1").sort_values("NEIG")


def _us_income() -> gpd.GeoDataFrame:
    states = _libpysal_map("us_income/us48.shp", 4326)()[["STATE_NAME", "geometry"]]
    table = pd.read_csv(_libpysal_file("us_income/usjoin.csv"), index_col="Name")
    incomes = table.drop(columns="STATE_FIPS").add_prefix("income_")
    growth = np.log(incomes["income_2009"] / incomes["income_1929"]).rename("growth")
    data = pd.concat([growth, incomes], axis=1)
    return states.rename(columns={"STATE_NAME": "state"}).join(data, on="state", validate="1:1")


def _us_growth() -> gpd.GeoDataFrame:
    states = _us_income().set_index("state")
    logs = np.log(states.filter(like="income_").rename(columns=lambda name: int(name[-4:])))
    logs -= logs.mean()  # levels trend, and all states share each year's boom or slump
    columns = {"growth": logs.diff(axis=1), "income_before": logs.shift(axis=1)}
    long = pd.DataFrame({name: each.iloc[:, 1:].stack() for name, each in columns.items()})
    long = long.rename_axis(["state", "year"]).reset_index()
    return states[["geometry"]].reset_index().merge(long, on="state")


# NumPy's legacy generator draws the simulated examples, as its stream never changes.
def _two_halves() -> gpd.GeoDataFrame:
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


def _hidden_faults() -> gpd.GeoDataFrame:
    counties = _shipped("us_counties_1980")
    counties = counties[counties.state.isin(_MIDWEST)][["fips", "county", "state", "geometry"]]
    space = Space(counties.geometry.to_numpy(), counties.crs, counties.fips.tolist())
    counties, random = counties.iloc[space.order], np.random.RandomState(1863)
    rows, columns = touching(space, False, 0.0).nonzero()
    states, w = counties.state.to_numpy(), np.zeros((space.n, space.n))
    from_the_west = np.exp(-0.8 * np.sin(space.bearings(rows, columns)))
    w[rows, columns] = np.where(states[rows] == states[columns], 1, 0.1) * from_the_west
    x, errors = random.normal(size=(2, space.n))
    y = np.linalg.solve(np.eye(space.n) - 0.7 * w / w.sum(axis=1)[:, None], 1 + 2 * x + errors)
    return counties.assign(y=y.round(4), x=x.round(4)).sort_values("fips")


def _lag_panel(provinces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    random, n, periods = np.random.RandomState(2011), len(provinces), 60
    space = Space(provinces.geometry.to_numpy(), provinces.crs, provinces.code.tolist())
    w = np.zeros((n, n))
    np.put_along_axis(w, KDTree(space.positions).query(space.positions, [2, 3])[1], 0.5, axis=1)
    x, errors = random.uniform(0, 10, (n, periods)), random.normal(size=(n, periods))
    y = np.linalg.solve(np.eye(n) - 0.6 * w, 0.75 + x / 2 + errors)
    long = provinces.iloc[space.order.repeat(periods)].reset_index(drop=True)
    years = np.tile(np.arange(1, periods + 1), n)
    return long.assign(period=years, y=y.ravel(), x=x.ravel(), true_w="knn(k=2)")


def _small_grid() -> gpd.GeoDataFrame:
    random, (north, east) = np.random.RandomState(1988), np.divmod(np.arange(25), 5)
    x = random.randint(0, 10, 25)
    y = np.rint(10 + 3 * east + 2 * north + x + random.normal(0, 2, 25))
    cells = [f"{'ABCDE'[e]}{5 - n}" for e, n in zip(east, north, strict=True)]
    squares = shapely.box(east, north, east + 1, north + 1)
    return gpd.GeoDataFrame({"cell": cells, "y": y, "x": x}, geometry=squares)


EXAMPLES = {
    "columbus": Example(
        "Columbus crime (49)",
        _libpysal_map("columbus/columbus.shp"),
        "POLYID",
        "CRIME ~ INC + HOVAL",
        "Neighbourhoods of Columbus, Ohio, 1980. Anselin (1988), Spatial Econometrics, "
        "Table 12.1, through libpysal.",
    ),
    "columbus_1988": Example(
        "Columbus, as in Anselin (49)",
        _columbus_1988,
        "NEIG",
        "CRIME ~ INC + HOUSE",
        "Neighbourhoods of Columbus, Ohio, 1980, with the ids, coordinates and W of Anselin "
        "(1988), Spatial Econometrics, Tables 12.1 and 12.2. Boundaries and unrounded crime rates "
        "through libpysal.",
        gal="columbus_1988.gal",
    ),
    "us_counties": Example(
        "US counties (3,103)",
        lambda: _shipped("us_counties_1980"),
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
    "boston": Example(
        "Boston house values (506)",
        lambda: _shipped("boston_tracts"),
        "poltract",
        "log(CMEDV) ~ RM + I(RM**2) + CRIM + C(CHAS) + log(DIS) + log(LSTAT)",
        "Census tracts around Boston, 1970. Harrison and Rubinfeld (1978), with the corrections of "
        "Gilley and Pace (1996), through R's spData (CC0).",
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
    "ohio": Example(
        "Ohio wages panel (25 × 2)",
        lambda: _shipped("ohio_1988"),
        "fips",
        "wage ~ un + nmr + smsa",
        "Wage change, inverse unemployment and net migration in 25 counties of Ohio, 1981 and "
        "1983. Anselin (1988), Spatial Econometrics, Tables 12.16 and 12.17, with Union county "
        "marked metropolitan, as the book's estimates need. Boundaries: US Census Bureau 2017, "
        "through us-atlas 3.0.1 (ISC).",
        "year",
    ),
    "us_growth": Example(
        "US growth panel (48 × 80)",
        _us_growth,
        "state",
        "growth ~ income_before",
        "Yearly growth of income per head in the 48 contiguous states, 1930–2009, and the log of "
        "the year before's income, each less that year's mean. US Bureau of Economic Analysis, "
        "through libpysal.",
        "year",
    ),
    "spain": Example(
        "Simulated: Spain (47 × 60)",
        lambda: _lag_panel(_shipped("spain_provinces")),
        "code",
        "y ~ x",
        "Simulated, not real: y = 0.6Wy + 0.75 + 0.5x + ε over 60 periods, where W is the 2 "
        "nearest provinces. Boundaries: Instituto Geográfico Nacional (CC BY 4.0), through "
        "es-atlas 0.6.0.",
        "period",
    ),
    "split": Example(
        "Simulated: two halves (1,000)",
        _two_halves,
        "cell",
        "y ~ x",
        "Simulated, not real: y = 0.5x + 2Wx + ε, where W is the 3 nearest neighbours in the west "
        "and the 10 nearest in the east. The column true_w holds each cell's truth.",
    ),
    "hidden_faults": Example(
        "Simulated: hidden faults (528)",
        _hidden_faults,
        "fips",
        "y ~ x",
        "Simulated, not real: y = 0.7Wy + 1 + 2x + ε on the counties of five states. W is queen "
        "contiguity with two faults: a link across a state border keeps a tenth of its weight, and "
        "the west is favoured with a strength of 0.8. Boundaries: US Census Bureau 2017, through "
        "us-atlas 3.0.1 (ISC).",
    ),
    "small_grid": Example(
        "Simulated: small grid (25)",
        _small_grid,
        "cell",
        "y ~ x",
        "Simulated, not real: y rises to the north-east, and with x. It is small enough to follow "
        "by hand.",
    ),
}


def examples() -> list[str]:
    """List the names that `example` takes.

    Returns
    -------
    list of str

    Examples
    --------
    >>> ww.examples()[0]
    'columbus'
    """
    return list(EXAMPLES)


def is_example(name: str) -> bool:
    """Say whether `example` takes this name."""
    return name in EXAMPLES or (name.startswith(SIMULATED) and name in simulated_maps())


def example(name: str) -> Regions:
    """Load an example, with a ``formula`` that suits it and its source under ``credit``.

    Parameters
    ----------
    name : str
        One of `examples`; or for a simulated outcome on one of the `boundaries`,
        ``"simulated:countries"``, ``"simulated:us_counties"``, or a country's code for its
        provinces, as in ``"simulated:DEU"``.

    Returns
    -------
    Regions

    Examples
    --------
    >>> ww.example("columbus").formula
    'CRIME ~ INC + HOVAL'
    """
    if isinstance(name, str) and name.startswith(SIMULATED):
        return simulated_example(name)
    if not isinstance(name, str) or name not in EXAMPLES:
        raise InputError(f"There is no example {name}. {choices(name, EXAMPLES)}")
    return _loaded(name)


@cache
def _loaded(name: str) -> Regions:
    entry = EXAMPLES[name]
    frame = entry.read()
    regions = load(frame, id=entry.id, time=entry.time, crs=frame.crs or NO_CRS)
    regions.name, regions.credit, regions.formula = name, entry.credit, entry.formula
    if entry.gal:
        regions.space.published["book"], regions.recipe = _asset(entry.gal), 'stored("book")'
    return regions
