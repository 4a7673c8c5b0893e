"""Maps: regions coloured by a value, under links and marks.

A map is drawn from a `Space`, such as ``regions.space``. Arrays and places are in its map order.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import shapely

from ..numerics.arrays import Floats, Ints
from ..regions.space import Space
from ..regions.surroundings import names_for_codes
from .classes import class_edges, classed
from .colours import GREY, ORANGE, SCHEMES, SEQUENTIAL, colour_range
from .palettes import CATEGORIES, DIVERGING, class_colours
from .raster import MOST_SHAPES, NOWHERE, Raster, Window
from .style import chart, keep_aspect, legend_entry, style
from .surroundings import Surroundings

_PIXELS = 900  # along the longer side of a large map
_FINENESS = 3000  # detail smaller than the map's extent over this is left out
_MOST_POLYGONS, _SHADES = 200, 64
_MOST_IN_LEGEND = 12
_NEAR_A_SPOT = 50
NO_VALUE = "#8a929b30"


def choropleth(
    space: Space,
    values: Any,
    title: str,
    label: str = "",
    *,
    around_zero: bool = False,
    limits: tuple[float, float] | None = None,
    palette: str | Sequence[str] | None = None,
    over: Sequence[Any] = (),
    colour_bar: bool = True,
    classes: str | None = None,
    **options: Any,
) -> Any:
    """Colour polygons or points by a value. A map of over 4,000 regions is drawn as an image.

    ``values`` is a Series by id, an array in map order, or None for the bare map. Regions with no
    value are a faint grey. Numbers get a colour bar called ``label``, which spans ``limits`` or
    else `colour_range`; or with ``classes``, one of `SCHEMES`, a legend. Anything else gets a
    legend; a ``pd.Categorical`` fixes its order, and ``palette`` its colours. ``over`` are layers
    to draw on top, such as `link_lines` and `region_marks`. ``options`` go to `chart`.
    """
    if isinstance(values, pd.Series):
        values = values.reindex(space.ids).array
    values = pd.Series(np.full(space.n, np.nan) if values is None else values)
    legend, coloured = [], values
    is_numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    if is_numeric and classes is not None:
        numbers = values.to_numpy(float, na_value=np.nan)
        edges = class_edges(numbers, classes)
        coloured, palette = classed(numbers, edges), class_colours(edges, around_zero)
        options["key"] = f"Classes by {SCHEMES[classes].lower()}. {options.get('key', '')}".strip()
    if is_numeric and classes is None:
        numbers = values.to_numpy(float, na_value=np.nan)
        colours = {
            "cmap": palette or (DIVERGING if around_zero else SEQUENTIAL),
            "clim": limits or colour_range(numbers, around_zero),
            "colorbar": colour_bar and bool(np.isfinite(numbers).any()),
            "clabel": label,
        }
    else:
        levels = pd.Categorical(coloured)
        numbers = np.where(levels.codes < 0, np.nan, levels.codes)
        count = max(len(levels.categories), 1)
        cmap = np.resize(palette or CATEGORIES, count + 1).tolist()  # a scale needs two colours
        colours = {"cmap": cmap, "clim": (-0.5, count + 0.5)}
        if count <= _MOST_IN_LEGEND:
            legend = [legend_entry(str(name), cmap[i]) for i, name in enumerate(levels.categories)]
    if space.n > MOST_SHAPES:
        layers = _image(space, numbers, colours)
    else:
        layers = _shapes(space, numbers, values, label or "Value", colours)
    defaults: dict[str, Any] = {
        "height": 420,
        "xaxis": None,
        "yaxis": None,
        "show_grid": False,
        "show_frame": False,
        "hooks": [keep_aspect, space.cache.get("surroundings", lambda: Surroundings(space))],
    }
    return chart(
        [*layers, *legend, *over],
        title,
        **defaults | options,
    )


def link_lines(
    space: Space, starts: Ints, stops: Ints, colour: str = ORANGE, label: str = "", **options: Any
) -> Any:
    """Draw lines between the regions at ``starts`` and ``stops``; the more ink, the fainter."""
    centres = space.drawn_centres()
    ink = np.hypot(*(centres[starts] - centres[stops]).T).sum() / (np.ptp(centres, 0).max() or 1)
    alpha = round(float(np.clip(100 / (ink or 1), 0.1, 0.8)), 2)
    lines = hv.Segments(
        np.hstack([centres[starts], centres[stops]]), ["x", "y", "x1", "y1"], label=label
    )
    defaults = {"color": colour, "alpha": alpha, "line_width": 1 if space.n < 1000 else 0.5}
    return style(lines, **defaults | options)


def region_marks(
    space: Space, places: Ints, colour: str = ORANGE, label: str = "", **options: Any
) -> Any:
    """Mark the centres of the regions at ``places``. ``options`` may give a marker and a size."""
    marks = hv.Points(space.drawn_centres()[places], label=label)
    return style(marks, **{"color": colour, "marker": "diamond", "size": 9} | options)


def region_at(space: Space, x: float, y: float) -> str | None:
    """Find the id of the region at a spot of a drawn map; of points, the nearest if it is close."""
    centres = space.drawn_centres()
    distances = np.hypot(*(centres - (x, y)).T)
    places = np.argsort(distances)[:_NEAR_A_SPOT]
    if space.has_points:
        is_hit = distances[places] < np.ptp(centres, axis=0).max() / _NEAR_A_SPOT
    else:
        is_hit = shapely.intersects_xy(shapely.transform(space.shapes[places], space.drawn), x, y)
    return next(iter(space.ids[places[is_hit]]), None)


def _shapes(
    space: Space, numbers: Floats, values: pd.Series, label: str, colours: dict[str, Any]
) -> list[Any]:
    texts = [f"{each:.4g}" if isinstance(each, float) else str(each) for each in values]
    x, y = space.drawn_centres().T
    table = pd.DataFrame({"x": x, "y": y, "value": numbers, "region": space.ids, "text": texts})
    names = space.cache.get("names", lambda: names_for_codes(space))
    if names is not None:
        table["name"] = names.fillna("").to_numpy()
    table.loc[np.isnan(numbers), "text"] = "none"
    fields = list(table.columns[2:])
    region = "@region" if names is None else "@name (@region)"
    hover = {"hover_tooltips": [("Region", region), (label, "@text")]}
    look = colours | {
        "clipping_colors": {"NaN": NO_VALUE},
        "line_color": GREY,
        "line_width": 0.5 if space.n < 1000 else 0.1,
    }
    # Polygons take the colour of their first value unasked. If asked, matplotlib mixes up parts.
    if np.isnan(numbers).all():
        look["color"] = NO_VALUE
    elif space.has_points:
        look["color"] = "value"
    centres = hv.Points(table, ["x", "y"], fields)
    if space.has_points:
        return [style(centres, size=float(np.clip(130 / np.sqrt(space.n), 3, 10)), **look, **hover)]
    rings = drawn_rings(space)
    if space.n <= _MOST_POLYGONS:
        rows = table[fields].to_dict("records")
        data = [_multipolygon(parts) | row for parts, row in zip(rings, rows, strict=True)]
        return [style(hv.Polygons(data, vdims=fields), **look, **hover)]
    # HoloViews takes milliseconds over each polygon, so regions of one shade are drawn as one.
    low, high = colours["clim"]
    shades = np.clip((numbers - low) / (high - low or 1) * _SHADES, -1, _SHADES) // 1
    data = [
        _multipolygon([part for place in group.index for part in rings[place]])
        | {"value": group.mean()}
        for _, group in table.value.groupby(shades, dropna=False)
    ]
    # Bokeh fails if it paints while the count of polygons grows, so specks make up the number.
    speck = _multipolygon([[np.tile(rings[0][0][0][0], (4, 1))]]) | {"value": np.nan}
    data += [speck] * (_SHADES + 3 - len(data))
    return [
        style(hv.Polygons(data, vdims="value"), **look),
        style(centres, alpha=0, size=8, **hover),
    ]


def drawn_rings(space: Space) -> list[list[list[Floats]]]:
    """Give the corners of each region as drawn, nested by part and ring, the outer ring first."""
    return space.cache.get("figure rings", lambda: _rings(space))


def _rings(space: Space) -> list[list[list[Floats]]]:
    shapes = shapely.transform(space.shapes, space.drawn)
    extent = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    shapes = shapely.orient_polygons(shapely.simplify(shapes, extent / _FINENESS))
    _, nested, offsets = shapely.to_ragged_array(shapes, include_z=False)
    for level in offsets:
        nested = [nested[start:stop] for start, stop in pairwise(level)]
    return nested if len(offsets) == 3 else [[part] for part in nested]


def _multipolygon(parts: list[list[Floats]]) -> dict[str, Any]:
    """Join polygons as HoloViews takes them: outer rings with NaN between them, and their holes."""
    gap = np.full((1, 2), np.nan)
    x, y = np.concatenate([piece for rings in parts for piece in (gap, rings[0])][1:]).T
    return {"x": x, "y": y, "holes": [rings[1:] for rings in parts]}


def _pixels(space: Space) -> tuple[Ints, tuple[float, ...]]:
    """Give the place of the region in each pixel, the top row first, and the image's bounds."""
    centres = space.drawn_centres()
    polygons = None if space.has_points else space.shapes
    corners = centres if polygons is None else space.drawn(shapely.get_coordinates(polygons))
    step = (np.ptp(corners, axis=0).max() or 1) / _PIXELS
    west, south = corners.min(axis=0) - 6 * step
    width, height = (np.ptp(corners, axis=0) / step).astype(int) + 13
    east, north = west + width * step, south + height * step
    x, y = np.ascontiguousarray(centres.T)
    window = Window(west, east, south, north, int(width), int(height))
    return Raster(x, y, polygons, space.drawn).draw(window)[::-1], (west, south, east, north)


def _image(space: Space, numbers: Floats, colours: dict[str, Any]) -> list[Any]:
    places, bounds = space.cache.get("figure pixels", lambda: _pixels(space))

    def layer(values: Floats, **options: Any) -> Any:
        pixels = np.where(places == NOWHERE, np.nan, values[places]).astype(np.float32)
        return style(hv.Image(pixels, vdims="value", bounds=bounds), **options)

    layers = []
    if (is_missing := np.isnan(numbers)).any():
        layers.append(layer(np.where(is_missing, 0, np.nan), cmap=[GREY, GREY], alpha=0.2))
    if not is_missing.all():
        layers.append(layer(numbers, hover_tooltips=[("Value", "@image")], **colours))
    return layers
