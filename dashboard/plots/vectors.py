"""The regions of a small map, as shapes in the browser. A new colouring is one column of values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.transform import transform
from numpy.typing import ArrayLike, NDArray

from whichw.plotting import GREY, ORANGE

from .base import send
from .shapes import HATCHED, Shapes

_FORMAT_VALUE = """
if (Number.isNaN(value)) return 'none'
const levels = mapper.tags
return levels.length ? levels[value] : value.toLocaleString('en', {maximumSignificantDigits: 4})
"""
_DRAW_WINDOW = """
const [place] = cb_data.index.indices, {x, y} = regions.data
const radius = radii.data.radius[place]
const one = (value) => (radius > 0 ? [value] : [])
ring.data = {x: one(x[place]), y: one(y[place]), radius: one(radius)}
"""


class Vectors:
    """Draws a `Choropleth`'s regions as polygons or points, whose shapes are sent once."""

    def __init__(
        self, plot: Any, shapes: Shapes, column: str, mapper: Any, has_styles: bool
    ) -> None:
        self._plot, self._source, self._column = plot, shapes.source, column
        self._n = n = len(shapes.dataset.ids)
        send(self._source, **{column: np.full(n, np.nan)})
        style = {
            "source": self._source,
            "fill_color": transform(column, mapper),
            "line_color": GREY,
            "line_width": 0.6 if n < 1000 else 0.3,
            "line_alpha": 0.7 if n < 1000 else 0.0,
        }
        if has_styles:
            self.style(np.zeros(n))
            code = "return Float32Array.from(xs, (style) => [1, 0.25, 0][style])"
            style["fill_alpha"] = transform(
                f"{column}_style", models.CustomJSTransform(v_func=code)
            )
        if shapes.outlines.xs is None:
            size = float(np.clip(0.45 * min(plot.height, 312) / np.sqrt(n), 3, 14))
            regions = plot.scatter("x", "y", size=size, **style)
        else:
            regions = plot.multi_polygons("xs", "ys", **style)
        self.renderer = regions
        regions.selection_glyph = regions.glyph.clone(line_color=ORANGE, line_width=2, line_alpha=1)
        regions.nonselection_glyph = regions.glyph.clone()
        if not has_styles:
            # One region is picked to see its neighbours; several, to see them against the rest.
            code = "rest.fill_alpha = cb_obj.indices.length > 1 ? 0.2 : 1"
            fade = models.CustomJS(args={"rest": regions.nonselection_glyph}, code=code)
            self._source.selected.js_on_change("indices", fade)
        value = models.CustomJSHover(args={"mapper": mapper}, code=_FORMAT_VALUE)
        self._hover = models.HoverTool(
            renderers=[regions],
            tooltips=[("Region", "@name"), ("Value", f"@{column}{{custom}}")],
            formatters={f"@{column}": value},
            visible=False,
        )
        plot.add_tools(
            self._hover, models.TapTool(renderers=[regions], mode="replace", visible=False)
        )
        for tool in plot.select(models.BoxSelectTool):
            tool.renderers = [regions]
        code = "return Float64Array.from(xs, (place) => regions.data.{}[place])"
        self._lookups = [
            models.CustomJSTransform(args={"regions": self._source}, v_func=code.format(axis))
            for axis in "xy"
        ]

    def colour(self, values: NDArray[Any]) -> None:
        send(self._source, **{self._column: values})

    def style(self, styles: NDArray[Any]) -> None:
        send(self._source, np.uint8, **{f"{self._column}_style": styles})

    def at(self, column: str) -> list[Any]:
        """Look up the x and y of a column of places in the browser, so that less is sent."""
        return [transform(column, lookup) for lookup in self._lookups]

    def put(self, source: models.ColumnDataSource, **columns: ArrayLike) -> None:
        send(source, np.uint16, **columns)

    def add_sets(self, ring: models.ColumnDataSource) -> None:
        """Add hatching, a third tooltip line, and the hovered region's window in ``ring``."""
        # A layer of its own, since Bokeh builds a pattern for each shape if theirs differ.
        code = f"return Array.from(source.data.{self._column}_style, (style) => style == {HATCHED})"
        glyph = self.renderer.glyph.clone(
            fill_color=GREY,
            fill_alpha=0.05,  # Bokeh skips a shape with no fill and no line, hatched or not
            hatch_pattern="/",
            hatch_color=GREY,
            hatch_scale=5,
            hatch_alpha=1,
        )
        view = models.CDSView(filter=models.CustomJSFilter(code=code))
        self._plot.add_glyph(self._source, glyph, view=view, nonselection_glyph=None)
        self._radii = models.ColumnDataSource({"radius": []})
        self._names = models.ColumnDataSource({"name": []})
        hover, sets = self._hover, f"{self._column}_set"
        send(self._source, **{sets: np.zeros(self._n)})
        hover.tooltips = [
            ("Region", "@name"),
            ("Chosen", f"@{self._column}{{custom}}"),
            ("Not rejected", f"@{sets}{{set}}"),
        ]
        named = models.CustomJSHover(
            args={"names": self._names}, code="return names.data.name[value] ?? ''"
        )
        hover.formatters = {**hover.formatters, f"@{sets}": named}
        ring.syncable = False
        hover.callback = models.CustomJS(
            args={"regions": self._source, "radii": self._radii, "ring": ring}, code=_DRAW_WINDOW
        )

    def describe(self, sets: NDArray[Any], names: Sequence[str], radii: NDArray[Any]) -> None:
        send(self._source, **{f"{self._column}_set": sets})
        send(self._radii, radius=radii)
        self._names.data = {"name": list(names)}
