"""`save_map`: values by region, with their shapes, as a GeoPackage."""

import io
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ..errors import InputError
from ..formatting import listing
from ..regions.ids import id_text
from ..regions.regions import Regions, require_regions
from ..saving import FilePath, write_atomically

# GDAL writes this as it writes no CRS. Given none, pyogrio warns, and a filter for that warning
# does not hold while other threads run.
_UNDEFINED = 'LOCAL_CS["Undefined SRS"]'


def map_bytes(regions: Regions, values: pd.DataFrame | pd.Series) -> bytes:
    """Write a table by id, with the regions' shapes, as the content of a GeoPackage."""
    require_regions(regions)
    regions.space.require_map("A GeoPackage")
    if not isinstance(values, pd.DataFrame | pd.Series) or values.index.nlevels > 1:
        raise InputError("The values must be a table with a row for each id, as fit.residuals is.")
    table = pd.DataFrame(values).rename(index=id_text)
    if len(odd := table.index[table.index.duplicated() | ~table.index.isin(regions.ids)]):
        raise InputError(f"These ids are repeated, or are not on the map: {listing(odd.unique())}.")
    names = ["fid", "geom", "geometry", "id"]  # SQLite tells no names apart by their case
    for column in table.columns:
        name = " ".join(str(column).split()) or "value"
        while name.casefold() in map(str.casefold, names):
            name += "_"
        names.append(name)
    table = table.set_axis(names[4:], axis=1).reindex(list(regions.ids)).rename_axis("id")
    shapes = regions.data.geometry.iloc[: len(regions)]
    crs = shapes.crs or _UNDEFINED
    frame = gpd.GeoDataFrame(table.reset_index(), geometry=shapes.to_numpy(), crs=crs)
    buffer = io.BytesIO()  # on a disk that fills up, GDAL leaves out the index and says nothing
    frame.to_file(buffer, driver="GPKG", layer="whichw", engine="pyogrio")
    return buffer.getvalue()


def save_map(path: FilePath, regions: Regions, values: pd.DataFrame | pd.Series) -> None:
    """Save values by region, with the shapes, as a GeoPackage.

    Parameters
    ----------
    path : path
        It must end in ``.gpkg``. It is written whole or not at all.
    regions : Regions
    values : DataFrame or Series
        Indexed by id, as ``fit.residuals`` is. A region that it lacks gets empty cells.

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC", "queen")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_map(f"{folder}/residuals.gpkg", regions, fit.residuals)
    ...     len(ww.load(f"{folder}/residuals.gpkg"))
    49
    """
    if (suffix := Path(path).suffix.lower()) != ".gpkg":
        raise InputError(
            f"A map is saved as a GeoPackage, so end its name in .gpkg, not {suffix!r}."
        )
    write_atomically(path, map_bytes(regions, values))
