"""A heat map of one figure for each pair, of Ws or of regions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh import events, models
from bokeh.transform import transform

from .base import chart, label_ticks, offer_table, send, set_range

_ROW = 13  # pixels
_LEAST_HEIGHT, _MOST_HEIGHT = 200, 800


class MatrixPlot:
    def __init__(
        self,
        name: str,
        palette: Sequence[str],
        titles: tuple[str, str, str],
        on_pick: Callable[[str, str], None] | None = None,
        height: int | None = None,
    ) -> None:
        """``titles`` are the tooltip's, for the row, the column and the value. With a ``height``
        of its own, it has no room for labels."""
        self._on_pick, self._height = on_pick, height
        self._source = models.ColumnDataSource({"row": [], "column": [], "value": []}, name=name)
        self._names = models.ColumnDataSource({"name": []}, name=f"{name} names")
        self._mapper = models.LinearColorMapper(palette=list(palette), nan_color="#00000000")
        self.figure = plot = chart("The same Ws, in the same order →", name=f"{name} plot")
        if height:
            plot.xaxis.axis_label, plot.yaxis.axis_label, plot.yaxis.ticker = (
                titles[1],
                titles[0],
                [],
            )
        colour = transform("value", self._mapper)
        cells = plot.rect("column", "row", 1, 1, source=self._source, color=colour, line_color=None)
        plot.ygrid.visible, plot.xaxis.ticker = False, []
        plot.axis.major_tick_line_color = plot.axis.axis_line_color = None
        plot.yaxis.major_label_text_font_size = "10px"
        named = models.CustomJSHover(
            args={"names": self._names}, code="return names.data.name[value]"
        )
        fields = "@row{name}", "@column{name}", "@value{0.000[00]}"
        formatters: Any = {"@row": named, "@column": named}
        tooltips = list(zip(titles, fields, strict=True))
        plot.add_tools(
            models.HoverTool(renderers=[cells], tooltips=tooltips, formatters=formatters)
        )
        if on_pick:
            plot.on_event(events.Tap, self._tapped)

    def _tapped(self, event: Any) -> None:
        names, places = self._names.data["name"], [round(event.y), round(event.x)]
        if self._on_pick and all(0 <= place < len(names) for place in places):
            self._on_pick(*(names[place] for place in places))

    def draw(
        self, values: pd.DataFrame | None, labels: list[str], span: tuple[float, float]
    ) -> None:
        plot = self.figure
        plot.visible = values is not None
        if values is None:
            return
        offer_table(plot, values)
        count = len(values)
        rows, columns = np.divmod(np.arange(count**2), count)
        send(self._source, row=rows, column=columns, value=values.to_numpy().ravel())
        if self._names.data["name"] != list(values.index):
            self._names.data = {"name": list(values.index)}
        self._mapper.update(low=span[0], high=span[1])
        set_range(plot.x_range, -0.5, count - 0.5)
        set_range(plot.y_range, count - 0.5, -0.5)
        label_ticks(plot.yaxis, labels)
        plot.height = self._height or int(np.clip(_ROW * count + 35, _LEAST_HEIGHT, _MOST_HEIGHT))
