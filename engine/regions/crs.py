"""Which coordinate reference system a map has, and what follows for its distances."""

import json
import re
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ..errors import InputError
from .antimeridian import spanning
from .projection import Projection
from .shapes import are_points, centroids, could_be_degrees, spanning_note

NO_CRS = "none"
_NAMES_A_FILE = re.compile(r"init\s*=(?!\s*epsg:\d+)|grids|file\s*=", re.IGNORECASE)


def parsed_crs(value: Any, name: str) -> pyproj.CRS:
    text = json.dumps(value) if isinstance(value, dict) else value
    try:
        if not (isinstance(text, str) and _NAMES_A_FILE.search(text)):
            return pyproj.CRS.from_user_input(value.strip() if isinstance(value, str) else value)
    except pyproj.exceptions.CRSError:
        pass
    raise InputError(
        f"{value!r:.60} is not a CRS that whichw knows, for {name}. "
        f'Give an EPSG code, such as 4326 for degrees, or "{NO_CRS}".'
    )


def crs_label(crs: pyproj.CRS | None) -> str:
    return NO_CRS if crs is None else crs.name


def _could_be_degrees(shapes: gpd.GeoSeries) -> bool:
    each = np.asarray(shapes.array)
    # The first shape rules out most maps that are not, so the rest need no reading.
    return all(could_be_degrees(shapely.bounds(some).reshape(-1, 2)) for some in (each[:1], each))


def _labelled(shapes: gpd.GeoSeries, crs: pyproj.CRS | None) -> gpd.GeoSeries:
    return shapes if crs is shapes.crs else shapes.set_crs(crs, allow_override=True)


def _spanning_notes(shapes: gpd.GeoSeries) -> list[str]:
    each = np.asarray(shapes.array)
    if are_points(each) or not len(places := spanning(each)[0]):
        return []
    return [spanning_note(shapes.index[places])]


def _distortion_notes(shapes: gpd.GeoSeries) -> list[str]:
    each = np.asarray(shapes.array)
    projection = Projection(shapes.crs, each, centroids(each))
    if projection.is_undone:
        return [f"{projection.warning} So distances, lengths and areas are measured on the globe."]
    if projection.misleads:
        return [
            f"{projection.warning} That cannot be undone, because some regions lie off the globe. "
            "Remove those, or check the CRS."
        ]
    return []


def with_checked_crs(
    shapes: gpd.GeoSeries, given: Any, name: str, notes: list[str]
) -> gpd.GeoSeries:
    """Settle the CRS of the shapes. ``given`` overrides the file's, and converts nothing."""
    if isinstance(given, str) and given.strip().lower() == NO_CRS:
        return _labelled(shapes, None)
    if given is not None:
        stated, crs = shapes.crs, parsed_crs(given, name)
        shapes = _labelled(shapes, crs)
        if stated is not None and not stated.equals(crs, ignore_axis_order=True):
            notes.append(f"The coordinates are taken to be in {crs.name}, not {stated.name}.")
    crs = shapes.crs
    if crs is not None and crs.is_geographic:
        if _could_be_degrees(shapes):
            notes.extend(_spanning_notes(shapes))
            return shapes
        if given is not None:
            raise InputError(
                f"{crs.name} is in degrees, but the coordinates of {name} are too large for that. "
                "Give their own CRS, or check that x and y are not swapped."
            )
        notes.append(
            "The file says that its coordinates are longitude and latitude, but they are too "
            "large for that. They are taken as flat, and distances are in their own units. "
            "If you know their system, set the option crs."
        )
    elif crs is not None and crs.is_projected:
        notes.extend(_distortion_notes(shapes))
        return shapes
    else:
        hint = "If you know its system, set the option crs."
        if _could_be_degrees(shapes):
            hint = "Are its coordinates longitude and latitude? Then set the option crs to 4326."
        lack = "no CRS (no .prj file)" if name.lower().endswith((".shp", ".zip")) else "no CRS"
        notes.append(
            f"The map has {lack}, so distances are in its own units, not kilometres. {hint}"
        )
    return _labelled(shapes, None)
