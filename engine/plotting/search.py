"""The figures of a search: its surface, the decay curves that it allows, and its bootstrap."""

from itertools import product
from typing import Any

import holoviews as hv
import numpy as np
from contourpy import contour_generator
from matplotlib.ticker import LogLocator
from scipy import ndimage

from ..errors import InputError
from ..numerics.arrays import Floats
from ..selection.search.confidence_set import ConfidenceSet
from ..selection.search.result import Search
from ..selection.search.search_space import SearchAxis
from ..weighting.on_map import decay_curves
from ..weighting.recipe import part_at
from .colours import BLUE, GREY, ORANGE
from .style import chart, legend_entry, style

_MOST_CURVES = 60
_GAP = np.full((1, 2), np.nan)  # lifts the pen between two pieces of one line


def _log_axis(axis: str, low: float, high: float) -> dict[str, Any]:
    """Give the options of a logarithmic "x" or "y" axis, with ticks at 1, 2 and 5 if they fit."""
    values = LogLocator(subs=(1, 2, 5)).tick_values(low, high)
    ticks = [(value, f"{value:,g}") for value in values if low <= value <= high]
    options = {f"log{axis}": True, f"{axis}lim": (low, high)}
    return options | {f"{axis}ticks": ticks} if 3 <= len(ticks) <= 9 else options


def _drops(found: Search) -> tuple[list[Floats], Floats]:
    """Give the grid, and how far each score lies below the best. NaN means that a W has no fit."""
    objective = found.best.objective
    grids = objective.grids
    if not found.space.is_smooth:  # with the finer steps around the top
        grids = [sorted({*grids[0], *(point[0] for point in objective.scores)})]
    values = objective.known(grids)
    # A node that is still to come takes the score of the nearest known one.
    nearest = ndimage.distance_transform_edt(np.isnan(values), None, False, True)
    failed = np.reshape([point in objective.failures for point in product(*grids)], values.shape)
    values = np.where(failed, np.nan, values[tuple(nearest)])
    top = np.nanmax(values, initial=objective.value(found.best.point))
    values = np.fmax.reduce(values, axis=tuple(range(2, len(grids))))
    return [np.array(grid) for grid in grids[:2]], top - values


def surface(found: Search, zoom: bool = False) -> Any:
    """Draw the criterion over two parameters, or along one. ``zoom`` frames the confidence set.

    Of three or more, it shows the first two, with the best of the grid along the others.
    """
    unit, options = found.weights.regions.unit, [axis.option for axis in found.space.axes]
    labels = [f"{o.label}, {unit}" if o.unit == "distance" else o.label for o in options]
    score = "Log-likelihood" if found.criterion == "likelihood" else "−(n/2)·ln SSR"
    layers, axes = _heat_map(found, zoom) if len(labels) > 1 else _profile(found, zoom)
    xlabel, ylabel, *_ = *labels[:2], f"{score}, less the best"
    return chart(layers, f"{score} of each W", xlabel, ylabel, height=420, **axes)


def _star(point: tuple[float, ...]) -> Any:
    star = hv.Points([point], label="best")
    return style(star, marker="star", size=17, fill_color="white", line_color="black")


def _edges(axis: SearchAxis, grid: Floats) -> Floats:
    """Give the edges of the cells around the nodes of an axis's grid."""
    half_step = 0.5 / (len(grid) - 1)
    return axis.value(np.linspace(-half_step, 1 + half_step, len(grid) + 1))


def _limits(name: str, axis: SearchAxis, low: float, high: float) -> dict[str, Any]:
    return _log_axis(name, low, high) if axis.is_log else {f"{name}lim": (low, high)}


def _outline(region: ConfidenceSet) -> Floats:
    # A filled contour, so that the outline closes along the ends of the range.
    drops = np.nan_to_num(region.top - region.values.T, nan=10 * region.drop)
    contours: Any = contour_generator(
        region.grids[0], region.grids[1], drops, fill_type="OuterOffset"
    )
    pieces = zip(*contours.filled(-1, region.drop), strict=True)
    rings = [ring for points, offsets in pieces for ring in np.split(points, offsets[1:-1])]
    return np.vstack([_GAP, *(part for ring in rings for part in (ring, _GAP))])


