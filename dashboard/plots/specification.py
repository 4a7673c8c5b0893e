"""The specification curve: estimates in order of size, over a panel that says what each W is."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh import events, models

from ..theme import BLUE, GREY, ORANGE
from .base import chart, fit_range, label_ticks, plain_numbers, send, set_range

_HEIGHT = 385
_ROW = 15
_LABELS_WIDTH = 104
_COLUMNS = "x estimate lower upper colour size weights model neighbours family_row model_row"


class SpecificationPlot:
    def __init__(self, on_pick: Callable[[str], None]) -> None:
        self._on_pick = on_pick
        self._source = models.ColumnDataSource(
            {k: [] for k in _COLUMNS.split()}, name="specification"
        )
        self._average = models.ColumnDataSource({"mean": [], "lower": [], "upper": []})
        self._picked = models.ColumnDataSource({"x": []})
        self.figures = curve, panel = chart(name="specification plot"), chart()
        panel.x_range, curve.yaxis.formatter = curve.x_range, plain_numbers()
        for plot in self.figures:
            plot.xaxis.visible, plot.min_border_left = False, _LABELS_WIDTH
            plot.vspan(x="x", source=self._picked, line_color=ORANGE, line_alpha=0.3, line_width=9)
            plot.on_event(events.Tap, self._tapped)
        curve.min_border_top = curve.min_border_bottom = 8  # for a tick's label at either end
        curve.hstrip(
            "lower", "upper", source=self._average, color=BLUE, alpha=0.12, line_color=None
        )
        curve.hspan(y="mean", source=self._average, line_color=BLUE, line_dash="dashed")
        curve.hspan(y=[0], line_color=GREY)
        style = {"source": self._source, "color": "colour"}
        curve.segment("x", "lower", "x", "upper", line_width=1.5, **style)
        points = curve.scatter("x", "estimate", size=7, **style)
        dots = panel.scatter("x", "family_row", size="size", **style)
        panel.scatter("x", "model_row", size=5, marker="square", **style)
        panel.yaxis.major_tick_line_color = panel.yaxis.axis_line_color = None
        tooltips = [
            ("W", "@weights @model"),
            ("Estimate", "@estimate (@lower to @upper)"),
            ("Effective neighbours", "@neighbours{0,0.0}"),
        ]
        for plot, glyphs in ((curve, points), (panel, dots)):
            plot.add_tools(
                models.HoverTool(renderers=[glyphs], tooltips=tooltips, mode="vline", limit=1)
            )

    def _tapped(self, event: Any) -> None:
        recipes = self._source.data["weights"]
        if 0 <= (place := round(event.x)) < len(recipes):
            self._on_pick(recipes[place])

    def draw(
        self, fits: pd.DataFrame | None, average: Sequence[float] | None, current: str, picked: str
    ) -> None:
        mean, lower, upper = ([value] for value in average) if average else ([], [], [])
        send(self._average, np.float64, mean=mean, lower=lower, upper=upper)
        curve, panel = self.figures
        if fits is None:
            self._source.data = {name: [] for name in _COLUMNS.split()}
            return
        rows = [*sorted(set(fits.model) - {""}), *sorted(set(fits.family), reverse=True)]
        row_of = {name: place for place, name in enumerate(rows)}
        colours = np.where(fits.weights == current, ORANGE, np.where(fits.plausible, BLUE, GREY))
        drawn = fits.assign(
            x=range(len(fits)),
            colour=colours,
            size=np.clip(3 + 2.2 * np.log(fits.neighbours.clip(lower=1)), 4, _ROW - 2),
            family_row=fits.family.map(row_of),
            model_row=fits.model.map(row_of).astype(float),
        )
        numbers = drawn.select_dtypes("number")
        self._source.data = {
            name: drawn[name].to_numpy() if name in numbers else drawn[name].tolist()
            for name in _COLUMNS.split()
        }
        send(self._picked, x=drawn.x[drawn.weights == picked])
        set_range(curve.x_range, -0.8, len(fits) - 0.2)
        # The widest fifth of the intervals may run off the plot, which keeps the rest legible.
        ends = fits.lower.quantile(0.2), fits.upper.quantile(0.8)
        framed = [*ends, *fits[fits.weights == current][["lower", "upper"]].to_numpy().ravel()]
        fit_range(curve.y_range, [*fits.estimate, *framed, *lower, *upper, 0])
        set_range(panel.y_range, -0.6, len(rows) - 0.4)
        label_ticks(panel.yaxis, rows)
        height = min(_ROW * len(rows) + 8, _HEIGHT // 2)
        panel.height, curve.height = height, _HEIGHT - height
