"""What all the figures share."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, Range1d
from bokeh.plotting import figure
from numpy.typing import ArrayLike

CHART_HEIGHT = 178


def chart(x_label: str = "", tools: str = "", **params: Any) -> Any:
    plot: Any = figure(
        height=CHART_HEIGHT,
        sizing_mode="stretch_width",
        outline_line_color=None,
        x_range=Range1d(start=1, end=10),
        y_range=Range1d(start=0, end=1),
        x_axis_label=x_label,
        toolbar_location=None,
        min_border=4,
        min_border_right=12,
        tools=tools,
        **params,
    )
    plot.axis.minor_tick_line_color = None
    plot.yaxis.ticker.desired_num_ticks = 4
    plot.xaxis.formatter = plain_numbers()
    plot.xgrid.visible = False
    return plot


def plain_numbers() -> CustomJSTickFormatter:
    """0.5, 10 and 1,000, where a log axis would show powers of ten."""
    return CustomJSTickFormatter(
        code="return tick.toLocaleString('en', {maximumSignificantDigits: 6}).replace('-', '−')"
    )


def set_range(axis_range: Any, start: float, end: float) -> None:
    if (axis_range.start, axis_range.end) != (start, end):
        axis_range.update(start=start, end=end, reset_start=start, reset_end=end)


def set_log_range(plot: Any, start: float, end: float) -> None:
    """Set a logarithmic x axis, with round ticks that do not crowd."""
    if (plot.x_range.start, plot.x_range.end) == (start, end):
        return
    set_range(plot.x_range, start, end)
    decades = np.log10(end / start)
    steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 2.8 else (1,)
    powers = range(int(np.floor(np.log10(start))), int(np.ceil(np.log10(end))) + 1)
    plot.xaxis.ticker = [step * 10.0**power for power in powers for step in steps]


def send(source: ColumnDataSource, dtype: Any = np.float32, **columns: ArrayLike) -> None:
    """Send the columns that changed, and no others."""
    data: Any = source.data
    arrays = {name: np.asarray(values, dtype) for name, values in columns.items()}
    changed = {
        name: values
        for name, values in arrays.items()
        if name not in data or not np.array_equal(data[name], values, equal_nan=True)
    }
    if changed:
        data.update(changed)
