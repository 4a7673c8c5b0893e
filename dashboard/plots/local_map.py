"""One of several maps side by side, on which regions can be muted and a window drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.transform import transform
from numpy.typing import NDArray

from whichw._live.dataset import Dataset

from ..look import GREY, PINK
from .base import send
from .choropleth import Choropleth

FULL, MUTED, HATCHED = range(3)
_HOVER = """
const [place] = cb_data.index.indices, {x, y} = regions.data
const radius = radii.data.radius[place]
const one = (value) => (radius > 0 ? [value] : [])
ring.data = {x: one(x[place]), y: one(y[place]), radius: one(radius)}
"""


def _by_style(column: str, values: list[float]) -> Any:
    code = f"return Float32Array.from(xs, (style) => {values}[style])"
    return transform(column, models.CustomJSTransform(v_func=code))


class LocalMap(Choropleth):
    def __init__(
        self, dataset: Dataset, height: int, shapes: models.ColumnDataSource, column: str
    ) -> None:
        send(shapes, np.uint8, **{f"{column}_style": np.zeros(len(dataset.ids))})
        super().__init__(dataset, height, shapes, column)
        self.figure.toolbar_inner = self.figure.toolbar.autohide = True
        self.figure.remove_tools(self.figure.select_one(models.BoxSelectTool))

    def _more_style(self) -> dict[str, Any]:
        return {"fill_alpha": _by_style(f"{self._column}_style", [1, 0.25, 0])}

    def _draw_overlays(self, n: int) -> None:
        self._draw_marks(n, f"{self._column} marks")
        self._ring = self._draw_ring(f"{self._column} window", 2.5)

    def _draw_ring(self, name: str, width: float, **params: Any) -> models.ColumnDataSource:
        source = models.ColumnDataSource({"x": [], "y": [], "radius": []}, name=name, **params)
        style = {"fill_color": None, "line_color": PINK, "line_width": width, "line_dash": "6 3"}
        self.figure.circle("x", "y", "radius", source=source, **style)
        return source

    def zoom_with(self, other: "LocalMap") -> None:
        for name in ("x_range", "y_range"):
            shared = getattr(other.figure, name)
            shared.renderers = [*shared.renderers, self._regions]
            setattr(self.figure, name, shared)

    def style(self, styles: NDArray[Any]) -> None:
        send(self.source, np.uint8, **{f"{self._column}_style": styles})

    def ring(self, place: int | None, radii: NDArray[Any]) -> None:
        places = [] if place is None or np.isnan(radii[place]) else [place]
        send(self._ring, x=self._x[places], y=self._y[places], radius=radii[places])


class ChoiceMap(LocalMap):
    """It also hatches, lists a set on hover, and draws the hovered window and the truth."""

    def _draw_hatching(self) -> None:
        """As a layer of its own, since Bokeh builds a pattern for each shape if theirs differ."""
        code = f"return Array.from(source.data.{self._column}_style, (style) => style == {HATCHED})"
        glyph = self._regions.glyph.clone(
            fill_color=GREY,
            fill_alpha=0.05,  # Bokeh skips a shape with no fill and no line, hatched or not
            hatch_pattern="/",
            hatch_color=GREY,
            hatch_scale=5,
            hatch_alpha=1,
        )
        view = models.CDSView(filter=models.CustomJSFilter(code=code))
        self.figure.add_glyph(self.source, glyph, view=view, nonselection_glyph=None)

    def _draw_overlays(self, n: int) -> None:
        self._draw_hatching()
        self._truth = models.ColumnDataSource({"a": [], "truth": []}, name=f"{self._column} truth")
        dots = {"size": 4 if n < 2000 else 3, "line_color": "white", "line_width": 0.4}
        colour = transform("truth", self._mapper)
        self.figure.scatter(*self._at("a"), source=self._truth, fill_color=colour, **dots)
        self._draw_links(f"{self._column} neighbours", "white", 4)
        links, ends = self._links[0].data_source, self._at("b")
        self.figure.segment(*self._at("a"), *ends, source=links, color="black", line_width=1.5)
        self.figure.scatter(*ends, source=links, size=6, fill_color="black", line_color="white")
        super()._draw_overlays(n)
        self._radii = models.ColumnDataSource({"radius": []})
        self._names = models.ColumnDataSource({"name": []})
        hover, sets = self.figure.select_one(models.HoverTool), f"{self._column}_set"
        send(self.source, **{sets: np.zeros(n)})
        hover.tooltips = [
            hover.tooltips[0],
            ("Chosen", hover.tooltips[1][1]),
            ("Not rejected", f"@{sets}{{set}}"),
        ]
        named = models.CustomJSHover(
            args={"names": self._names}, code="return names.data.name[value] ?? ''"
        )
        hover.formatters = {**hover.formatters, f"@{sets}": named}
        ring = self._draw_ring("", 1, syncable=False)
        hover.callback = models.CustomJS(
            args={"regions": self.source, "radii": self._radii, "ring": ring}, code=_HOVER
        )

    def describe(self, sets: NDArray[Any], names: Sequence[str], radii: NDArray[Any]) -> None:
        send(self.source, **{f"{self._column}_set": sets})
        send(self._radii, radius=radii)
        self._names.data = {"name": list(names)}

    def show_truth(self, truth: NDArray[Any] | None) -> None:
        values = np.empty(0) if truth is None else truth
        places = np.flatnonzero(~np.isnan(values))
        send(self._truth, a=places, truth=values[places])
