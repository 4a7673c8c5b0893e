"""Figures of regions and of a weights matrix."""

from functools import partial
from typing import Any, TypeAlias

import holoviews as hv
import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import choices, listing, number
from ..labels import NO_LABELS, Labels
from ..numerics.arrays import Floats, row_of_entries
from ..regions.ids import id_text
from ..regions.regions import Regions
from ..weighting.on_map import (
    distance_profile,
    moran_scatter,
    region_row,
    region_values,
    spatial_lag,
)
from ..weighting.weights import Weights
from .charts import heat_map
from .colours import BLUE, GREY, ORANGE, PINK
from .links import DrawnLinks
from .maps import choropleth, link_lines, region_marks
from .style import chart, legend_entry, style, zero_line

_MOST_LINKS = 10_000
_MOST_POINTS = 20_000
_MOST_ROWS = 500  # past which the picture of a matrix sums blocks of regions

Column: TypeAlias = str | pd.Series | None


def _values_of(regions: Regions, column: Column, period: object) -> pd.Series:
    """Look up a column, or align a Series by id, in map order."""
    if isinstance(column, pd.Series):
        values = column.rename(index=id_text)
        if values.index.has_duplicates or not values.index.isin(regions.ids).any():
            raise InputError("The values must have one row for each id, as fit.residuals has.")
        return values.reindex(regions.space.ids).rename(str(column.name or "Value"))
    if period is not None or regions.periods:
        regions = regions.at(regions.periods[0] if period is None else period)
    table = regions.table
    if not isinstance(column, str) or column not in table:
        opening = "Name a column" if column is None else f"There is no column {column}"
        raise InputError(f"{opening} to draw. {choices(column, table.columns)}")
    return table[column]


def _numbers_of(w: Weights, column: Column, period: object) -> tuple[str, Floats]:
    values = _values_of(w.regions, column, period)
    if not pd.api.types.is_numeric_dtype(values):
        raise InputError(f"{values.name} holds categories, which have no spatial lag.")
    return str(values.name), values.to_numpy(float, na_value=np.nan)


def region_map(
    regions: Regions,
    column: Column = None,
    period: object = None,
    classes: str | None = None,
    labels: Labels = NO_LABELS,
) -> Any:
    """Map the regions, coloured by a column or a Series by id. A panel shows its first period."""
    if column is None:
        return choropleth(regions.space, None, regions.name)
    values = _values_of(regions, column, period)
    title = label = labels(values.name)
    if regions.periods and isinstance(column, str):
        title += f", {regions.periods[0] if period is None else period}"
    return choropleth(regions.space, values, title, label, classes=classes)


def links(w: Weights) -> Any:
    """Map the links of W, or the strongest if they are many, with islands and dropped regions."""
    space = w.space
    starts, stops, are_all = DrawnLinks(w.operator.matrix, w.rows).strongest(_MOST_LINKS)
    label = "Links" if are_all else f"The strongest {len(starts):,} links"
    layers, counts = [link_lines(space, starts, stops, BLUE, label)], region_values(w, "neighbours")
    if len(islands := np.flatnonzero(counts == 0)):
        layers.append(region_marks(space, islands, ORANGE, "Islands"))
    if len(dropped := np.flatnonzero(np.isnan(counts))):
        layers.append(region_marks(space, dropped, PINK, "Left out", marker="square", size=6))
    return choropleth(space, None, f"W = {w.recipe}", over=layers)


def _statistic_map(column: str, label: str, w: Weights, classes: str | None = None) -> Any:
    title = f"{label} under {w.recipe}"
    return choropleth(w.space, region_values(w, column), title, label, classes=classes)


def row_map(w: Weights, region: object = None) -> Any:
    """Map one region's weights on its neighbours."""
    if id_text(region) not in w.by_id.index:
        raise InputError(f"Give region= as an id of this W: {listing(w.ids, most=4)}.")
    place = int(w.rows[w.by_id.place_of(region)])
    weights = region_row(w, place)
    mark = region_marks(w.space, np.array([place]), ORANGE, id_text(region))
    title = f"The neighbours of {id_text(region)}"
    limits = 0.0, float(np.nanmax(weights, initial=0)) or 1
    return choropleth(w.space, weights, title, "Weight", limits=limits, over=[mark])


