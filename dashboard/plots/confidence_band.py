"""The decay curves that a search's region allows, and its bootstrap."""

from typing import Any

import numpy as np
from bokeh import models
from numpy.typing import NDArray

from ..pages.search.surface_arrays import Decays
from ..theme import BLUE, GREY, ORANGE
from .base import chart, fit_range, send, set_log_range, set_range


class AllowedPlot:
    def __init__(self) -> None:
        self.figure = plot = chart(x_axis_type="log", height=190)
        set_range(plot.y_range, 0, 1.08)
        plot.yaxis.axis_label = "Weight"
        self._sources = []
        for name, style in {
            "allowed": {"color": BLUE, "alpha": 0.25},
            "best": {"color": BLUE, "line_width": 3},
            "current": {"color": ORANGE, "line_width": 2.5, "line_dash": "6 3"},
        }.items():
            self._sources.append(models.ColumnDataSource({"x": [], "y": []}, name=f"{name} decay"))
            plot.line("x", "y", source=self._sources[-1], **style)

    def draw(self, decays: Decays, unit: str) -> None:
        set_log_range(self.figure, float(decays.distances[0]), float(decays.distances[-1]))
        self.figure.xaxis.axis_label = f"Distance, {unit}"
        singles = ([] if curve is None else [curve] for curve in (decays.best, decays.current))
        for source, curves in zip(self._sources, (decays.allowed, *singles), strict=True):
            # A NaN between two curves lifts the pen.
            x = np.tile(np.append(decays.distances, np.nan), len(curves))
            send(source, x=x, y=np.ravel([np.append(curve, np.nan) for curve in curves]))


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
