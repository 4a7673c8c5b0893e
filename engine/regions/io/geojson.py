"""GeoJSON and TopoJSON. They are read here because GDAL would fetch a CRS that they link to."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ... import limits
from ...errors import InputError
from ..crs import parsed_crs
from .context import ReadContext, SourceTable, check_size

Json = dict[str, Any]

_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_BYTES_PER_VERTEX = 48
_ONE_FEATURE_A_LINE = re.compile(r"\s*\{[^\n]*\}\s*\n\s*\{")


def _shape(geometry: Any) -> Any:
    """Build a shape, or give None, so that loading drops its row by name."""
    for prepared in (dict, _flattened):
        with suppress(
            shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError
        ):
            return shapely.geometry.shape(prepared(geometry)) if geometry else None
    return None


def _flattened(part: Any) -> Any:
    """Keep x and y alone. Shapely takes neither a fourth number nor a mix of two and three."""
    if isinstance(part, dict):
        return {key: _flattened(value) for key, value in part.items()}
    if not isinstance(part, list):
        return part
    return part[:2] if part and isinstance(part[0], int | float) else list(map(_flattened, part))


def read_json(text: str, name: str, context: ReadContext) -> SourceTable:
    count = 0

    def with_shape(item: Json) -> Json:
        # Built as they are parsed, since coordinates take far more memory as Python lists.
        nonlocal count
        if item.get("type") == "Feature" and "geometry" in item:
            count += 1
            if count % 1024 == 0:
                context.check_rows(count, f"The start of {name}")
            item["geometry"] = _shape(item["geometry"])
        return item

    if _ONE_FEATURE_A_LINE.match(text):
        listed = re.sub(r"\}\s*\n\s*(?=\{)", "},\n", text)
        text = f'{{"type": "FeatureCollection", "features": [{listed}]}}'
    try:
        document = json.loads(text, object_hook=with_shape)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is damaged or cut short: its JSON breaks off on line {error.lineno:,}, at "
            f"character {error.colno:,}. Save it again."
        ) from None
    if isinstance(document, list):
        if isinstance(document[0], list):  # the US Census API's: a row of names, then the data
            document = [dict(zip(document[0], row, strict=True)) for row in document[1:]]
        return SourceTable(name, _properties([{"properties": row} for row in document], name))
    if document.get("type") == "Topology":
        features, crs = _topology_features(document, name, context), None
    elif document.get("type") == "FeatureCollection":
        features, crs = document["features"], "EPSG:4326"
    else:
        raise InputError(f"{name} is JSON, but not a GeoJSON FeatureCollection or TopoJSON.")
    stated = document.get("crs")
    if details := stated.get("properties") if isinstance(stated, dict) else stated:
        crs = _stated_crs(details, name, context)
    found = (feature.get("geometry") for feature in features)
    shapes = gpd.GeoSeries([_shape(g) if isinstance(g, dict) else g for g in found], crs=crs)
    return SourceTable(name, _properties(features, name), shapes)


def _stated_crs(stated: Any, name: str, context: ReadContext) -> Any:
    details = stated if isinstance(stated, dict) else {"name": stated}
    try:
        return parsed_crs(details.get("name", details.get("code")), name)
    except InputError:
        context.notes.append(
            f"{name} gives its CRS by a link or an unknown name, which is ignored."
        )
        return None


def _properties(features: list[Json], name: str) -> pd.DataFrame:
    rows = [feature.get("properties") or {} for feature in features]
    check_size(name, len(rows), len({key for row in rows for key in row}))
    frame = pd.DataFrame(rows, range(len(rows)))
    for column in frame.select_dtypes(object, exclude="string"):
        nested = [json.dumps(v) if isinstance(v, list | dict) else v for v in frame[column]]
        frame[column] = pd.Series(nested, dtype=object)
    ids = [feature.get("id") for feature in features]
    is_counter = [str(id) for id in ids] == [str(place) for place in range(len(ids))]
    if "id" not in frame and not is_counter and any(id is not None for id in ids):
        frame.insert(0, "id", pd.Series(ids, dtype=object))
    return frame


def _nested(function: Callable[[Any], Any], items: Any, depth: int) -> Any:
    return [_nested(function, item, depth - 1) for item in items] if depth else function(items)


def _topology_features(topology: Json, name: str, context: ReadContext) -> list[Json]:
    layer = topology["objects"][context.one_of("layer", list(topology["objects"]), name)]
    items = layer["geometries"] if layer["type"] == "GeometryCollection" else [layer]
    context.check_rows(len(items), name)
    transform = topology.get("transform")

    def placed(positions: Any, are_steps: bool = False) -> Any:
        points = np.array(positions, float)[..., :2]
        if not transform:
            return points
        points = points.cumsum(axis=0) if are_steps else points
        return points * transform["scale"] + transform["translate"]

    arcs = [placed([point[:2] for point in arc], True) for arc in topology.get("arcs", [])]
    vertices = 0

    def line(places: list[int]) -> Any:
        nonlocal vertices
        parts = [arcs[place] if place >= 0 else arcs[~place][::-1] for place in places]
        vertices += sum(map(len, parts))  # a small file can use one long arc over and over
        limits.ARCHIVE_BYTES.check(vertices * _BYTES_PER_VERTEX, f"{name} unpacks to at least")
        return np.vstack([parts[0], *(part[1:] for part in parts[1:])]) if parts else []

    def shape(item: Json) -> Any:
        kind = item.get("type")
        if kind in _NESTING:
            coordinates = _nested(line, item["arcs"], _NESTING[kind])
        elif kind in ("Point", "MultiPoint"):
            coordinates = placed(item["coordinates"]).tolist()
        elif kind == "GeometryCollection":
            return shapely.GeometryCollection([shape(part) for part in item["geometries"]])
        else:
            return None
        return _shape({"type": kind, "coordinates": coordinates})

    return [item | {"geometry": shape(item)} for item in items]
