"""The Moran scatterplot, whose selection follows the map's and leads it."""

import numpy as np
from bokeh import models

from whichw._live.snapshot import Moran

from ..look import BLUE, GREY, ORANGE
from .base import chart, fit_range, send

_MIRROR = """
const mine = [...cb_obj.indices], theirs = [...other.indices]
const differ = mine.length != theirs.length || mine.some((place, i) => place != theirs[i])
if (differ) other.indices = mine
"""


class MoranPlot:
    def __init__(self, names: list[str], map_source: models.ColumnDataSource) -> None:
        self._blank = blank = np.full(len(names), np.nan, np.float32)
        self._source = models.ColumnDataSource(
            {"x": blank, "y": blank, "name": names}, name="moran"
        )
        self.figure = plot = chart(
            "Value, in standard deviations", name="moran plot", tools="box_select,tap"
        )
        plot.yaxis.axis_label = "Spatial lag"
        plot.hspan(y=[0], line_color=GREY)
        plot.vspan(x=[0], line_color=GREY)
        few = len(names) < 500
        points = plot.scatter(
            "x",
            "y",
            source=self._source,
            size=6 if few else 3,
            color=BLUE,
            alpha=0.7 if few else 0.35,
            line_color=None,
        )
        points.selection_glyph = points.glyph.clone(
            fill_color=ORANGE, fill_alpha=1, line_color=ORANGE, line_alpha=1, line_width=2
        )
        points.nonselection_glyph = points.glyph.clone()
        self._line = models.ColumnDataSource({"x": [], "y": []})
        plot.line("x", "y", source=self._line, color=ORANGE, line_width=2)
        plot.add_tools(
            models.HoverTool(renderers=[points], tooltips=[("Region", "@name")], limit=3)
        )
        for tool in map(plot.select_one, (models.BoxSelectTool, models.TapTool)):
            tool.update(renderers=[points], mode="replace")
        plot.toolbar.active_drag = plot.select_one(models.BoxSelectTool)
        for one, other in ((self._source, map_source), (map_source, self._source)):
            mirror = models.CustomJS(args={"other": other.selected}, code=_MIRROR)
            one.selected.js_on_change("indices", mirror)

    def draw(self, moran: Moran | None, rescale: bool) -> None:
        if moran is None:
            send(self._source, x=self._blank, y=self._blank)
            send(self._line, x=[], y=[])
            return
        send(self._source, x=moran.scores, y=moran.lags)
        ends = np.array([np.nanmin(moran.scores), np.nanmax(moran.scores)])
        send(self._line, x=ends, y=ends * moran.slope)
        if rescale:
            fit_range(self.figure.x_range, moran.scores)
            fit_range(self.figure.y_range, moran.lags)
