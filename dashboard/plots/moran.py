"""The Moran scatterplot, whose selection follows the map's and leads it."""

from typing import Any

import numpy as np
from bokeh import models

from whichw.plotting import BLUE, GREY, ORANGE, Window
from whichw.weighting import MoranScatter

from .base import Packed, chart, fit_range, send
from .gestures import on_selection
from .shapes import Shapes, in_box
from .tooltips import ServerTooltips

_MIRROR = """
const mine = [...cb_obj.indices], theirs = [...other.indices]
const differ = mine.length != theirs.length || mine.some((place, i) => place != theirs[i])
if (differ) other.indices = mine
"""
_CELLS = 130, 66  # across and up, each about two pixels wide
_SHADES = 16


class _Dots:
    """Draws a dot for each region of a small map."""

    def __init__(self, plot: Any, shapes: Shapes) -> None:
        names = shapes.dataset.names
        self._source = models.ColumnDataSource({"name": names}, name="moran")
        self.draw(*np.full((2, len(names)), np.nan))
        size, alpha = (6, 0.7) if len(names) < 500 else (3, 0.35)
        points = plot.scatter(
            "x", "y", source=self._source, size=size, color=BLUE, alpha=alpha, line_color=None
        )
        points.selection_glyph = points.glyph.clone(
            fill_color=ORANGE, fill_alpha=1, line_color=ORANGE, line_alpha=1, line_width=2
        )
        points.nonselection_glyph = points.glyph.clone()
        self.selectable = [points]
        plot.add_tools(
            models.HoverTool(renderers=[points], tooltips=[("Region", "@name")], limit=3)
        )
        for one, other in ((self._source, shapes.source), (shapes.source, self._source)):
            mirror = models.CustomJS(args={"other": other.selected}, code=_MIRROR)
            one.selected.js_on_change("indices", mirror)

    def draw(self, x: Any, y: Any) -> None:
        send(self._source, x=x, y=y)


class _Density:
    """Draws a large map's regions as cells, the darker the more regions they hold."""

    def __init__(self, plot: Any, shapes: Shapes) -> None:
        self._plot, self._shapes = plot, shapes
        self._x, self._y = np.full((2, len(shapes.dataset.ids)), np.nan)
        columns = "x", "y", "dw", "dh", "shades"
        self._source = models.ColumnDataSource({k: [] for k in columns}, name="moran density")
        alphas = [0, *np.linspace(90, 255, _SHADES - 1).astype(int)]
        palette = [f"{colour}{alpha:02x}" for colour in (BLUE, ORANGE) for alpha in alphas]
        mapper = models.LinearColorMapper(palette=palette, low=-0.5, high=len(palette) - 0.5)
        plot.image("shades", "x", "y", "dw", "dh", source=self._source, color_mapper=mapper)
        self._picked = models.ColumnDataSource({"x": [], "y": []}, name="moran picked")
        plot.scatter("x", "y", source=self._picked, size=8, color=ORANGE, line_color="white")
        self.selectable: list[Any] = []
        ServerTooltips(
            plot, ["Region"], lambda *at: [shapes.dataset.names[j] for j in self._nearest(*at)]
        )
        on_selection(plot, self._select)
        shapes.watch(lambda _: self.draw(self._x, self._y))

    @property
    def _window(self) -> Window:
        across, up = self._plot.x_range, self._plot.y_range
        return Window(across.start, across.end, up.start, up.end, *_CELLS)

    def _nearest(self, x: float, y: float) -> list[int]:
        (across, up), at = self._window.in_pixels(self._x, self._y), self._window.in_pixels(x, y)
        gaps = np.nan_to_num((across - at[0]) ** 2 + (up - at[1]) ** 2, nan=np.inf)
        return [int(gaps.argmin())] if gaps.min() < 4 else []

    def _select(self, shape: dict[str, Any]) -> None:
        is_box = shape["type"] == "rect"
        self._shapes.select(
            in_box(self._x, self._y, shape) if is_box else self._nearest(shape["x"], shape["y"])
        )

    def draw(self, x: Any, y: Any) -> None:
        self._x, self._y, window, selected = x, y, self._window, self._shapes.selected
        counts, chosen = window.counts(x, y), window.counts(x[selected], y[selected])
        shades = np.ceil((_SHADES - 1) * np.log1p(counts) / np.log1p(counts.max() or 1) - 1e-9)
        row = {"x": window.left, "y": window.bottom}
        row |= {"dw": window.right - window.left, "dh": window.top - window.bottom}
        image = Packed(shades + _SHADES * (chosen > 0), np.uint8)
        data: dict[str, Any] = {name: [cell] for name, cell in row.items()} | {"shades": [image]}
        if data != dict(self._source.data):
            self._source.data = data
        alone = selected[: len(selected) == 1]
        send(self._picked, x=x[alone], y=y[alone])


class MoranPlot:
    """A variable against its spatial lag, with the line whose slope gives Moran's I."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self._blank = np.full(len(shapes.dataset.ids), np.nan)
        self.figure = plot = chart(
            "Value, in standard deviations", name="moran plot", tools="box_select,tap"
        )
        plot.yaxis.axis_label = "Spatial lag"
        plot.hspan(y=[0], line_color=GREY)
        plot.vspan(x=[0], line_color=GREY)
        self._regions = (_Density if shapes.are_pixels else _Dots)(plot, shapes)
        self._line = models.ColumnDataSource({"x": [], "y": []})
        plot.line("x", "y", source=self._line, color=ORANGE, line_width=2)
        for tool in map(plot.select_one, (models.BoxSelectTool, models.TapTool)):
            tool.update(renderers=self._regions.selectable, mode="replace")
        plot.toolbar.active_drag = plot.select_one(models.BoxSelectTool)

    def draw(self, moran: MoranScatter | None, rescale: bool) -> None:
        """Show a scatterplot, or nothing. Without ``rescale`` the axes hold still."""
        if moran is None:
            self._regions.draw(self._blank, self._blank)
            send(self._line, x=[], y=[])
            return
        if rescale:
            fit_range(self.figure.x_range, moran.scores)
            fit_range(self.figure.y_range, moran.lags)
        self._regions.draw(moran.scores, moran.lags)
        ends = np.array([np.nanmin(moran.scores), np.nanmax(moran.scores)])
        send(self._line, x=ends, y=ends * moran.slope)
