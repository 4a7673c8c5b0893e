"""A simulation's results as a NetCDF file, and as a table."""

import io

import pandas as pd
import xarray as xr

from ..errors import InputError
from .runner import FORMAT
from .summaries import reasons_of

_VARIABLES = {"estimate", "lower", "upper", "truth", "failure", "done", "gives"}
_ATTRIBUTES = {"design", "seed", "data", "failures", "notes"}


def netcdf_of(results: xr.Dataset) -> bytes:
    return bytes(results.to_netcdf(engine="scipy"))


def results_in(content: bytes) -> xr.Dataset:
    try:
        results = xr.load_dataset(io.BytesIO(content), engine="scipy")
    except Exception:  # the reader raises all sorts on a damaged file
        raise InputError("It is not a whole NetCDF file.") from None
    if str(results.attrs.get("format", FORMAT)) != str(FORMAT):
        raise InputError("It was written by a newer whichw. Upgrade to open it.")
    if not (set(results.data_vars) >= _VARIABLES and set(results.attrs) >= _ATTRIBUTES):
        raise InputError("It holds no simulation.")
    return results


def replications(results: xr.Dataset) -> pd.DataFrame:
    """A row for each quantity of each replication that was run, with why it failed if it did."""
    table = results.to_dataframe(list(results.estimate.dims))
    table = table[table.done & table.gives].drop(columns=["done", "gives"])
    return table.assign(failure=pd.Series(reasons_of(results)).to_numpy()[table.failure])
