"""A table with its shapes in a column, as WKT or as the hexadecimal WKB that PostGIS writes."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .crs import parsed_crs
from .io.context import ReadContext, Table
from .points import has_degrees

_SRID = r"(?i)^\s*SRID=(\d+);"
_WKT = re.compile(
    r"\s*(SRID=\d+;)?\s*((MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*Z?M?\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_WKB = re.compile(r"(010[1-7]0000[028A]0|00[028A]000000[1-7])[\dA-F]{32}", re.IGNORECASE)


def _is_shape(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_WKT.match(cell) or _WKB.match(cell))
    return isinstance(cell, shapely.Geometry)


def _parsed(column: pd.Series) -> Any:
    """None where a cell cannot be read, as when a spreadsheet has cut it short."""
    cells = column.to_numpy(object)
    shapes: Any = np.where(shapely.is_geometry(cells), cells, None)
    texts = pd.Series([cell if isinstance(cell, str) else "" for cell in cells], dtype=object)
    is_wkt, is_wkb = (texts.str.match(kind).to_numpy(bool) for kind in (_WKT, _WKB))
    plain = texts[is_wkt].str.replace(_SRID, "", regex=True).to_numpy(object)
    srids = texts[is_wkt].str.extract(_SRID)[0].fillna("0").str[:9].to_numpy(int)
    shapes[is_wkt] = shapely.set_srid(shapely.from_wkt(plain, on_invalid="ignore"), srids)
    shapes[is_wkb] = shapely.from_wkb(texts[is_wkb].to_numpy(object), on_invalid="ignore")
    return shapes


def shape_column(table: Table, context: ReadContext) -> str | None:
    """The column to take the shapes from, with polygons before points."""
    if table.shapes is not None or context.options.get("x") or context.options.get("y"):
        return None
    has_areas = {}
    for name, column in table.frame.iloc[:50].items():
        if cells := list(filter(_is_shape, column)):
            has_areas[str(name)] = shapely.get_dimensions(_parsed(pd.Series(cells[:5]))).max() == 2
    best = max(has_areas, key=has_areas.__getitem__, default=None)
    # Columns called longitude and latitude say more than points do: they say what they are in.
    if best is None or (not has_areas[best] and has_degrees(table.frame.columns)):
        return None
    context.used["geometry"] = best
    context.notes.append(f"The column {best} is taken as the shapes.")
    return best


def shapes_in(frame: pd.DataFrame, column: str, name: str) -> gpd.GeoSeries:
    shapes = _parsed(frame[column])
    srids = {srid for srid in shapely.get_srid(shapes).tolist() if srid > 0}
    crs = parsed_crs(srids.pop(), name) if len(srids) == 1 else None
    return gpd.GeoSeries(shapes, frame.index, crs=crs or (4326 if has_degrees(frame) else None))
