"""A few plain curves, with a place marked along them and a level across."""

import numpy as np
from bokeh import models

from ..pages.learn.work import Curves
from ..theme import GREY
from .base import chart, fit_range, send
from .errors import colour_of, formatter_for


class TracesPlot:
    def __init__(self, height: int, is_share: bool) -> None:
        self.figure = plot = chart(height=height, name="traces plot")
        plot.yaxis.formatter = formatter_for(is_share)
        self._lines = models.ColumnDataSource({"x": [], "y": [], "colour": []})
        self._points = models.ColumnDataSource({"x": [], "y": [], "colour": []}, name="traces")
        self._here, self._level = (models.ColumnDataSource({axis: []}) for axis in "xy")
        plot.vspan(x="x", source=self._here, line_color=GREY, line_width=12, line_alpha=0.2)
        plot.hspan(y="y", source=self._level, line_color=GREY, line_width=2, line_dash="dashed")
        plot.multi_line("x", "y", source=self._lines, color="colour", line_width=2)
        points = plot.scatter("x", "y", source=self._points, color="colour", size=6)
        tooltips = [("At", "@x{0,0.[000]}"), ("Value", "@y{0,0.[000]}")]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips))

    def draw(self, curves: Curves) -> None:
        lines, x = list(curves.lines.values()), curves.x
        colours = [colour_of(number) for number in range(len(lines))]
        self._lines.data = {"x": [x] * len(lines), "y": lines, "colour": colours}
        self._points.data = {
            "x": np.tile(x, len(lines)),
            "y": np.concatenate(lines),
            "colour": np.repeat(colours, len(x)).tolist(),
        }
        levels = [curves.level[1]] if curves.level else []
        send(self._here, x=[] if curves.here is None else [curves.here])
        send(self._level, np.float64, y=levels)
        is_count = bool((x % 1 == 0).all())
        fit_range(self.figure.x_range, np.append(x, x[0] + 4 * is_count), 0.04)
        fit_range(self.figure.y_range, [*np.concatenate(lines), *levels, *[0] * curves.is_share])
        self.figure.xaxis.axis_label = curves.across
