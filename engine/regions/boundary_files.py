"""The built-in maps: countries, their provinces, and US counties. Each is read when first used."""

from dataclasses import dataclass
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable

import geopandas as gpd
import pandas as pd

MARK = "whichw boundaries"
"""The key in a frame's ``attrs`` under which it names the built-in map that it was taken from."""

_GENERALISED = "Borders are generalised, and follow the source."
_NATURAL_EARTH = f"Boundaries: Natural Earth (public domain). {_GENERALISED}"


@dataclass(frozen=True, slots=True)
class Boundaries:
    """An entry of `BOUNDARIES`."""

    title: str
    id: str
    area: str | None
    """The column of the larger areas, within which names seldom repeat."""
    credit: str


BOUNDARIES = {
    "countries": Boundaries("Countries", "code", None, _NATURAL_EARTH),
    "provinces": Boundaries("Provinces", "code", "country", _NATURAL_EARTH),
    "us_counties": Boundaries(
        "US counties",
        "fips",
        "state",
        f"Boundaries: US Census Bureau 2017, through us-atlas 3.0.1 (ISC). {_GENERALISED}",
    ),
}


def _file(name: str) -> Traversable:
    return resources.files("whichw.assets") / "data" / f"boundaries_{name}.parquet"


@cache
def shapes_of(name: str) -> gpd.GeoDataFrame:
    """Read a built-in map. The frame is shared, so it must not be changed."""
    with _file(name).open("rb") as file:
        return gpd.read_parquet(file)


@cache
def names_of(name: str) -> pd.DataFrame:
    """Read the codes and names of a built-in map, without its shapes."""
    with _file(name).open("rb") as file:
        return pd.read_parquet(file).drop(columns="geometry").fillna("").astype(object)


def countries_with_provinces(fewest: int = 2) -> dict[str, str]:
    """Name the countries that have so many provinces, by code, in the order of the alphabet."""
    counts = names_of("provinces").country.value_counts()
    names = names_of("countries").set_index("code").name.sort_values()
    return dict(names[names.index.isin(counts.index[counts >= fewest])].to_dict())


def title_of(name: str, ids: pd.Series) -> str:
    """Name some regions of a built-in map, after their area if they all lie in one."""
    entry, table = BOUNDARIES[name], names_of(name)
    areas = table[entry.area][table[entry.id].isin(ids)].unique().tolist() if entry.area else []
    if len(areas) != 1:
        return entry.title
    if name == "us_counties":
        return f"Counties of {areas[0]}"
    country = countries_with_provinces(1).get(areas[0], areas[0])
    return "US states" if areas[0] == "USA" else f"Provinces of {country}"
