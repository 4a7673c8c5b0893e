"""The decay curves that a search's region allows, and its bootstrap."""

from typing import Any

import numpy as np
from bokeh import models
from numpy.typing import NDArray

from ..theme import BLUE, GREY
from .base import chart, fit_range, send, set_range


class BootstrapPlot:
    def __init__(self, label: str) -> None:
        self.figure = plot = chart(label, height=150)
        plot.yaxis.axis_label = "Draws"
        self._bars = models.ColumnDataSource(
            {"left": [], "right": [], "count": []}, name="bootstrap"
        )
        self._observed = models.ColumnDataSource({"x": []})
        plot.quad(
            left="left",
            right="right",
            top="count",
            bottom=0,
            source=self._bars,
            color=GREY,
            alpha=0.7,
        )
        plot.vspan(x="x", source=self._observed, line_color=BLUE, line_width=3)

    def draw(self, ratios: tuple[float, NDArray[Any]] | None) -> None:
        self.figure.visible = ratios is not None
        if ratios is None:
            return
        counts, edges = np.histogram(ratios[1], 16)
        send(self._bars, left=edges[:-1], right=edges[1:], count=counts)
        send(self._observed, x=[ratios[0]])
        fit_range(self.figure.x_range, [0, *edges, ratios[0]], 0.04)
        set_range(self.figure.y_range, 0, 1.1 * float(counts.max()))
