"""A chart that is rendered once, however many users are shown it."""

import json
from collections.abc import Callable, Hashable
from typing import Any

import param
from bokeh.document import Document
from bokeh.embed import json_item
from bokeh.themes import Theme
from panel.custom import JSComponent

from ..theme import asset
from ..turns import TURNS, DrawKind
from ..workers.derived import DerivedCache
from .figure import THEME_VARIABLES, blend_in


def _text(kind: str, size: str) -> dict[str, str]:
    style = {"font": "Roboto, Helvetica, Arial, sans-serif", "font_size": size}
    return {f"{kind}_text_{k}": v for k, v in (style | {"font_style": "normal"}).items()}


# The page gives this look to the plots of its own document alone.
_NO_TICKS = {"major_tick_line_alpha": 0, "minor_tick_line_alpha": 0}
_LOOK = {
    "Axis": {"axis_line_alpha": 0, "axis_label_standoff": 12, **_NO_TICKS}
    | _text("major_label", "0.925em")
    | _text("axis_label", "1em"),
    "Legend": {"spacing": 8, "label_standoff": 8, "glyph_width": 14, "glyph_height": 14}
    | _text("label", "0.95em"),
    "BaseColorBar": _NO_TICKS | _text("major_label", "0.9em") | _text("title", "0.95em"),
}


def rendered(figure: Any, name: str) -> str:
    """Render a HoloViews figure as Bokeh's JSON for embedding. It suits both themes."""
    import holoviews as hv

    from whichw.plotting import with_options

    figure = with_options(figure, title="", toolbar=None)
    plot = hv.Store.renderers["bokeh"].get_plot(figure, doc=Document())
    model = plot.state
    blend_in(model, name)
    item = json_item(model, theme=Theme(json={"attrs": _LOOK}))
    plot.cleanup()
    return json.dumps(item)


# panel-material-ui 0.14 takes any class whose name ends in "Figure" for a Bokeh plot.
class EmbeddedChart(JSComponent):
    """Shows a single chart of a result that users may share, as `FigurePane` would.

    The server holds no Bokeh models for it, only text, which it keeps with the result. Each new
    figure is drawn afresh, so this does not suit a map that is zoomed, nor what follows a drag.

    Parameters
    ----------
    name : str
        The name of the Bokeh model, by which a test finds it.
    on_tap : callable, optional
        Gets the x and y of a click, in the units of the axes.
    is_main : bool
        Whether it is on the page's first screen, and so is drawn first in a crowd.
    """

    item = param.String()

    _esm = asset("js/embedded_chart.js")

    def __init__(
        self, name: str, on_tap: Callable[[float, float], None] | None = None, is_main: bool = False
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, styles=THEME_VARIABLES)  # type: ignore[no-untyped-call]
        self.make_figure: Callable[[], Any] | None = None
        """Gives the HoloViews figure on show, if there is one."""
        self._plot_name, self._on_tap = name, on_tap
        self._kind: DrawKind = "main figure" if is_main else "figure"
        self._render: Callable[[], str] = str

    def draw(self, cache: DerivedCache, key: Hashable, make_figure: Callable[[], Any]) -> None:
        """Show a figure of the cache's result. ``key`` holds all else that it depends on."""
        key, name = (self._plot_name, key), self._plot_name
        self.make_figure = make_figure
        self._render = lambda: cache.get(key, lambda: rendered(make_figure(), name))
        if key in cache or not TURNS.defer(self, self._draw_newest, self._kind):
            self._draw_newest()

    def clear(self) -> None:
        """Show nothing."""
        self.make_figure, self._render, self.item = None, str, ""

    def _draw_newest(self) -> None:
        self.item = self._render()

    def _handle_msg(self, data: Any) -> None:
        if self._on_tap:
            self._on_tap(*map(float, data))
