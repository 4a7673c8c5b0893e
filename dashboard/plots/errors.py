"""Monte Carlo results: error curves with their bands, a heat map, and sampling distributions."""

from collections.abc import Callable, Sequence
from typing import Any

import colorcet
import numpy as np
from bokeh import events, models
from bokeh.palettes import Viridis256
from bokeh.transform import transform
from numpy.typing import NDArray

from ..pages.simulate.work import Histogram, value_text
from ..theme import BLUE, GREEN, GREY, ORANGE
from .base import chart, fit_range, label_ticks, plain_numbers, send, set_range

HEIGHT = 330
PALETTE = Viridis256[::-5]
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", *colorcet.b_glasbey_bw_minc_20_minl_30[4:])
_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "plus", "star")
_LONG_LABELS = 60  # letters in all, past which they are tilted


def colour_of(place: int) -> str:
    return str(_COLOURS[place % len(_COLOURS)])


def _label_axis(axis: Any, values: Sequence[Any], title: str, tilts: bool = False) -> None:
    """Values stand at even steps, as a sweep's are chosen to be evenly telling."""
    labels = [value_text(value) for value in values]
    label_ticks(axis, labels)
    axis.axis_label = title
    if tilts:
        axis.major_label_orientation = 0.45 * (sum(map(len, labels)) > _LONG_LABELS)


def formatter_for(is_share: bool) -> Any:
    return models.NumeralTickFormatter(format="0%") if is_share else plain_numbers()


class ErrorCurves:
    def __init__(self, on_pick: Callable[[int, int], None]) -> None:
        """``on_pick`` takes a place along the axis, and the nearest curve there."""
        self.figure = plot = chart(height=HEIGHT, name="error plot")
        self._on_pick, self._is_share = on_pick, False
        self._x: NDArray[Any] = np.zeros((0, 0))
        self._y = self._x
        self._lines = models.ColumnDataSource({"x": [], "y": [], "colour": []})
        self._bands = models.ColumnDataSource({"x": [], "y": [], "colour": []}, name="error bands")
        columns = "x", "y", "error", "colour", "marker", "name"
        self._points = models.ColumnDataSource({name: [] for name in columns}, name="error curves")
        self._here, self._aim = (
            models.ColumnDataSource({"x": []}),
            models.ColumnDataSource({"y": []}),
        )
        plot.hspan(y="y", source=self._aim, line_color=GREY, line_dash="dashed")
        plot.vspan(x="x", source=self._here, line_color=GREY, line_width=16, line_alpha=0.18)
        plot.patches("x", "y", source=self._bands, color="colour", alpha=0.18)
        plot.multi_line("x", "y", source=self._lines, color="colour", line_width=2)
        points = plot.scatter(
            "x", "y", source=self._points, color="colour", marker="marker", size=8
        )
        tooltips = [("Estimator", "@name"), ("Value", "@y{0,0.[0000]} ± @error{0,0.[0000]}")]
        plot.add_tools(models.HoverTool(renderers=[points], tooltips=tooltips))
        plot.on_event(events.Tap, self._tapped)

    def _tapped(self, event: Any) -> None:
        if self._x.size:
            place = int(np.clip(round(event.x), 0, len(self._x) - 1))
            height = self.figure.y_range.end - self.figure.y_range.start
            gaps = np.hypot(
                (self._y[place] - event.y) / height, (self._x[place] - event.x) / len(self._x)
            )
            self._on_pick(place, int(np.nan_to_num(gaps, nan=np.inf).argmin()))

    def label(self, values: Sequence[Any], across: str, up: str, is_share: bool) -> None:
        _label_axis(self.figure.xaxis, values, across, tilts=True)
        set_range(self.figure.x_range, -0.5, len(values) - 0.5)
        self.figure.yaxis.axis_label = up
        if is_share != self._is_share or not self._x.size:
            self._is_share, self.figure.yaxis.formatter = is_share, formatter_for(is_share)

    def draw(
        self,
        values: NDArray[Any],
        errors: NDArray[Any],
        names: dict[int, str],
        is_joined: bool,
        aim: float | None,
    ) -> None:
        """A column for each estimator, whose ``names`` are by their number in the design."""
        count, colours = len(names), [colour_of(number) for number in names]
        dodge = 0 if is_joined else (np.arange(count) - (count - 1) / 2) * min(0.15, 0.7 / count)
        x = self._x = np.arange(len(values))[:, None] + np.zeros(count) + dodge
        self._y, margins = values, 1.96 * np.nan_to_num(errors)
        low, high = values - margins, values + margins
        if self._is_share:
            low, high = np.clip([low, high], 0, 1)
        self._points.data = {
            "x": x.T.ravel(),
            "y": values.T.ravel(),
            "error": margins.T.ravel(),
            "colour": np.repeat(colours, len(values)).tolist(),
            "marker": [_MARKERS[n % len(_MARKERS)] for n in names for _ in values],
            "name": np.repeat(list(names.values()), len(values)).tolist(),
        }
        if is_joined:
            known = [np.flatnonzero(~np.isnan(column)) for column in values.T]
            self._lines.data = {"x": list(x.T), "y": list(values.T), "colour": colours}
            self._bands.data = {
                "x": [np.append(at, at[::-1]).astype(float) for at in known],
                "y": [np.append(low[at, j], high[at[::-1], j]) for j, at in enumerate(known)],
                "colour": colours,
            }
        else:  # cases have no order, so each point gets a whisker
            ends = list(np.column_stack([low.T.ravel(), high.T.ravel()]))
            places = list(x.T.ravel()[:, None].repeat(2, axis=1))
            self._lines.data = {"x": places, "y": ends, "colour": self._points.data["colour"]}
            self._bands.data = {"x": [], "y": [], "colour": []}
        send(self._aim, y=[] if aim is None else [aim])
        # A few wild samples can make a band so wide that it would flatten every curve.
        spare = np.nanmax(np.abs(values), initial=0) / 4
        shown = [np.maximum(low, values - spare), np.minimum(high, values + spare)]
        fit_range(self.figure.y_range, np.append(shown, np.nan if aim is None else aim), 0.05)

    def mark(self, place: int) -> None:
        send(self._here, x=[place])