def lag_map(
    w: Weights,
    column: Column = None,
    period: object = None,
    classes: str | None = None,
    labels: Labels = NO_LABELS,
) -> Any:
    """Map the spatial lag of a column, or of a Series by id."""
    name, values = _numbers_of(w, column, period)
    titles = f"Spatial lag of {labels(name)}", f"W × {labels(name)}"
    return choropleth(w.space, spatial_lag(w, values), *titles, classes=classes)


def moran_plot(
    w: Weights, column: Column = None, period: object = None, labels: Labels = NO_LABELS
) -> Any:
    """Draw the Moran scatterplot of a column, or of a Series by id."""
    name, values = _numbers_of(w, column, period)
    moran = moran_scatter(w, values)
    if moran is None:
        raise InputError(f"{name} does not vary, so it has no Moran scatterplot.")
    shown = np.flatnonzero(~np.isnan(moran.scores))
    ends = np.array([moran.scores[shown].min(), moran.scores[shown].max()])
    label = "Regions"
    if len(shown) > _MOST_POINTS:
        shown = np.random.default_rng(0).choice(shown, _MOST_POINTS, replace=False)
        label = f"A sample of {_MOST_POINTS:,} regions"
    columns = moran.scores[shown], moran.lags[shown], w.space.ids[shown]
    dots = hv.Scatter(columns, "x", ["y", "region"], label=label)
    size, alpha = (6, 0.7) if len(shown) < 500 else (3, 0.35)
    style(dots, color=BLUE, size=size, alpha=alpha, hover_tooltips=[("Region", "@region")])
    line = hv.Curve((ends, ends * moran.slope), label=f"Moran's I = {number(moran.statistic)}")
    layers = [dots, style(line, color=ORANGE), zero_line(), zero_line(is_vertical=True)]
    title = f"Moran scatterplot of {labels(name)}"
    return chart(layers, title, f"{labels(name)}, in standard deviations", "Its spatial lag")


def decay(w: Weights) -> Any:
    """Draw how W's weight falls with distance, beside the distances between all pairs."""
    profile, layers = distance_profile(w), []
    steps = np.repeat(profile.edges, 2)[1:-1]
    for heights, colour, label in (
        (profile.pairs, GREY, "All pairs"),
        (profile.weight, BLUE, "W's weight"),
    ):
        bars = style(
            hv.Area((steps, np.repeat(heights, 2))), color=colour, alpha=0.45, line_width=0
        )
        layers += [bars, legend_entry(label, colour)]
    for _, weights in profile.curves:
        layers.append(style(hv.Curve((profile.grid, weights), label="Decay curve"), color=ORANGE))
    labels = f"Distance, {w.space.unit}", "Weight, relative to the largest"
    limits: dict[str, Any] = {"xlim": (steps[0], steps[-1]), "ylim": (0, 1.1)}
    return chart(layers, f"Weight by distance under {w.recipe}", *labels, logx=True, **limits)


def matrix(w: Weights) -> Any:
    """Draw the matrix, with the regions from west to east. A large one is summed in blocks."""
    sparse, size = w.operator.matrix, min(len(w.rows), _MOST_ROWS)
    rows, columns = (
        each.astype(np.int64) * size // len(w.rows)
        for each in (row_of_entries(sparse), sparse.indices)
    )
    cells = np.bincount(rows * size + columns, sparse.data, size**2).reshape(size, size)
    is_whole = size == len(w.rows)
    names = w.by_id.index if is_whole else None
    table = pd.DataFrame(np.where(cells > 0, cells, np.nan), names, names)
    unit = "Region" if is_whole else "Block of regions"
    label = "Weight" if is_whole else "Sum of weights"
    axes: dict[str, Any] = {"xlabel": f"{unit}, from west to east", "ylabel": unit}
    return heat_map(table, f"W = {w.recipe}", label, height=640, **axes)


KINDS: dict[type, Any] = {
    Regions: {"map": region_map},
    Weights: {
        "links": links,
        "neighbours": partial(_statistic_map, "neighbours", "Neighbours"),
        "column_sum": partial(_statistic_map, "column_sum", "Column sum"),
        "centrality": partial(_statistic_map, "centrality", "Centrality"),
        "row": row_map,
        "lag": lag_map,
        "moran": moran_plot,
        "decay": decay,
        "matrix": matrix,
    },
}
