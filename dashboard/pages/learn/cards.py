"""A card for each picture that an exhibit returns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import whichw as ww
from whichw import plotting
from whichw.plotting import BLUE
from whichw.selection import FAULTS

from ...components.figure import FigurePane
from ...components.html import Live, key, tag, title
from ...components.layout import card, plot_pane
from ...components.view import Export, View
from ...plots.choropleth import Choropleth
from ...plots.faults import fault_tiles
from ...plots.shapes import Shapes
from ...plots.traces import TracePlot
from ...state.store import State
from .exhibits.scene import CurvePicture, MapPicture

_HEIGHT = 290
_EVIDENCE = "What the links say"


class PictureCard(View):
    """The frame of one picture: a title with its legend, over a plot."""

    _export: Export

    def __init__(self, state: State, pane: Any) -> None:
        super().__init__(state)
        self._title = Live()
        self.layout = card(self._title, pane, basis=280)

    def draw(self, picture: Any) -> None:
        """Show a picture of this card's type."""
        raise NotImplementedError

    def exports(self) -> list[Export]:
        return [self._export]


class LessonMapCard(PictureCard):
    """A map. A click puts a region in focus."""

    def __init__(self, state: State) -> None:
        self._dataset = state.dataset
        self._plot = Choropleth(Shapes(state.dataset, "lesson regions"), _HEIGHT, "lesson")
        self._plot.figure.toolbar_location = None
        self._plot.figure.toolbar.active_scroll = None  # the wheel scrolls the lesson
        self._plot.on_gesture(self._focus)
        super().__init__(state, plot_pane(self._plot.figure))

    def _focus(self, places: Any, _: bool) -> None:
        if len(places):
            self.state.change(focus=self._dataset.ids[int(places[0])])

    def draw(self, picture: MapPicture) -> None:
        plot, (layer, focus, links), space = self._plot, picture, self._dataset.space
        plot.colour(layer.values, layer.palette, layer.span, layer.levels)
        plot.shapes.focus(focus)
        plot.close_in(focus)
        plot.link(focus, np.zeros(0) if links is None else links)
        hint = "" if focus is None else "Click a region."
        self._title.draw(title(layer.title, tag("span", layer.legend()), hint))
        values = layer.by_id(self._dataset.ids)
        figure = partial(layer.figure, space)
        self._export = Export(layer.title, values.to_frame, figure, is_by_region=True)


class LessonCurveCard(PictureCard):
    """A curve that follows a drag."""

    def __init__(self, state: State) -> None:
        self._plot = TracePlot(_HEIGHT)
        super().__init__(state, plot_pane(self._plot.figure))

    def draw(self, picture: CurvePicture) -> None:
        name, values, here, level = picture
        self._plot.draw(values, here, level[1] if level else None)
        keys = key("dot", values.name, BLUE), key("level", level[0]) if level else ""
        self._title.draw(title(name, *keys))
        self._export = Export(name, values.to_frame, lambda: plotting.line_chart(*picture))


class LessonFigureCard(PictureCard):
    """A HoloViews figure."""

    def __init__(self, state: State) -> None:
        self._figure = FigurePane(height=_HEIGHT + 15, name="lesson figure")
        super().__init__(state, self._figure)

    def draw(self, picture: Export) -> None:
        self._figure.draw(picture.figure() if picture.figure else None)
        self._title.draw(tag("h2", picture.title))
        self._export = picture


class LessonFaultsCard(PictureCard):
    """The tiles of a diagnosis, in a fixed order."""

    def __init__(self, state: State) -> None:
        self._tiles = Live()
        super().__init__(state, self._tiles)

    def draw(self, picture: ww.Diagnosis) -> None:
        self._title.draw(title(_EVIDENCE, key("band", "Above the band, links need more weight.")))
        self._tiles.draw(fault_tiles(picture, list(FAULTS)))
        self._export = Export(_EVIDENCE, lambda: picture.profiles, picture.plot)


CARDS: dict[type, Callable[[State], PictureCard]] = {
    MapPicture: LessonMapCard,
    CurvePicture: LessonCurveCard,
    ww.Diagnosis: LessonFaultsCard,
    Export: LessonFigureCard,
}
