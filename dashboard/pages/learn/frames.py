"""A card for each kind of picture that an exhibit can return."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import panel as pn
from bokeh import models
from markupsafe import Markup

from whichw.formatting import number

from ...components.html import Live, key, ramp, tag, title
from ...components.layout import card, plot_pane, row
from ...plots.base import send
from ...plots.choropleth import Choropleth
from ...plots.errors import Distributions, colour_of
from ...plots.matrix import MatrixPlot
from ...plots.shapes import Shapes
from ...plots.traces import TracesPlot
from ...state.dataset import Dataset
from ...theme import ORANGE
from ..explore.layers import WEIGHTS, Layer, scale
from .work import Curves, Map, Matrix, OnShow, Picture, Samples

_HEIGHT = 290


def _keys(names: Iterable[str], line: tuple[str, float] | None, kind: str) -> list[Markup]:
    keys = [key("dot", name, colour_of(place)) for place, name in enumerate(names)]
    return keys + ([key(kind, line[0])] if line else [])


def _layer(picture: Map) -> Layer:
    if picture.levels:
        colours = [colour_of(place) for place in range(len(picture.levels))]
        return Layer("", picture.values, colours, (-0.5, len(colours) - 0.5), picture.levels)
    layer = scale("", picture.values, picture.colours == "diverging")
    palette = WEIGHTS if picture.colours == "weights" else layer.palette
    return Layer("", picture.values, palette, picture.span or layer.span)


class _Frame:
    def __init__(self, picture: Picture, dataset: Dataset, on_click: Callable[[int], None]) -> None:
        self._title = Live()
        self._plot: Any
        if isinstance(picture, Map):
            self._plot = Choropleth(Shapes(dataset, "lesson regions"), _HEIGHT, "lesson")
            self._plot.figure.toolbar_location = None
            self._plot.figure.toolbar.active_scroll = None  # the wheel scrolls the lesson
            self._plot.on_gesture(
                lambda places, _: on_click(int(places[0])) if len(places) else None
            )
        elif isinstance(picture, Matrix):
            titles = "Row: whose neighbours", "Column: which neighbour", "Weight"
            self._plot = MatrixPlot("lesson matrix", WEIGHTS, titles, height=_HEIGHT)
            self._row = models.ColumnDataSource({"y": []})
            self._plot.figure.hspan(y="y", source=self._row, line_color=ORANGE, line_width=1.5)
        elif isinstance(picture, Curves):
            self._plot = TracesPlot(_HEIGHT, picture.is_share)
        else:
            self._plot = Distributions(_HEIGHT)
        self.card = card(self._title, plot_pane(self._plot.figure), basis=280)

    def draw(self, picture: Picture) -> None:
        plot = self._plot
        keys: list[Any]
        if isinstance(picture, Map):
            layer, links = _layer(picture), np.zeros(0) if picture.links is None else picture.links
            plot.colour(layer.values, layer.palette, layer.span, layer.levels)
            plot.shapes.focus(picture.focus)
            plot.close_in(picture.focus)
            plot.link(picture.focus, links)
            keys = [tag("span", layer.legend()), "Click a region." * (picture.focus is not None)]
        elif isinstance(picture, Matrix):
            top = float(picture.values.max(axis=None))
            plot.draw(picture.values, [], (0, top))
            send(self._row, y=[picture.row - 0.5, picture.row + 0.5])
            keys = [ramp("0", WEIGHTS, number(top, 2)), "Blank is 0."]
        elif isinstance(picture, Curves):
            plot.draw(picture)
            keys = _keys(picture.lines, picture.level, "level")
        else:
            assert isinstance(picture, Samples)
            plot.draw(picture.histogram, range(len(picture.names)), picture.mark[1], picture.across)
            keys = _keys(picture.names, picture.mark, "dashed")
        self._title.draw(title(picture.title, *keys))


class Frames:
    """They are kept while the kinds of picture stay the same, so a map is sent only once."""

    def __init__(self, on_click: Callable[[int], None]) -> None:
        self._on_click = on_click
        self._frames: dict[object, _Frame] = {}
        self.view = pn.Column(sizing_mode="stretch_width")

    def draw(self, shown: OnShow | None) -> None:
        frames: dict[object, _Frame] = {}
        for place, picture in enumerate(shown.pictures if shown else ()):
            assert shown is not None
            kind = (
                place,
                type(picture),
                getattr(picture, "is_share", None),
                id(shown.dataset.outlines),
            )
            frames[kind] = self._frames.get(kind) or _Frame(picture, shown.dataset, self._on_click)
            frames[kind].draw(picture)
        if list(frames) != list(self._frames):  # a new row: the theme misses what joins an old one
            self.view.objects = [row(*(frame.card for frame in frames.values()))]
        self._frames = frames
