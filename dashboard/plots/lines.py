"""A few curves along a share from 0 to 1, with the slider's place."""

from collections.abc import Mapping

import numpy as np
from bokeh import models

from ..theme import ORANGE
from .base import chart, fit_range, plain_numbers, send, set_range


class LinesPlot:
    def __init__(self, name: str, label: str, lines: Mapping[str, tuple[str, str]]) -> None:
        """``lines`` gives each column its title and its colour."""
        self.figure = plot = chart(label, height=250)
        self._columns, plot.yaxis.formatter = list(lines), plain_numbers()
        set_range(plot.x_range, -0.03, 1.03)
        self._source = models.ColumnDataSource({k: [] for k in ("x", *lines)}, name=name)
        self._here = models.ColumnDataSource({"x": []})
        plot.vspan(x="x", source=self._here, line_color=ORANGE, line_dash="dotted", line_width=2)
        for column, (_, colour) in lines.items():
            plot.line("x", column, source=self._source, color=colour, line_width=2)
            points = plot.scatter("x", column, source=self._source, color=colour, size=5)
        tooltips = [(title, f"@{column}{{0.000}}") for column, (title, _) in lines.items()]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips, mode="vline"))

    def draw(self, points: Mapping[float, Mapping[str, float]], here: float | None) -> None:
        x = sorted(points)
        columns = {name: [points[at].get(name, np.nan) for at in x] for name in self._columns}
        send(self._source, np.float64, x=x, **columns)
        send(self._here, x=[] if here is None else [here])
        fit_range(self.figure.y_range, list(columns.values()))
