"""The figures of a simulation: error curves, a heat map, and sampling distributions."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..experiments.registry import AXES
from ..experiments.report import SimulationReport, value_text
from ..numerics.arrays import Floats
from .charts import heat_map
from .colours import BLUE, GREY, ORANGE
from .palettes import CATEGORIES
from .style import chart, style, zero_line

Simulation = xr.Dataset | SimulationReport
Point = Mapping[str, object]
"""A value on some of the axes of the sweep."""

_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "star")
_AIMS = {"coverage": 95.0, "mean": np.nan, "median": np.nan}  # the other measures aim at 0
_SIZES = ("rmse", "mae", "median_error")
_BINS, _MOST_OUTLINES, _LETTERS_A_LINE = 30, 4, 60


def _report_of(simulation: Simulation) -> SimulationReport:
    return SimulationReport(simulation) if isinstance(simulation, xr.Dataset) else simulation


def _colour(number: int) -> str:
    return CATEGORIES[number % len(CATEGORIES)]


def _axis_title(axis: str) -> str:
    return "" if axis == "case" else AXES[axis].label


def _rotation(labels: Sequence[str]) -> int:
    return 25 if sum(map(len, labels)) > _LETTERS_A_LINE else 0


def _limits(values: Any) -> tuple[float, float]:
    known = np.asarray(values, float)[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1
    return float(low - margin), float(high + margin)


def error_curves(
    simulation: Simulation,
    quantity: str | None = None,
    measure: str | None = None,
    at: Point | None = None,
) -> Any:
    """Draw each estimator's measure along the first axis, with its 95% Monte Carlo error.

    Values stand at even steps, the i-th at x = i. ``at`` picks the value of the second axis, and
    shades one of the first.
    """
    report = _report_of(simulation)
    part = report.select(quantity, measure, None, at)
    axis, steps = next(iter(report.axes.items()), ("case", [""]))
    scale, names = 100 if part.is_share else 1, report.estimators_of(part.quantity)
    values = scale * report.curves(part, part.measure)
    margins = scale * 1.96 * np.nan_to_num(report.curves(part, f"{part.measure}_se"))
    low, high = values - margins, values + margins
    if part.is_share:
        low, high = np.clip([low, high], 0, 100)
    elif part.measure in _SIZES:
        low = np.maximum(low, 0)
    aim, layers = _AIMS.get(part.measure, 0.0), []
    if at and axis in at:
        shade = hv.VSpan(part.place[0] - 0.15, part.place[0] + 0.15)
        layers.append(style(shade, fill_color=GREY, fill_alpha=0.18, line_width=0))
    if not np.isnan(aim):
        layers.append(zero_line(aim))
    for j, (estimator, name) in enumerate(names.items()):
        number = report.design.estimators.index(estimator)  # it keeps its colour in every figure
        x, colour = np.arange(len(steps), dtype=float), _colour(number)
        if axis == "case":  # cases have no order, so each gets a whisker
            x += (j - (len(names) - 1) / 2) * min(0.15, 0.7 / len(names))
            whiskers = hv.Segments((x, low[:, j], x, high[:, j]), ["x", "y", "x1", "y1"])
            layers.append(style(whiskers, color=colour, line_width=2))
        else:
            band = hv.Area((x, low[:, j], high[:, j]), vdims=["y", "y2"])  # it breaks at NaN
            layers.append(style(band, color=colour, alpha=0.18, line_width=0))
            layers.append(style(hv.Curve((x, values[:, j])), color=colour, line_width=2))
        columns = x, values[:, j], margins[:, j], [name] * len(x)
        dots = hv.Scatter(columns, "x", ["y", "margin", "name"], label=name)
        tooltips = [("Estimator", "@name"), ("Value", "@y ± @margin")]
        marker = _MARKERS[number % len(_MARKERS)]
        layers.append(style(dots, color=colour, marker=marker, size=8, hover_tooltips=tooltips))
    # A few wild samples can make a band so wide that it would flatten every curve.
    spare = np.nanmax(np.abs(values), initial=0) / 4
    shown = np.append([np.maximum(low, values - spare), np.minimum(high, values + spare)], aim)
    labels, longest = list(map(value_text, steps)), max(map(len, names.values()))
    columns_of_legend = max(80 // (longest + 6), 1)
    return chart(
        layers,
        ", for ".join(
            filter(None, [report.quantities[part.quantity], report.where(part.place, 1)])
        ),
        _axis_title(axis),
        report.measures_of(part.quantity)[part.measure] + (" (%)" if part.is_share else ""),
        f"{'Whiskers' if axis == 'case' else 'Bands'} are 95% Monte Carlo errors.",
        height=365 + 24 * ((len(names) - 1) // columns_of_legend),
        legend_cols=columns_of_legend,
        xlim=(-0.5, len(steps) - 0.5),
        ylim=_limits(shown),
        xticks=list(enumerate(labels)),
        xrotation=_rotation(labels),
    )


def error_map(
    simulation: Simulation,
    quantity: str | None = None,
    measure: str | None = None,
    estimator: str | None = None,
    at: Point | None = None,
) -> Any:
    """Draw one estimator's measure over both axes of the sweep. ``at`` outlines a cell."""
    report = _report_of(simulation)
    if len(report.axes) != 2:
        raise InputError('A heat map needs a sweep with two axes. Draw the kind "errors".')
    part = report.select(quantity, measure, estimator, at)
    names = report.estimators_of(part.quantity)
    values = report.grid(part.quantity, part.measure)[..., list(names).index(part.estimator)].T
    across, up = (list(map(value_text, steps)) for steps in report.axes.values())
    xlabel, ylabel = map(_axis_title, report.axes)
    figure = heat_map(
        pd.DataFrame(100 * values if part.is_share else values, up, across),
        f"{report.quantities[part.quantity]}: {names[part.estimator]}",
        report.measures_of(part.quantity)[part.measure],
        palette="viridis_r",
        xlabel=xlabel,
        ylabel=ylabel,
        xrotation=_rotation(across),
        invert_yaxis=False,
        height=270,
    )
    layers = list(figure)
    if len(across) <= 16 and len(up) <= 14:
        middle = np.mean(_limits(values))
        for ink, where in (("black", values <= middle), ("white", values > middle)):
            texts = hv.Labels((*np.nonzero(where)[::-1], list(map(part.text, values[where]))))
            layers.append(style(texts, text_color=ink, text_font_size="11px"))
    if at:
        layers.append(style(hv.Box(*part.place, 1), color=ORANGE, line_width=3))
    return figure.clone(layers)


