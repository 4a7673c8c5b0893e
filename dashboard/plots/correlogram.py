"""Moran's I of the residuals, ring by ring, inside its envelope."""

import numpy as np
import pandas as pd
from bokeh import models

from ..theme import BLUE, GREY, ORANGE
from .base import chart, fit_range, label_ticks, plain_numbers, send, set_range

_COLUMNS = ("x", "moran", "lower", "upper", "outside")


class CorrelogramPlot:
    def __init__(self, name: str) -> None:
        self.figure = plot = chart(height=245)
        plot.yaxis.axis_label, plot.yaxis.formatter = "Moran's I", plain_numbers()
        self._source = source = models.ColumnDataSource(
            {k: [] for k in _COLUMNS}, name=f"rings by {name}"
        )
        plot.vbar("x", 1, "upper", "lower", source=source, color=BLUE, alpha=0.18, line_color=None)
        plot.hspan(y=[0], line_color=GREY)
        plot.line("x", "moran", source=source, color=BLUE, line_width=2)
        points = plot.scatter("x", "moran", source=source, color=BLUE, size=6)
        plot.scatter("x", "outside", source=source, color=ORANGE, size=12, marker="diamond")
        tooltips = [("Moran's I", "@moran{0.000}"), ("Envelope", "@lower{0.000} to @upper{0.000}")]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips))

    def draw(self, rings: pd.DataFrame | None, label: str) -> None:
        plot = self.figure
        plot.xaxis.axis_label = label
        if rings is None:
            rings = pd.DataFrame(columns=[*_COLUMNS, "end"], dtype=float)
        rings = rings.assign(x=range(len(rings)), outside=rings.moran.where(rings.outside == 1))
        send(self._source, np.float64, **{name: rings[name] for name in _COLUMNS})
        set_range(plot.x_range, -0.6, max(len(rings), 1) - 0.4)
        fit_range(plot.y_range, rings[["moran", "lower", "upper"]])
        labels = [f"{end:,g}" for end in rings.end]
        label_ticks(plot.xaxis, labels)
        plot.xaxis.major_label_orientation = 0.8 if len("".join(labels)) > 20 else "horizontal"
