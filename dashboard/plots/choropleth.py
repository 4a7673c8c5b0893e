"""The map. Its geometry is sent once; after that only one column of values travels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.plotting import figure
from bokeh.transform import transform
from numpy.typing import NDArray

from whichw._live.dataset import Dataset

from ..look import BLUE, GREEN, GREY, ORANGE, PINK
from .base import send

NO_VALUE = "rgba(138, 146, 155, 0.16)"
_FORMAT_VALUE = """
if (Number.isNaN(value)) return 'none'
const levels = mapper.tags
return levels.length ? levels[value] : value.toLocaleString('en', {maximumSignificantDigits: 4})
"""


def shapes_of(dataset: Dataset, name: str = "regions") -> models.ColumnDataSource:
    outlines = dataset.outlines
    data: dict[str, Any] = {"x": outlines.x, "y": outlines.y, "name": dataset.names}
    if outlines.xs is not None:
        data |= {"xs": outlines.xs, "ys": outlines.ys}
    return models.ColumnDataSource(data, name=name)


class Choropleth:
    """Maps that share their ``shapes`` share their selection. Each has a ``column`` of its own."""

    def __init__(
        self,
        dataset: Dataset,
        height: int,
        shapes: models.ColumnDataSource | None = None,
        column: str = "value",
    ) -> None:
        outlines, n = dataset.outlines, len(dataset.ids)
        self._x, self._y, self._column = outlines.x, outlines.y, column
        self.source = shapes or shapes_of(dataset)
        send(self.source, np.float32, **{column: np.full(n, np.nan)})
        self._mapper = models.LinearColorMapper(palette=[GREY], low=0, high=1, nan_color=NO_VALUE)
        plot: Any = figure(
            name="map" if shapes is None else f"{column} map",
            height=height,
            sizing_mode="stretch_width",
            match_aspect=True,
            tools="pan,wheel_zoom,box_select,reset",
            active_scroll="wheel_zoom",
            toolbar_location="right",
            x_axis_type=None,
            y_axis_type=None,
            outline_line_color=None,
            min_border=0,
            # The theme misses a figure that joins a page late, so the map needs nothing of it.
            background_fill_alpha=0,
            border_fill_alpha=0,
            lod_threshold=None,
        )
        plot.toolbar.logo = None
        self.figure = plot
        regions = self._regions = self._draw_regions(n, is_points=outlines.xs is None)
        for axis_range in (plot.x_range, plot.y_range):
            axis_range.update(renderers=[regions], range_padding=0.04)
        value = models.CustomJSHover(args={"mapper": self._mapper}, code=_FORMAT_VALUE)
        tooltips = [("Region", "@name"), ("Value", f"@{column}{{custom}}")]
        plot.add_tools(
            models.HoverTool(
                renderers=[regions],
                tooltips=tooltips,
                formatters={f"@{column}": value},
                visible=False,
            ),
            models.TapTool(renderers=[regions], mode="replace", visible=False),
        )
        plot.select_one(models.BoxSelectTool).renderers = [regions]
        self._links: list[Any] = []
        self._place_type = np.uint16 if n < 2**16 else np.uint32
        self._draw_overlays(n)

    def _draw_regions(self, n: int, is_points: bool) -> Any:
        style = {
            "source": self.source,
            "fill_color": transform(self._column, self._mapper),
            "line_color": GREY,
            "line_width": 0.6 if n < 1000 else 0.3,
            "line_alpha": 0.7 if n < 1000 else 0.0,
        } | self._more_style()
        if is_points:
            size = float(np.clip(0.45 * min(self.figure.height, 312) / np.sqrt(n), 3, 14))
            regions = self.figure.scatter("x", "y", size=size, **style)
        else:
            regions = self.figure.multi_polygons("xs", "ys", **style)
        regions.selection_glyph = regions.glyph.clone(line_color=ORANGE, line_width=2, line_alpha=1)
        regions.nonselection_glyph = regions.glyph.clone()
        return regions

    def _more_style(self) -> dict[str, Any]:
        return {}

    def _at(self, column: str) -> list[Any]:
        """The x and y of a column of places, which travel in a quarter of the bytes."""
        code = "return Float64Array.from(xs, (place) => regions.data.{}[place])"
        lookups = (
            models.CustomJSTransform(args={"regions": self.source}, v_func=code.format(axis))
            for axis in "xy"
        )
        return [transform(column, lookup) for lookup in lookups]

    def _draw_links(self, name: str, colour: str, width: float) -> None:
        source = models.ColumnDataSource({"a": [], "b": []}, name=name)
        ends = *self._at("a"), *self._at("b")
        self._links.append(
            self.figure.segment(*ends, source=source, color=colour, line_width=width)
        )

    def _draw_marks(self, n: int, name: str) -> None:
        self._marks = models.ColumnDataSource({"a": []}, name=name)
        size, centres = 11 if n < 1000 else 7, self._at("a")
        for colour, width in (("white", 0.45 * size), (PINK, 0.23 * size)):
            cross = {"marker": "x", "size": size, "line_color": colour, "line_width": width}
            self.figure.scatter(*centres, source=self._marks, **cross)

    def _draw_overlays(self, n: int) -> None:
        # One region is picked to see its neighbours; several, to see them against the rest.
        fade = models.CustomJS(
            args={"rest": self._regions.nonselection_glyph},
            code="rest.fill_alpha = cb_obj.indices.length > 1 ? 0.2 : 1",
        )
        self.source.selected.js_on_change("indices", fade)
        for name, colour in (("links", ORANGE), ("other links", BLUE)):
            self._draw_links(name, colour, 1 if n < 1000 else 0.5)
        ends = *self._at("a"), *self._at("b")
        self._edits = [models.ColumnDataSource({"a": [], "b": []}) for _ in range(2)]
        for source, colour, dash in zip(self._edits, (GREEN, PINK), ("solid", "3 3"), strict=True):
            self.figure.segment(*ends, source=source, color="white", line_width=5.5)
            self.figure.segment(*ends, source=source, color=colour, line_width=3, line_dash=dash)
        self._draw_marks(n, "marks")
        self._islands = models.ColumnDataSource({"a": []}, name="islands")
        self.figure.scatter(
            *ends[:2],
            source=self._islands,
            marker="diamond",
            size=12 if n < 1000 else 10,
            fill_color=ORANGE,
            line_color="white",
        )

    def colour(
        self,
        values: NDArray[Any],
        palette: Sequence[str],
        span: tuple[float, float],
        levels: Sequence[str],
    ) -> None:
        send(self.source, np.float32, **{self._column: values})
        wanted = {"palette": list(palette), "low": span[0], "high": span[1], "tags": list(levels)}
        self._mapper.update(**{k: v for k, v in wanted.items() if getattr(self._mapper, k) != v})

    def link(self, starts: NDArray[Any], stops: NDArray[Any], is_other: bool = False) -> None:
        """Draw links in orange, or another set of them in blue."""
        lines = self._links[is_other]
        send(lines.data_source, self._place_type, a=starts, b=stops)
        if len(starts):  # the more ink, the fainter, so that the map shows through
            across, up = (axis[starts] - axis[stops] for axis in (self._x, self._y))
            ink = np.hypot(across, up).sum() / max(np.ptp(self._x), np.ptp(self._y), 1)
            lines.glyph.line_alpha = round(float(np.clip(100 / (ink or 1), 0.03, 0.75)), 2)

    def show_edits(self, added: Sequence[Any], removed: Sequence[Any]) -> None:
        for source, pairs in zip(self._edits, (added, removed), strict=True):
            send(source, self._place_type, a=[a for a, _ in pairs], b=[b for _, b in pairs])

    def mark(self, places: Sequence[int]) -> None:
        send(self._marks, self._place_type, a=places)

    def mark_islands(self, places: NDArray[Any]) -> None:
        send(self._islands, self._place_type, a=places)

    def on_gesture(self, report: Callable[[NDArray[np.intp], bool], None]) -> None:
        """Report the regions whose centres a box holds, or that which a click (True) has hit."""

        def selected(event: Any) -> None:
            shape = event.geometry
            if shape["type"] == "point":
                report(np.array(self.source.selected.indices[:1], np.intp), True)
            elif shape["type"] == "rect":
                across = (self._x - shape["x0"]) * (self._x - shape["x1"]) <= 0
                up = (self._y - shape["y0"]) * (self._y - shape["y1"]) <= 0
                report(np.flatnonzero(across & up), False)

        self.figure.on_event(events.SelectionGeometry, selected)

    def drag_selects(self, selects: bool) -> None:
        tool = self.figure.select_one(models.BoxSelectTool if selects else models.PanTool)
        self.figure.toolbar.active_drag = tool

    def select(self, place: int | None) -> None:
        """Select one region, or clear a single selection. A selection of several is left."""
        selected = list(self.source.selected.indices)
        if place is not None and selected != [place]:
            self.source.selected.indices = [place]
        elif place is None and len(selected) == 1:
            self.source.selected.indices = []
