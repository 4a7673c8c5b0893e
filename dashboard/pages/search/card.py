"""The base of the Search page's cards, and the mark on their figures that follows a drag."""

from typing import Any

import param
from bokeh.models import ColumnDataSource

import whichw as ww

from ...components.view import View
from ...plots.base import send
from ...state.store import State
from ...tasks import Task
from .request import SearchRequest


class SearchCard(View):
    """A card that draws the result of the page's task."""

    task: Task[SearchRequest, ww.Search] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State, task: Task[SearchRequest, ww.Search]) -> None:
        super().__init__(state, task=task)

    @property
    def waiting(self) -> str:
        """What the card says in place of a result that it lacks."""
        return "Working…" if self.task.status == "running" else "Not worked out yet."


class SliderMark:
    """Shows the sidebar's W on a figure, as a Bokeh glyph: a slider outruns HoloViews."""

    def __init__(self, name: str) -> None:
        self._source, self._plot = ColumnDataSource({"x": [], "y": []}, name=name), None

    def move(self, plot: Any, glyph: str, x: Any, y: Any, **style: Any) -> None:
        """Put the mark at these coordinates, on the plot that a `FigurePane` has now."""
        if plot is not self._plot:
            self._plot = plot
            columns = {"x": "x"} if glyph == "vspan" else {"x": "x", "y": "y"}
            getattr(plot, glyph)(**columns, source=self._source, **style)
        send(self._source, float, x=x, y=y)
