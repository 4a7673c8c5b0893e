"""The map that every page draws: regions coloured by a value, under links and marks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.plotting import figure
from numpy.typing import NDArray

from whichw.plotting import BLUE, GREEN, GREY, ORANGE, PINK, DrawnLinks

from .gestures import on_selection
from .pixels import Pixels
from .shapes import NO_VALUE, Places, Shapes, in_box
from .surroundings import draw_surroundings
from .vectors import Vectors

_MOST_LINKS = 10_000
_MOST_LINKS_IN_VIEW, _LINKS_FROM = 2500, 10  # on a large map; pixels across a region
_NOWHERE = np.empty(0, int)


class Choropleth:
    """A map that can be recoloured many times a second.

    Maps that share their ``shapes`` share their selection, and each needs a ``column`` of its own.
    A map zooms together with its ``leader``.
    """

    _TOOLS, _HAS_STYLES = "pan,wheel_zoom,box_select,reset", False

    def __init__(
        self, shapes: Shapes, height: int, column: str = "value", leader: "Choropleth | None" = None
    ) -> None:
        self.shapes, self._column, n = shapes, column, len(shapes.dataset.ids)
        self._x, self._y = shapes.outlines.x, shapes.outlines.y
        self.values, self.styles = np.full(n, np.nan), np.zeros(n, int)
        self.levels: Sequence[str] = ()
        self._mapper = models.LinearColorMapper(palette=[GREY], low=0, high=1, nan_color=NO_VALUE)
        plot: Any = figure(
            name="map" if column == "value" else f"{column} map",
            tags=["map"],
            height=height,
            sizing_mode="stretch_width",
            match_aspect=True,
            x_range=leader.figure.x_range if leader else _fitting_range(),
            y_range=leader.figure.y_range if leader else _fitting_range(),
            tools=self._TOOLS,
            active_scroll="wheel_zoom",
            toolbar_location="right",
            x_axis_type=None,
            y_axis_type=None,
            outline_line_color=None,
            min_border=1,  # Bokeh never wipes the outermost pixels
            # The theme misses a figure that joins a page late, so the map needs nothing of it.
            background_fill_alpha=0,
            border_fill_alpha=0,
            lod_threshold=None,
        )
        plot.toolbar.logo = None
        self.figure: Any = plot
        kind = Pixels if shapes.are_pixels else Vectors
        self._regions = kind(plot, shapes, column, self._mapper, self._HAS_STYLES)
        for axis_range in (plot.x_range, plot.y_range):
            axis_range.renderers = [*axis_range.renderers, self._regions.renderer]
        if column == "value":  # small maps in a row would be cluttered
            draw_surroundings(plot, shapes)
        self._links: list[Any] = []
        self._whole_ws: dict[bool, tuple[DrawnLinks, str]] = {}
        self._closed_in: int | None = None
        if isinstance(self._regions, Pixels):
            self._regions.on_view.append(self._show_links_in_view)
        self._draw_overlays(n)

    def _places(self, *columns: str, name: str | None = None) -> models.ColumnDataSource:
        source = models.ColumnDataSource(name=name)
        self._regions.put(source, **dict.fromkeys(columns, _NOWHERE))
        return source

    def _add(self, source: models.ColumnDataSource, glyph: Any) -> Any:
        """Draw what is never selected. Bokeh's shortcuts would add two more glyphs to each load."""
        alone = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
        return self.figure.add_glyph(source, glyph, **alone)

    def _lines(self, source: models.ColumnDataSource, colour: str, **look: Any) -> Any:
        (x0, y0), (x1, y1) = self._regions.at("a"), self._regions.at("b")
        glyph = models.Segment(x0=x0, y0=y0, x1=x1, y1=y1, line_color=colour, **look)
        return self._add(source, glyph)

    def _markers(self, source: models.ColumnDataSource, **look: Any) -> None:
        x, y = self._regions.at("a")
        self._add(source, models.Scatter(x=x, y=y, **look))

    def _draw_links(self, name: str, colour: str, width: float) -> None:
        self._links.append(self._lines(self._places(*"ab", name=name), colour, line_width=width))

    def _draw_marks(self, n: int, name: str) -> None:
        self._marks, size = self._places("a", name=name), 11 if n < 1000 else 7
        for colour, width in (("white", 0.45 * size), (PINK, 0.23 * size)):
            self._markers(self._marks, marker="x", size=size, line_color=colour, line_width=width)

    def _draw_overlays(self, n: int) -> None:
        for name, colour in (("links", ORANGE), ("other links", BLUE)):
            self._draw_links(name, colour, 1 if n < 1000 or self.shapes.are_pixels else 0.5)
        self._edits = [self._places("a", "b") for _ in range(2)]
        for source, colour, dash in zip(self._edits, (GREEN, PINK), ("solid", "3 3"), strict=True):
            self._lines(source, "white", line_width=5.5)
            self._lines(source, colour, line_width=3, line_dash=dash)
        self._draw_marks(n, "marks")
        self._islands = self._places("a", name="islands")
        size = 12 if n < 1000 else 7 if self.shapes.are_pixels else 10
        look = {"marker": "diamond", "fill_color": ORANGE, "line_color": "white"}
        self._markers(self._islands, size=size, **look)

    def colour(
        self,
        values: NDArray[Any],
        palette: Sequence[str],
        span: tuple[float, float],
        levels: Sequence[str],
    ) -> None:
        """Colour the regions. With ``levels``, the values are their codes."""
        self.values, self.levels = values, levels
        wanted = {"palette": list(palette), "low": span[0], "high": span[1], "tags": list(levels)}
        self._mapper.update(**{k: v for k, v in wanted.items() if getattr(self._mapper, k) != v})
        self._regions.colour(values)

    def link(
        self, place: int | None, others: NDArray[Any] = _NOWHERE, is_other: bool = False
    ) -> None:
        """Draw one region's links, or none. They are orange, or blue with ``is_other``."""
        self._whole_ws.pop(is_other, None)
        self._show_links(np.full(len(others), place or 0), others, is_other)

    def show_strongest_links(
        self, links: DrawnLinks, is_other: bool = False, most: int = _MOST_LINKS
    ) -> str:
        """Draw the strongest links of a whole W, and give what a legend should say of the rest."""
        if is_other in self._whole_ws and self._whole_ws[is_other][0] is links:
            return self._whole_ws[is_other][1]
        if self.shapes.are_pixels:
            remark = "zoom in for the strongest links" if _are_many(links) else ""
            self._whole_ws[is_other] = links, remark
            self._show_links_in_view()
        else:
            starts, stops, are_all = links.strongest(most)
            remark = "" if are_all else f"the strongest {len(starts):,} links"
            self._whole_ws[is_other] = links, remark
            self._show_links(starts, stops, is_other)
        return self._whole_ws[is_other][1]

    def _show_links_in_view(self) -> None:
        viewport = self._regions.viewport if isinstance(self._regions, Pixels) else None
        among = viewport.places if viewport and viewport.region_size >= _LINKS_FROM else _NOWHERE
        for is_other, (links, _) in self._whole_ws.items():
            found = links.strongest(_MOST_LINKS_IN_VIEW, among if _are_many(links) else None)
            self._show_links(found.starts, found.stops, is_other)

    def _show_links(self, starts: NDArray[Any], stops: NDArray[Any], is_other: bool) -> None:
        lines = self._links[is_other]
        self._regions.put(lines.data_source, a=starts, b=stops)
        if len(starts):  # the more ink, the fainter, so that the map shows through
            x, y = (axis[np.array([starts, stops])] for axis in (self._x, self._y))
            across, up = (x, y) if self.shapes.are_pixels else (self._x, self._y)
            ink = np.hypot(x[0] - x[1], y[0] - y[1]).sum() / max(np.ptp(across), np.ptp(up), 1)
            lines.glyph.line_alpha = round(float(np.clip(100 / (ink or 1), 0.03, 0.75)), 2)

    def show_edits(self, added: Sequence[Any], removed: Sequence[Any]) -> None:
        """Draw the links that the user has added and removed, given as pairs of places."""
        for source, pairs in zip(self._edits, (added, removed), strict=True):
            self._regions.put(source, a=[a for a, _ in pairs], b=[b for _, b in pairs])

    def mark(self, places: Sequence[int]) -> None:
        """Put a cross on these regions."""
        self._regions.put(self._marks, a=places)

    def mark_islands(self, places: NDArray[Any]) -> None:
        """Put a diamond on these regions."""
        self._regions.put(self._islands, a=places)

    def close_in(self, place: int | None) -> None:
        """On a large map, zoom to a region that is out of view or too small to see its neighbours.

        The view is moved once for each region. With None, it is left where it is.
        """
        if not isinstance(self._regions, Pixels) or place == self._closed_in:
            return
        self._closed_in, viewport = place, self._regions.viewport
        if place is not None:
            x, y, reach = self.shapes.outlines.surroundings(place)
            if not (viewport and viewport.window.holds(x, y) and viewport.reach < 3 * reach):
                self._regions.move_to(x, y, reach)

    def show_whole(self) -> None:
        """On a large map, zoom out to all the regions."""
        if isinstance(self._regions, Pixels):
            self._regions.show_whole()

    def on_gesture(self, report: Callable[[Places, bool], None]) -> None:
        """Report the regions whose centres a box holds, or with True the one that was clicked."""

        def selected(shape: dict[str, Any]) -> None:
            if shape["type"] == "point":
                report(self.shapes.selected[:1], True)
            elif shape["type"] == "rect":
                report(in_box(self._x, self._y, shape), False)

        on_selection(self.figure, selected)

    def drag_selects(self, selects: bool) -> None:
        """Choose whether a drag draws a box, or pans."""
        tool = self.figure.select_one(models.BoxSelectTool if selects else models.PanTool)
        self.figure.toolbar.active_drag = tool


def _are_many(links: DrawnLinks) -> bool:
    return bool(links.matrix.nnz > _MOST_LINKS_IN_VIEW)


def _fitting_range() -> models.DataRange1d:
    """Make a range that is not synced, or a page that came back would take a zoom for the whole."""
    return models.DataRange1d(renderers=[], range_padding=0.04, syncable=False)
