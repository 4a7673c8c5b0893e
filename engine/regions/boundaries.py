"""`boundaries`: a built-in map as a frame."""

import geopandas as gpd

from ..errors import InputError
from ..formatting import choices
from .boundary_files import BOUNDARIES, MARK, countries_with_provinces, shapes_of
from .place_names import country_code


def boundaries(name: str, country: str | None = None) -> gpd.GeoDataFrame:
    """Give a built-in map, to which `load` can join a table by codes or by names.

    Parameters
    ----------
    name : {"countries", "provinces", "us_counties"}
        The US states are among the provinces.
    country : str, optional
        For provinces: the code or the name of their country. By default, those of all countries.

    Returns
    -------
    GeoDataFrame
        In longitude and latitude, with its source in ``attrs["credit"]``.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"land": ["Bavaria", "Hessen", "Thueringen"], "y": [3, 1, 2]})
    >>> sorted(ww.load(ww.boundaries("provinces", country="DEU"), table=table).frame["name"])
    ['Bayern', 'Hessen', 'Thüringen']
    """
    if not isinstance(name, str) or name not in BOUNDARIES:
        raise InputError(f"There are no boundaries called {name}. {choices(name, BOUNDARIES)}")
    frame = shapes_of(name)
    if country is not None:
        if name != "provinces":
            raise InputError(f"Only provinces go by country. Leave it out for {name}.")
        code = str(country) if str(country) in set(frame.country) else country_code(str(country))
        frame = frame[frame.country == code].reset_index(drop=True)
        if frame.empty:
            hint = choices(country, countries_with_provinces(1).values())
            raise InputError(f"There are no provinces of {country!s:.40}. {hint}")
    frame = frame.copy()
    frame.attrs = {MARK: name, "credit": BOUNDARIES[name].credit}
    return frame