class HeatMap:
    def __init__(self, on_pick: Callable[[int, int], None]) -> None:
        self.figure = plot = chart(height=250, name="heat plot")
        columns = "x", "y", "value", "text", "ink"
        self._cells = models.ColumnDataSource({name: [] for name in columns}, name="heat map")
        self._here = models.ColumnDataSource({"x": [], "y": []})
        self._mapper = models.LinearColorMapper(palette=PALETTE, nan_color=f"{GREY}30")
        plot.rect("x", "y", 1, 1, source=self._cells, color=transform("value", self._mapper))
        style = {"text_align": "center", "text_baseline": "middle", "text_font_size": "11px"}
        plot.text("x", "y", "text", source=self._cells, text_color="ink", **style)
        plot.rect(
            "x", "y", 1, 1, source=self._here, fill_color=None, line_color=ORANGE, line_width=3
        )
        plot.ygrid.visible = False
        plot.on_event(events.Tap, lambda event: on_pick(round(event.x), round(event.y)))

    def draw(
        self,
        values: NDArray[Any],
        texts: list[str],
        axes: dict[str, list[Any]],
        place: Sequence[int],
    ) -> None:
        """``axes`` are by their titles."""
        plot, (across, up) = self.figure, axes.items()
        _label_axis(plot.xaxis, across[1], across[0], tilts=True)
        _label_axis(plot.yaxis, up[1], up[0])
        set_range(plot.x_range, -0.5, len(across[1]) - 0.5)
        set_range(plot.y_range, -0.5, len(up[1]) - 0.5)
        flat, (x, y) = values.ravel(), np.indices(values.shape).reshape(2, -1)
        low, high = (np.nanmin(flat), np.nanmax(flat)) if np.isfinite(flat).any() else (0, 1)
        self._mapper.update(low=low, high=high if high > low else low + 1)
        inks = np.where(flat > (low + high) / 2, "white", "black").tolist()
        fits = len(across[1]) <= 16 and len(up[1]) <= 14
        self._cells.data = {
            "x": x,
            "y": y,
            "value": flat,
            "text": [t * fits for t in texts],
            "ink": inks,
        }
        send(self._here, x=[place[0]], y=[place[1]])


class Distributions:
    def __init__(self, height: int = 210) -> None:
        self.figure = plot = chart(height=height, name="distribution plot")
        plot.yaxis.formatter, plot.yaxis.axis_label = formatter_for(True), "Samples"
        bars = "left", "right", "top"
        self._bars = models.ColumnDataSource({name: [] for name in bars}, name="distribution")
        self._others = models.ColumnDataSource({"x": [], "y": [], "colour": []})
        self._truth = models.ColumnDataSource({"x": []}, name="true value")
        self._quads = plot.quad(
            left="left", right="right", top="top", bottom=0, source=self._bars, alpha=0.55
        )
        plot.multi_line("x", "y", source=self._others, color="colour", line_width=1.5)
        plot.vspan(x="x", source=self._truth, line_color=GREY, line_width=3, line_dash="dashed")

    def draw(self, found: Histogram, numbers: Sequence[int], truth: float, label: str) -> None:
        """The first sample is filled in, and the others are outlines."""
        edges, (own, *others) = found.edges, found.shares
        send(self._bars, np.float64, left=edges[:-1], right=edges[1:], top=own)
        self._quads.glyph.update(fill_color=colour_of(numbers[0]), line_color=colour_of(numbers[0]))
        self._others.data = {
            "x": [edges.repeat(2)[1:-1] for _ in others],
            "y": [shares.repeat(2) for shares in others],
            "colour": [colour_of(number) for number in numbers[1:]],
        }
        send(self._truth, np.float64, x=[] if np.isnan(truth) else [truth])
        set_range(self.figure.x_range, float(edges[0]), float(edges[-1]))
        set_range(self.figure.y_range, 0, 1.06 * float(np.max(found.shares)) or 1)
        self.figure.xaxis.axis_label = label