def distributions(
    simulation: Simulation,
    quantity: str | None = None,
    estimator: str | None = None,
    at: Point | None = None,
) -> Any:
    """Draw one estimator's estimates at one point, with the truth and the others' outlines."""
    report = _report_of(simulation)
    part = report.select(quantity, None, estimator, at)
    names, label = report.estimators_of(part.quantity), report.quantities[part.quantity]
    drawn = dict.fromkeys([part.estimator, *(names if len(names) <= _MOST_OUTLINES else ())])
    return histograms(
        {names[each]: report.draws(part, each) for each in drawn},
        " at ".join(filter(None, [label, report.where(part.place)])),
        label,
        ("Truth", float(report.grid(part.quantity, "truth")[part.place][0])),
        [report.design.estimators.index(each) for each in drawn],
        tail=0.25,
    )


def histograms(
    samples: Mapping[str, Floats],
    title: str,
    xlabel: str,
    mark: tuple[str, float],
    colours: Sequence[int] = range(len(CATEGORIES)),
    tail: float = 0.02,
) -> Any:
    """Draw the first sample filled in and the others as outlines, with a named vertical line.

    The bins hold that line and all but 2% at each end of the first sample. Of the others, they
    may leave out the share ``tail`` at each end.
    """
    ends = [
        np.quantile(each, [tail, 1 - tail] if place else [0.02, 0.98])
        for place, each in enumerate(samples.values())
        if len(each)
    ]
    edges = np.linspace(*_limits(_limits(np.append(ends, mark[1]))), _BINS + 1)
    layers: list[Any] = []
    outside, top = 0, 1.0
    for (name, sample), number in zip(samples.items(), colours, strict=False):
        counts = np.histogram(sample, edges)[0]
        shares = 100 * counts / max(len(sample), 1)
        outside, top = outside + len(sample) - int(counts.sum()), max(top, 1.06 * shares.max())
        if layers:
            steps = hv.Curve((edges.repeat(2)[1:-1], shares.repeat(2)), label=name)
            layers.append(style(steps, color=_colour(number), line_width=1.5))
        else:
            bars = hv.Histogram((edges, shares), vdims="y", label=name)
            layers.append(style(bars, fill_color=_colour(number), fill_alpha=0.55, line_width=0))
    if not np.isnan(mark[1]):
        line = hv.Curve([(mark[1], 0), (mark[1], top)], label=mark[0])
        layers.append(style(line, color=GREY, line_width=3, line_dash="dashed"))
    xlabel += f" ({outside:,} off the scale)" if outside else ""
    limits: dict[str, Any] = {"xlim": (edges[0], edges[-1]), "ylim": (0, top)}
    return chart(layers, title, xlabel, "Samples (%)", legend_cols=3, **limits)


def line_chart(
    title: str, values: pd.Series, here: float | None, level: tuple[str, float] | None
) -> Any:
    """Draw a Series along its index, with a named level, and a shade at x = ``here``."""
    data = values.index, values
    layers = [] if here is None else [style(hv.VLine(here), color=GREY, alpha=0.2, line_width=12)]
    layers += [style(hv.Curve(data), color=BLUE), style(hv.Scatter(data), color=BLUE, size=6)]
    if level:
        line = hv.Curve([(x, level[1]) for x in _limits(values.index)], label=level[0])
        layers.append(style(line, color=GREY, line_dash="dashed"))
    return chart(layers, title, values.index.name, values.name, xlim=_limits(values.index))


def marked_matrix(table: pd.DataFrame, row: str) -> Any:
    """Draw a matrix of weights with its zeros blank, and outline one row."""
    labels: dict[str, Any] = {
        "xlabel": "Column: which neighbour",
        "ylabel": "Row: whose neighbours",
    }
    labels |= {"xticks": [(0, "")], "yticks": [(0, "")], "limits": (0, table.max(axis=None))}
    figure = heat_map(table.where(table > 0), "The matrix W", "Weight", **labels)
    place = list(table.index).index(row)
    outline = hv.Bounds((-0.5, place - 0.5, len(table) - 0.5, place + 0.5))
    return figure.clone([*figure, style(outline, color=ORANGE, line_width=1.5)])


_FIGURES = {"errors": error_curves, "heat_map": error_map, "distribution": distributions}
KINDS = {xr.Dataset: _FIGURES, SimulationReport: _FIGURES}