def _heat_map(found: Search, zoom: bool) -> tuple[list[Any], dict[str, Any]]:
    (grids, drops), region = _drops(found), found.best.confidence_set
    first, second = found.space.axes[:2]
    region = None if region and region.is_scattered else region
    across, up = _edges(first, grids[0]), _edges(second, grids[1])
    i, j = np.nonzero(np.isfinite(drops))
    # A logarithm, so that the top is not one flat colour beside a deep corner.
    shades = np.log1p(drops[i, j])
    # A grid over three or more parameters is coarse, and may come nowhere near the top.
    lowest = float(shades.min()) if len(found.space.axes) > 2 and shades.size else 0
    columns = across[i], up[j], across[i + 1], up[j + 1], shades, grids[0][i], grids[1][j]
    cells = style(
        hv.Rectangles((*columns, drops[i, j]), vdims=["shade", "h", "k", "drop"]),
        color="shade",
        line_width=0,
        cmap="viridis_r",
        clim=(lowest, float(shades.max(initial=0)) or 1),
        colorbar=True,
        clabel="ln(1 + drop below the best)",
        hover_tooltips=[
            ("Values", "@h{0,0.[000]}, @k{0.[00]}"),
            ("Below the best", "@drop{0,0.0}"),
        ],
    )
    layers = [cells]
    for label, points, colour in (
        ("95% region", _outline(region) if region else [], "#d62f8f"),
        ("Gauss-Newton steps", list(found.best.path), ORANGE),
    ):
        if len(points):
            layers.append(style(hv.Curve(points), color="white", line_width=4))
            layers.append(style(hv.Curve(points, label=label), color=colour, line_width=2))
    if found.best.path:
        layers.append(
            style(hv.Points(list(found.best.path)), color=ORANGE, line_color="white", size=7)
        )
    x, y = region.grids if zoom and region else (across, up)
    axes = _limits("x", first, x[0], x[-1]) | _limits("y", second, y[0], y[-1])
    return [*layers, _star(found.best.point[:2])], axes


def _profile(found: Search, zoom: bool) -> tuple[list[Any], dict[str, Any]]:
    ((x,), drops), region = _drops(found), found.best.confidence_set
    (axis,), depth = found.space.axes, float(np.nanmax(drops, initial=0))
    left, right = axis.value(np.array([-0.02, 1.02]))
    layers = []
    if region:
        band = hv.Rectangles([(left, -region.drop, right, 0)])
        label = "95% interval" if found.space.is_smooth else "plausible"
        layers += [style(band, color=BLUE, alpha=0.2, line_width=0), legend_entry(label, "#a9cce7")]
        depth = 4 * region.drop if zoom else max(depth, region.drop)
    tooltips = [("Value", "@x{0,0.[000]}"), ("Less the best", "@y{0,0.00}")]
    layers += [
        style(hv.Curve((x, -drops)), color=BLUE, line_width=2),
        style(hv.Scatter((x, -drops)), color=BLUE, size=5, hover_tooltips=tooltips),
        _star((*found.best.point, 0)),
    ]
    axes = _limits("x", axis, left, right)
    return layers, axes | {"ylim": (-1.08 * (depth or 1), 0.08 * (depth or 1))}


def decay(found: Search) -> Any:
    """Draw the weight by distance under the best W, and under others in its confidence set."""
    space, region, regions = found.space, found.best.confidence_set, found.weights.regions
    if part_at(space.template, space.path).family.decay is None:
        raise InputError("This family does not go by distance, so it has no decay curve.")
    spacing = regions.space.nearby.spacing
    distances = np.geomspace(spacing / 10, 20 * spacing, 120)

    def curve_at(point: Any) -> Floats:
        ((_, weights),) = decay_curves(part_at(space.recipe(point), space.path), distances, spacing)
        return np.vstack([np.column_stack([distances, weights]), _GAP])

    layers = [style(hv.Curve(curve_at(found.best.point), label="best"), color=BLUE, line_width=3)]
    if region:
        points = region.points(region.drop)
        picks = np.linspace(0, len(points) - 1, min(len(points), _MOST_CURVES)).astype(int)
        allowed = hv.Curve(np.vstack(list(map(curve_at, points[picks]))))
        layers.insert(0, style(allowed, color=BLUE, alpha=0.3, line_width=1))
        layers.append(legend_entry("also allowed", f"{BLUE}66"))
    axis = _log_axis("x", distances[0], distances[-1])
    title, label = "Decay with distance", f"Distance, {regions.unit}"
    return chart(layers, title, label, "Weight", ylim=(0, 1.08), **axis)


def bootstrap(found: Search) -> Any:
    """Draw what the search gains on the data, beside its gains on draws with no dependence."""
    if (ratios := found.likelihood_ratios) is None:
        raise InputError("This search has no bootstrap. Leave surface and bootstrap as they are.")
    counts, edges = np.histogram(ratios[1:], 16)
    bars = hv.Histogram((edges, counts), label="no dependence")
    observed = hv.Curve([(ratios[0], 0), (ratios[0], counts.max())], label="your data")
    layers = [style(bars, fill_color=GREY, line_width=0), style(observed, color=BLUE, line_width=3)]
    label = "Gain from the best W over none (2 × score)"
    title = "Would noise have given as much?"
    return chart(layers, title, label, f"Draws, of {len(ratios) - 1}", padding=(0.04, (0, 0.1)))


KINDS = {Search: {"surface": surface, "decay": decay, "bootstrap": bootstrap}}
