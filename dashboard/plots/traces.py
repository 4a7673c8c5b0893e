"""One plain curve that follows a drag, with a place marked along it and a level across."""

import numpy as np
import pandas as pd
from bokeh import models

from whichw.plotting import BLUE, GREY

from .base import chart, fit_range, send


class TracePlot:
    """Draws a Series along its index."""

    def __init__(self, height: int) -> None:
        self.figure = plot = chart(height=height, name="traces plot")
        self._points = models.ColumnDataSource({"x": [], "y": []}, name="traces")
        self._here, self._level = (models.ColumnDataSource({axis: []}) for axis in "xy")
        plot.vspan(x="x", source=self._here, line_color=GREY, line_width=12, line_alpha=0.2)
        plot.hspan(y="y", source=self._level, line_color=GREY, line_width=2, line_dash="dashed")
        plot.line("x", "y", source=self._points, color=BLUE, line_width=2)
        points = plot.scatter("x", "y", source=self._points, color=BLUE, size=6)
        tooltips = [("At", "@x{0,0.[000]}"), ("Value", "@y{0,0.[000]}")]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips))

    def draw(self, values: pd.Series, here: float | None, level: float | None) -> None:
        """Show the values, shade x = ``here``, and draw a dashed line at y = ``level``."""
        x, levels = values.index.to_numpy(float), [] if level is None else [level]
        send(self._points, np.float64, x=x, y=values)
        send(self._here, x=[] if here is None else [here])
        send(self._level, np.float64, y=levels)
        is_count = bool((x % 1 == 0).all())  # which needs room for a few whole ticks
        fit_range(self.figure.x_range, np.append(x, x[0] + 4) if is_count else x, 0.04)
        fit_range(self.figure.y_range, [*values, *levels])
        self.figure.xaxis.axis_label = values.index.name
