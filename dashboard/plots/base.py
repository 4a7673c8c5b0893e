"""What the Bokeh figures that follow a drag share."""

from typing import Any

import numpy as np
from bokeh.core.serialization import Serializable, Serializer
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, Range1d
from bokeh.plotting import figure
from numpy.typing import ArrayLike

CHART_HEIGHT = 178
_LOG_STEPS = {  # the ticks within a decade, for an axis of up to so many decades
    0.35: (1, 1.1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9),
    0.9: (1, 1.5, 2, 3, 5, 7),
    2.2: (1, 2, 5),
    2.8: (1, 3),
    np.inf: (1,),
}


def chart(x_label: str = "", tools: str = "", height: int = CHART_HEIGHT, **params: Any) -> Any:
    """Make a small Bokeh figure whose ranges the caller sets."""
    plot: Any = figure(
        height=height,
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
    """Format ticks as 0.5, 10 and 1,000, where a log axis would show powers of ten."""
    return CustomJSTickFormatter(
        code="return tick.toLocaleString('en', {maximumSignificantDigits: 6}).replace('-', '−')"
    )


def set_range(axis_range: Any, start: float, end: float) -> None:
    """Set an axis's ends, sending nothing if they are the same."""
    if (axis_range.start, axis_range.end) != (start, end):
        axis_range.update(start=start, end=end, reset_start=start, reset_end=end)


def fit_range(axis_range: Any, values: ArrayLike, margin: float = 0.08) -> None:
    """Span the values that are known, with a share of that span to spare at each end."""
    known = np.asarray(values, float)
    if len(known := known[np.isfinite(known)]):
        low, high = float(known.min()), float(known.max())
        spare = margin * (high - low) or 0.05 * abs(high) or 1
        set_range(axis_range, low - spare, high + spare)


def set_log_range(plot: Any, start: float, end: float, along: str = "x") -> None:
    """Set a logarithmic axis, with round ticks that do not crowd."""
    axis_range = getattr(plot, f"{along}_range")
    if (axis_range.start, axis_range.end) == (start, end):
        return
    set_range(axis_range, start, end)
    decades = np.log10(end / start)
    steps = next(steps for most, steps in _LOG_STEPS.items() if decades < most)
    powers = range(int(np.floor(np.log10(start))), int(np.ceil(np.log10(end))) + 1)
    ticks = [step * 10.0**power for power in powers for step in steps]
    getattr(plot, f"{along}axis").ticker = ticks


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


class Packed(Serializable):
    """An array for one cell of a column, which travels compressed."""

    def __init__(self, values: ArrayLike, dtype: Any) -> None:
        self._values = np.asarray(values, dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packed) and np.array_equal(self._values, other._values)

    def to_serializable(self, serializer: Serializer) -> Any:
        return Serializer(deferred=False).encode(self._values)
