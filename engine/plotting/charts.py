"""Charts that several topics share: the forest plot, the heat map and a curve with its band."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from .colours import BLUE, SEQUENTIAL
from .palettes import CATEGORIES
from .style import chart, legend_entry, style, zero_line

_MOST_CELLS = 10_000  # past which a heat map is an image
_MOST_LABELS = 60


def forest(
    table: pd.DataFrame,
    title: str,
    xlabel: str = "Estimate",
    *,
    reference: float | None = 0.0,
    **options: Any,
) -> Any:
    """Draw estimates with their intervals, one label to a line, from the top down.

    ``table`` is indexed by label, with columns ``estimate``, ``lower`` and ``upper``. With a column
    ``group``, a label may repeat, and each group has a colour and an entry in the legend. The i-th
    label stands at y = i. ``options`` go to `chart`.
    """
    lines, labels = pd.factorize(table.index)
    codes, groups = pd.factorize(table.get("group", pd.Series("", table.index)))
    rows = table[["estimate", "lower", "upper"]].astype(float).replace([np.inf, -np.inf], np.nan)
    rows = rows.reset_index(drop=True).assign(
        line=lines + (codes - (len(groups) - 1) / 2) * 0.6 / max(len(groups), 1),
        name=[str(label) for label in table.index],
    )
    tooltips = [("Name", "@name"), ("Estimate", "@estimate"), ("Interval", "@lower to @upper")]
    layers = []
    for code, group in enumerate(groups):
        own, colour = rows[codes == code], CATEGORIES[code % len(CATEGORIES)]
        ends = own.lower, own.line, own.upper, own.line
        bars = hv.Segments(ends, ["estimate", "line", "upper", "end"])
        dots = hv.Points(own, ["estimate", "line"], ["name", "lower", "upper"], label=str(group))
        layers.append(style(bars, color=colour, line_width=2))
        layers.append(style(dots, color=colour, size=7, hover_tooltips=tooltips))
    known = rows[["estimate", "lower", "upper"]].stack().dropna().tolist()
    if reference is not None:
        layers.append(zero_line(reference, is_vertical=True))
        known.append(reference)
    low, high = min(known, default=0.0), max(known, default=0.0)
    margin = 0.05 * (high - low) or 1.0
    defaults: dict[str, Any] = {
        "height": 130 + len(labels) * (14 + 8 * len(groups)),
        "xlim": (low - margin, high + margin),
        "ylim": (-0.5, len(labels) - 0.5),
        "yticks": list(enumerate(labels)),
        "invert_yaxis": True,
    }
    return chart(layers, title, xlabel, **defaults | options)


def heat_map(
    table: pd.DataFrame,
    title: str,
    label: str,
    *,
    palette: str | Sequence[str] = SEQUENTIAL,
    limits: tuple[float, float] | None = None,
    **options: Any,
) -> Any:
    """Draw a table as coloured cells, with a colour bar called ``label``. NaN is left blank.

    The cell of row i and column j is centred on x = j and y = i, with the first row at the top,
    so rounding a tap's coordinates gives its place. ``options`` go to `chart`.
    """
    values, (height, width) = table.to_numpy(float), table.shape
    if values.size > _MOST_CELLS:
        cells = hv.Image((np.arange(width), np.arange(height), values), vdims="value")
        own: dict[str, Any] = {"hover_tooltips": [(label, "@image")]}
    else:
        i, j = np.nonzero(np.isfinite(values))
        names = [np.array([str(name) for name in axis], object) for axis in table.axes]
        columns = j - 0.5, i - 0.5, j + 0.5, i + 0.5, values[i, j], names[0][i], names[1][j]
        cells = hv.Rectangles(columns, vdims=["value", "row", "column"])
        tooltips = [("Row", "@row"), ("Column", "@column"), (label, "@value")]
        own = {"color": "value", "line_width": 0, "hover_tooltips": tooltips}
    if limits is not None:
        own["clim"] = limits
    style(cells, cmap=palette, colorbar=True, clabel=label, **own)
    defaults: dict[str, Any] = {
        "height": int(np.clip(14 * height + 200, 300, 800)),
        "xlim": (-0.5, width - 0.5),
        "ylim": (-0.5, height - 0.5),
        "invert_yaxis": True,
        "show_grid": False,
    }
    if width <= _MOST_LABELS:
        defaults |= {"xticks": list(enumerate(table.columns)), "xrotation": 90}
    if height <= _MOST_LABELS:
        defaults["yticks"] = list(enumerate(table.index))
    return chart([cells], title, **defaults | options)


def interval_curve(table: pd.DataFrame, title: str, ylabel: str, **options: Any) -> Any:
    """Draw the column ``estimate`` against the index, in a band from ``lower`` to ``upper``.

    The index's name labels the x axis. ``options`` go to `chart`.
    """
    x, layers = table.index.to_numpy(float), []
    if (table.lower < table.upper).any():
        band = hv.Area((x, table.lower, table.upper), vdims=["y", "upper"])
        layers += [
            style(band, color=BLUE, alpha=0.2, line_width=0),
            legend_entry("95% interval", f"{BLUE}33"),
        ]
    layers.append(style(hv.Curve((x, table.estimate), label="Estimate"), color=BLUE, line_width=2))
    layers.append(style(hv.Scatter((x, table.estimate)), color=BLUE, size=5))
    options.setdefault("padding", 0.04)
    return chart(layers, title, str(table.index.name), ylabel, **options)
