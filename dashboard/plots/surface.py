"""A search's criterion: over two parameters as a heat map, or along one as a curve."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.palettes import Viridis256
from bokeh.transform import transform
from contourpy import contour_generator
from numpy.typing import NDArray

from ..pages.search.surface_arrays import Surface
from ..theme import BLUE, GREY, ORANGE
from .base import chart, fit_range, plain_numbers, send, set_log_range, set_range

PALETTE = Viridis256[::-5]
HEIGHT = 380
Point = tuple[float, ...]


def _edges(grid: NDArray[Any]) -> NDArray[Any]:
    """Around the nodes of a logarithmic grid."""
    half_step = np.sqrt(grid[1] / grid[0])
    return np.append(grid / half_step, grid[-1] * half_step)


class _Plot:
    def __init__(self, on_pick: Callable[[Point], None], name: str, **scales: str) -> None:
        self.figure = plot = chart(height=HEIGHT, name=f"{name} plot", **scales)
        plot.yaxis.formatter = plain_numbers()
        self._best = models.ColumnDataSource({"x": [], "y": []}, name=f"{name} best")
        self._here = models.ColumnDataSource({"x": [], "y": []}, name=f"{name} sliders")
        plot.on_event(events.Tap, lambda event: on_pick((event.x, event.y)))

    def _draw_best(self) -> None:
        style = {"marker": "star", "size": 17, "fill_color": "white", "line_color": "black"}
        self.figure.scatter("x", "y", source=self._best, level="overlay", **style)


class SurfacePlot(_Plot):
    def __init__(self, on_pick: Callable[[Point], None]) -> None:
        super().__init__(on_pick, "surface", x_axis_type="log", y_axis_type="log")
        plot, columns = self.figure, ("left", "right", "bottom", "top", "h", "k", "depth", "shade")
        self._cells = models.ColumnDataSource({name: [] for name in columns}, name="surface")
        self._mapper = models.LinearColorMapper(palette=PALETTE, low=0, nan_color=f"{GREY}30")
        colour = transform("shade", self._mapper)
        cells = plot.quad(
            left="left", right="right", bottom="bottom", top="top", source=self._cells, color=colour
        )
        self._outline = models.ColumnDataSource({"x": [], "y": []}, name="region")
        self._path = models.ColumnDataSource({"x": [], "y": []}, name="path")
        for line_colour, width in (("white", 4), ("black", 1.8)):
            plot.line("x", "y", source=self._outline, color=line_colour, line_width=width)
        for line_colour, width in (("white", 4), (ORANGE, 2)):
            plot.line("x", "y", source=self._path, color=line_colour, line_width=width)
            plot.scatter("x", "y", source=self._path, color=line_colour, size=width + 4)
        plot.scatter(
            "x", "y", source=self._here, size=14, color=ORANGE, line_color="white", line_width=2
        )
        self._draw_best()
        plot.ygrid.visible = False
        tooltips = [("h, k", "@h{0,0.[000]}, @k{0.[00]}"), ("Below the best", "@depth{0,0.0}")]
        plot.add_tools(models.HoverTool(renderers=[cells], tooltips=tooltips, limit=1))

    def draw(self, surface: Surface, is_zoomed: bool) -> None:
        plot, (across, up) = self.figure, map(_edges, surface.grids)
        plot.xaxis.axis_label, plot.yaxis.axis_label = surface.labels
        i, j = (each.ravel() for each in np.indices(surface.depths.shape))
        depths = np.maximum(surface.depths.ravel(), 0)
        cells = {"left": across[i], "right": across[i + 1], "bottom": up[j], "top": up[j + 1]}
        # A logarithm of the depth, so that the top is not one flat colour beside a deep corner.
        shades = np.log1p(depths)
        send(
            self._cells,
            h=surface.grids[0][i],
            k=surface.grids[1][j],
            depth=depths,
            shade=shades,
            **cells,
        )
        self._mapper.high = float(np.nanmax(shades)) or 1
        spans = surface.fine_grids if is_zoomed and surface.fine_grids else [across, up]
        for along, span in zip("xy", spans, strict=True):
            set_log_range(plot, float(span[0]) / 1.01, float(span[-1]) * 1.01, along)
        for source, points in (
            (self._outline, self._outline_of(surface)),
            (self._path, surface.path),
            (self._best, [surface.best] if surface.best else []),
        ):
            x, y = np.reshape(points, (-1, 2)).T
            send(source, np.float64, x=x, y=y)

    @staticmethod
    def _outline_of(surface: Surface) -> Any:
        if surface.fine_depths is None:
            return []
        # Filled, so that the outline closes along the ends of the range.
        depths = np.nan_to_num(surface.fine_depths.T, nan=10 * surface.edge)
        across, up = surface.fine_grids
        shapes: Any = contour_generator(across, up, depths, fill_type="OuterOffset")
        points, offsets = shapes.filled(-1, surface.edge)
        rings = [
            r for each, at in zip(points, offsets, strict=True) for r in np.split(each, at[1:-1])
        ]
        return [point for ring in rings for point in (*ring, (np.nan, np.nan))]

    def mark(self, point: Point | None) -> None:
        """A point off the plot is drawn at its edge."""
        ranges = self.figure.x_range, self.figure.y_range
        x, y = (
            ([np.clip(v, r.start, r.end)] for v, r in zip(point, ranges, strict=True))
            if point
            else ([], [])
        )
        send(self._here, np.float64, x=x, y=y)


class ProfilePlot(_Plot):
    def __init__(self, on_pick: Callable[[Point], None], is_log: bool) -> None:
        scale = "log" if is_log else "linear"
        super().__init__(on_pick, f"{scale} profile", x_axis_type=scale)
        plot, self._is_log = self.figure, is_log
        self._curve = models.ColumnDataSource({"x": [], "y": []}, name=f"{scale} profile")
        self._cut = models.ColumnDataSource({"y": []})
        plot.hstrip("y", 0, source=self._cut, color=BLUE, alpha=0.15, line_color=None)
        plot.line("x", "y", source=self._curve, color=BLUE, line_width=2)
        points = plot.scatter("x", "y", source=self._curve, color=BLUE, size=5)
        plot.vspan(x="x", source=self._here, line_color=ORANGE, line_width=2.5)
        self._draw_best()
        plot.yaxis.axis_label = "Score, less the best"
        tooltips = [("Value", "@x{0,0.[000]}"), ("Less the best", "@y{0,0.00}")]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips, limit=1))

    def draw(self, surface: Surface, is_zoomed: bool) -> None:
        plot, (x,), y = self.figure, surface.grids, -surface.depths
        plot.xaxis.axis_label = surface.labels[0]
        send(self._curve, np.float64, x=x, y=y)
        send(self._cut, np.float64, y=[] if np.isnan(surface.edge) else [-surface.edge])
        send(self._best, np.float64, x=surface.best or [], y=[0] * bool(surface.best))
        if self._is_log:
            set_log_range(plot, float(x[0]) / 1.05, float(x[-1]) * 1.05)
        else:
            fit_range(plot.x_range, x, 0.03)
        if is_zoomed and not np.isnan(surface.edge):
            set_range(plot.y_range, -4 * surface.edge, 0.3 * surface.edge)
        else:
            fit_range(plot.y_range, [*y, 0, -surface.edge])

    def mark(self, point: Point | None) -> None:
        send(self._here, np.float64, x=point or [], y=[0] * bool(point))
