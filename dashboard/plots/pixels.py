"""The regions of a large map, as an image. The browser gets only what it has in view."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.transform import transform
from numpy.typing import ArrayLike, NDArray

from whichw.formatting import number
from whichw.plotting import GREY, NOWHERE, ORANGE, Window

from ..theme import asset
from .base import Packed, send
from .gestures import on_selection
from .outlines import Viewport
from .shapes import NO_VALUE, Places, Shapes, in_box
from .tooltips import ServerTooltips

_SELECTED, _FADED = 4, 8  # added to a region's style
_MOST_COLOURS = 254
_BORDERS_FROM = 8  # pixels across a region
_MOST_MARKS = 1000
_LARGEST = 4096  # pixels along a side
_PAINT = asset("js/paint_regions.js") + f"return [paint(image.data, ['{GREY}', '{ORANGE}'])]"


class Pixels:
    """Draws a `Choropleth`'s regions as an image of the view, and handles the pointer."""

    def __init__(
        self, plot: Any, shapes: Shapes, column: str, mapper: Any, has_styles: bool
    ) -> None:
        self._shapes, self._mapper, self._fades = shapes, mapper, not has_styles
        self._outlines, n = shapes.outlines, len(shapes.dataset.ids)
        self._values, self._styles = np.full(n, np.nan), np.zeros(n, np.uint8)
        self._coarseness = 1
        self._marks: dict[models.ColumnDataSource, dict[str, NDArray[Any]]] = {}
        self._ring: models.ColumnDataSource | None = None
        self._sets: tuple[NDArray[Any], Sequence[str], NDArray[Any]] | None = None
        self.viewport: Viewport | None = None
        """What the browser has in view, once it has said."""
        self.on_view: list[Callable[[], None]] = []

        names = "x", "y", "dw", "dh", "steps", "codes", "styles", "palette", "border"
        self._image = models.ColumnDataSource({name: [] for name in names}, name=f"{column} image")
        paint = models.CustomJSTransform(
            args={"image": self._image}, v_func=f"if (!xs.length) return []\n{_PAINT}"
        )
        plot.image_rgba(transform("codes", paint), "x", "y", "dw", "dh", source=self._image)
        west, south, east, north = self._outlines.bounds
        self._target = models.ColumnDataSource({"x": [west, east], "y": [south, north]})
        self.renderer = plot.scatter("x", "y", source=self._target, color=None)
        self._view = models.ColumnDataSource(name=f"{column} view")
        self._view.on_change("tags", lambda attr, old, new: self._take_view(*new))
        ends = {
            "across": plot.x_range,
            "up": plot.y_range,
            "view": self._view,
            "target": self._target,
        }
        report = models.CustomJS(args=ends, code=asset("js/report_view.js"))
        watched = [(plot, "inner_width"), (plot, "inner_height"), (self._target, "tags")]
        for model, name in [*watched, (plot.x_range, "start"), (plot.y_range, "start")]:
            model.js_on_change(name, report)

        self._picked = models.ColumnDataSource({"x": [], "y": []})
        for colour, width in (("white", 4), (ORANGE, 2)):  # a region may be one pixel wide
            style = {"fill_color": None, "line_color": colour, "line_width": width}
            plot.scatter("x", "y", source=self._picked, size=16, **style)
        self._tooltips = ServerTooltips(plot, ("Region", "Value"), self._tooltip_at)
        plot.add_tools(models.TapTool(renderers=[], visible=False))
        for tool in plot.select(models.BoxSelectTool):
            tool.renderers = []
        on_selection(plot, self._select)
        shapes.watch(lambda _: self._paint())

    def _take_view(self, *seen: float) -> None:
        left, right, bottom, top, width, height, zoom = map(float, seen)
        if not (1e-3 < min(right - left, top - bottom) < 1e12 and min(width, height) >= 1):
            return
        size = int(min(width, _LARGEST)), int(min(height, _LARGEST))
        window = Window(left, right, bottom, top, *size)
        self.viewport = self._outlines.viewport(window, min(max(zoom, 0.25), 2))
        self._paint(is_new=True)
        for source, columns in self._marks.items():
            self.put(source, **columns)
        for callback in self.on_view:
            callback()

    def _codes(self, places: NDArray[Any]) -> tuple[list[str], NDArray[Any]]:
        """Give the palette, which ends in the colours of no value and no region, and each code."""
        mapper, shades = self._mapper, 1 if self._mapper.tags else self._coarseness
        palette = mapper.palette[:_MOST_COLOURS]
        shares = (self._values[places] - mapper.low) / (mapper.high - mapper.low or 1)
        codes = shares * len(mapper.palette) // shades * shades + shades // 2
        codes = np.nan_to_num(np.clip(codes, 0, len(palette) - 1), nan=len(palette)).astype(int)
        return [*palette, NO_VALUE, "#00000000"], np.where(
            places == NOWHERE, len(palette) + 1, codes
        )

    def _paint(self, is_new: bool = False) -> None:
        if (viewport := self.viewport) is None:
            return
        places, selected = viewport.places, self._shapes.selected
        palette, codes = self._codes(places)
        rest = _FADED if self._fades and len(selected) > 1 else 0
        styles = self._styles[places] + np.where(np.isin(places, selected), _SELECTED, rest)
        row: dict[str, Any] = {
            "palette": palette,
            "codes": Packed(np.diff(codes, prepend=0) % 256, np.uint8),
            "styles": Packed(styles * (places != NOWHERE), np.uint8),
        }
        has_borders = viewport.region_size >= _BORDERS_FROM
        if is_new:
            left, right, bottom, top, *_ = viewport.window
            row |= {"x": left, "y": bottom, "dw": right - left, "dh": top - bottom}
            row |= {"steps": Packed(viewport.steps, np.int32), "border": has_borders}
        data: Any = self._image.data
        if changed := {name: [cell] for name, cell in row.items() if data[name] != [cell]}:
            data.update(changed)
        ringed = selected[: len(selected) == 1 and not has_borders]
        send(self._picked, x=self._outlines.x[ringed], y=self._outlines.y[ringed])

    def _hit(self, x: float, y: float) -> Places:
        place = self.viewport.place_at(x, y) if self.viewport else None
        return np.array([] if place is None else [place], np.intp)

    def _select(self, shape: dict[str, Any]) -> None:
        outlines = self._outlines
        if shape["type"] == "point":
            self._shapes.select(self._hit(shape["x"], shape["y"]))
        elif shape["type"] == "rect":
            self._shapes.select(in_box(outlines.x, outlines.y, shape))

    def _tooltip_at(self, x: float, y: float) -> list[str]:
        hit, outlines = self._hit(x, y), self._outlines
        if self._sets and self._ring:
            send(self._ring, x=outlines.x[hit], y=outlines.y[hit], radius=self._sets[2][hit])
        if not len(hit):
            return []
        name, value = self._shapes.dataset.names[hit[0]], self._values[hit[0]]
        levels = self._mapper.tags
        if np.isnan(value):
            return [name, "none", "none"]
        texts = [name, levels[int(value)] if levels else number(value, 4)]
        return texts + ([self._sets[1][int(self._sets[0][hit[0]])]] if self._sets else [])

    def colour(self, values: NDArray[Any]) -> None:
        is_same = np.array_equal(values, self._values, equal_nan=True)
        if not is_same or self._shapes.coarseness < self._coarseness:
            self._coarseness = self._shapes.coarseness  # the same values are not sent again coarser
        self._values = values
        self._paint()

    def style(self, styles: NDArray[Any]) -> None:
        self._styles = np.asarray(styles, np.uint8)
        self._paint()

    def at(self, column: str) -> list[Any]:
        """Name the x and y fields of a column of places."""
        return [f"{column}x", f"{column}y"]

    def put(self, source: models.ColumnDataSource, **columns: ArrayLike) -> None:
        """Send the places in ``a``, with any other ends in ``b``, that are in view; or a sample."""
        own = self._marks[source] = {name: np.asarray(v, int) for name, v in columns.items()}
        x, y, ends = self._outlines.x, self._outlines.y, own.keys() & {"a", "b"}
        kept = np.empty(0, int)
        if self.viewport:
            is_seen = [self.viewport.window.holds(x[own[end]], y[own[end]]) for end in ends]
            kept = np.flatnonzero(np.any(is_seen, axis=0))
        if "b" not in ends and len(kept) > _MOST_MARKS:
            kept = np.sort(np.random.default_rng(0).choice(kept, _MOST_MARKS, replace=False))
        shown = {name: values[kept] for name, values in own.items() if name not in ends}
        for end in ends:
            shown |= {f"{end}x": x[own[end][kept]], f"{end}y": y[own[end][kept]]}
        send(source, np.float32, **shown)

    def add_sets(self, ring: models.ColumnDataSource) -> None:
        """Add a third line to the tooltip, and draw the hovered region's window in ``ring``."""
        self._ring = ring
        self._tooltips.label(("Region", "Chosen", "Not rejected"))

    def describe(self, sets: NDArray[Any], names: Sequence[str], radii: NDArray[Any]) -> None:
        self._sets = sets, names, radii

    def move_to(self, x: float, y: float, reach: float) -> None:
        """Move the view, so that it reaches this far each way from a point."""
        self._target.tags = [x, y, reach, reach, 1 + sum(self._target.tags[4:])]

    def show_whole(self) -> None:
        x, y = (end / 2 for end in self._outlines.bounds[2:])
        self._target.tags = [x, y, 1.04 * x, 1.04 * y, 1 + sum(self._target.tags[4:])]
