"""A figure along a slider's range, with its interval and the slider's own place."""

from collections.abc import Mapping

import numpy as np
from bokeh import models

from whichw.fitting import Interval
from whichw.plotting import BLUE, ORANGE

from .base import chart, fit_range, plain_numbers, send, set_log_range

_GAP = Interval(np.nan, np.nan, np.nan)


class CurvePlot:
    """A line with a band, and a mark."""

    def __init__(self, is_logarithmic: bool, name: str = "") -> None:
        self._is_logarithmic = is_logarithmic
        scale = "log" if is_logarithmic else "linear"
        name = name or scale
        self.figure = plot = chart(x_axis_type=scale, name=f"{name} curve plot")
        plot.yaxis.formatter = plain_numbers()
        self._points = models.ColumnDataSource({"x": [], "y": []}, name=f"{name} curve")
        self._band = models.ColumnDataSource({"x": [], "lower": [], "upper": []})
        self._here = models.ColumnDataSource({"x": [], "y": []}, name=f"{name} marker")
        plot.varea("x", "lower", "upper", source=self._band, color=BLUE, alpha=0.18)
        plot.line("x", "y", source=self._points, color=BLUE, line_width=2)
        points = plot.scatter("x", "y", source=self._points, color=BLUE, size=4)
        plot.vspan(x="x", source=self._here, line_color=ORANGE, line_dash="dotted")
        plot.scatter("x", "y", source=self._here, color=ORANGE, size=10)
        tooltips = [("Slider", "@x{0,0.[000]}"), ("Value", "@y{0,0.[0000]}")]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips))

    def draw(self, points: Mapping[float, Interval | None], span: list[float], label: str) -> None:
        """Draw the points, on an x axis that covers ``span``. None breaks the line."""
        low, high = min(span), max(span)
        if self._is_logarithmic:
            set_log_range(self.figure, low / 1.08, high * 1.08)
        else:
            fit_range(self.figure.x_range, span, 0.03)
        self.figure.xaxis.axis_label = label
        x = np.array(sorted(points))
        y, lower, upper = np.reshape([points[value] or _GAP for value in x], (-1, 3)).T
        send(self._points, np.float64, x=x, y=y)
        known = ~np.isnan(y)
        fit_range(self.figure.y_range, [lower, upper], 0.1)
        send(self._band, np.float64, x=x[known], lower=lower[known], upper=upper[known])

    def mark(self, x: float | None, y: float | None) -> None:
        """Mark where the slider stands, with a dot if the value there is known."""
        here = {"x": [], "y": []} if x is None else {"x": [x], "y": [np.nan if y is None else y]}
        send(self._here, np.float64, **here)
