"""The decay curve, over the distances that the map has and those that W uses."""

import numpy as np
from bokeh import models

from whichw.plotting import BLUE, GREY, ORANGE
from whichw.weighting import DistanceProfile

from .base import chart, send, set_log_range, set_range


class DecayPlot:
    """A `DistanceProfile` on a logarithmic axis."""

    def __init__(self) -> None:
        self.figure = plot = chart(x_axis_type="log")
        set_range(plot.y_range, 0, 1.08)
        plot.yaxis.axis_label = "Weight"
        self._bars = models.ColumnDataSource({k: [] for k in ("left", "right", "pairs", "weight")})
        for column, colour, alpha in (("pairs", GREY, 0.3), ("weight", BLUE, 0.55)):
            bars = {"left": "left", "right": "right", "top": column, "bottom": 0}
            plot.quad(**bars, source=self._bars, color=colour, alpha=alpha, line_color=None)
        self._curve = models.ColumnDataSource({"x": [], "y": []}, name="decay")
        plot.line("x", "y", source=self._curve, color=ORANGE, line_width=2.5)

    def draw(self, distances: DistanceProfile | None, unit: str) -> None:
        """Show a profile, or nothing."""
        for renderer in self.figure.renderers:
            renderer.visible = distances is not None
        if distances is None:
            return
        edges = distances.edges
        set_log_range(self.figure, float(edges[0]), float(edges[-1]))
        self.figure.xaxis.axis_label = f"Distance, {unit}"
        heights = {"pairs": distances.pairs, "weight": distances.weight}
        send(self._bars, np.float32, left=edges[:-1], right=edges[1:], **heights)
        # A NaN between two curves lifts the pen.
        x = np.tile(np.append(distances.grid, np.nan), len(distances.curves))
        y = [value for _, curve in distances.curves for value in (*curve, np.nan)]
        send(self._curve, x=x, y=y)
