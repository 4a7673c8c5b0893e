"""A simulation's results as a NetCDF file."""

import io

import xarray as xr

from ..errors import InputError

FORMAT = 1
_VARIABLES = {"estimate", "lower", "upper", "truth", "failure", "done", "gives"}
_ATTRIBUTES = {"design", "seed", "data", "failures", "notes"}


def netcdf_of(results: xr.Dataset) -> bytes:
    """Write a simulation as the content of a NetCDF file."""
    return bytes(results.to_netcdf(engine="scipy"))


def results_in(content: bytes) -> xr.Dataset:
    """Read a simulation from the content of a NetCDF file."""
    try:
        results = xr.load_dataset(io.BytesIO(content), engine="scipy")
    except Exception:  # the reader raises all sorts on a damaged file
        raise InputError("It is not a whole NetCDF file.") from None
    return checked(results)


def checked(results: object) -> xr.Dataset:
    """Return results that `simulate` gave, and refuse anything else."""
    if isinstance(results, xr.Dataset):
        if str(results.attrs.get("format", FORMAT)) != str(FORMAT):
            raise InputError("It was written by a newer whichw. Upgrade to open it.")
        if set(results.data_vars) >= _VARIABLES and set(results.attrs) >= _ATTRIBUTES:
            return results
    raise InputError("It holds no simulation.")
