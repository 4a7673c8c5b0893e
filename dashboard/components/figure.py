"""The pane that shows a HoloViews figure in a card."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from bokeh import models
from bokeh.document import Document
from bokeh.models.annotations import ColorBar, Legend

from ..plots import gestures
from ..turns import TURNS

# Bokeh reads these when it paints, so they also reach a figure that joins the page late.
_TEXT, _MUTED = "var(--mui-palette-text-primary)", "var(--mui-palette-text-secondary)"
THEME_VARIABLES = {
    "--bk-text-color": _TEXT,
    "--bk-title-text-color": _TEXT,
    "--bk-label-text-color": _TEXT,
    "--bk-axis-label-text-color": _TEXT,
    "--bk-major-label-text-color": _MUTED,
    "--bk-axis-line-color": "var(--mui-palette-divider)",
    "--bk-major-tick-line-color": "var(--mui-palette-divider)",
    "--bk-grid-line-color": "var(--mui-palette-divider)",
}
# The options that HoloViews changes on a figure that is already drawn.
_UPDATED = {"title", "xlabel", "ylabel", "xlim", "ylim", "clim", "xticks", "yticks"}


class FigurePane(pn.viewable.Viewer):
    """Shows what a result's ``plot`` returns, at the width of its card and in the page's theme.

    Make one for each figure, put it in a card, and call `draw` with each new figure::

        self._figure = FigurePane(on_tap=self._pick, height=240)
        ...
        self._figure.draw(result.plot("correlogram") if result else None)

    A figure with the same layers and styles as the last changes only data, ranges and labels in
    the browser. So keep a layer that is empty for now, and vary colours through a column.
    HoloViews is imported with the first figure.

    Parameters
    ----------
    on_tap : callable, optional
        Gets the x and y of a click, in the units of the axes, on any panel of any figure shown.
    height : int, optional
        In pixels, in place of the figure's own. The panels of a layout keep theirs.
    has_toolbar : bool
        Whether to offer pan and zoom, as for a map. Tooltips work without.
    name : str
        The name of the Bokeh model, by which a test finds it.
    """

    def __init__(
        self,
        on_tap: Callable[[float, float], None] | None = None,
        *,
        height: int | None = None,
        has_toolbar: bool = False,
        name: str = "figure",
    ) -> None:
        super().__init__(name=name)  # type: ignore[no-untyped-call]
        self.figure: Any = None
        """The HoloViews figure on show."""
        self._on_tap, self._height, self._has_toolbar = on_tap, height, has_toolbar
        self._pane = pn.pane.Bokeh(margin=0, sizing_mode="stretch_width")
        self._view = pn.Column(
            self._pane, margin=0, sizing_mode="stretch_width", styles=THEME_VARIABLES
        )
        self._plot: Any = None
        self._frames: Any = None
        self._structure: list[Any] = []

    def __panel__(self) -> pn.Column:
        return self._view

    @property
    def model(self) -> Any:
        """The Bokeh plot or grid of plots that is drawn, or None before the first figure."""
        return None if self._plot is None else self._plot.state

    def draw(self, figure: Any) -> None:
        """Show a figure without its title, which the card gives. None hides the pane."""
        self._view.visible = figure is not None
        is_new, self.figure = figure is not self.figure, figure
        if figure is not None and is_new and not TURNS.defer(self, self._draw_newest, "figure"):
            self._draw_newest()

    def _draw_newest(self) -> None:
        if (figure := self.figure) is None:
            return
        structure = figure.traverse(_structure_of)
        figure = _fitted(figure, self._height, self._has_toolbar)
        if structure == self._structure:
            self._frames.send(figure)
        else:
            self._render(figure)
            self._structure = structure

    def _render(self, figure: Any) -> None:
        import holoviews as hv

        if self._plot is not None:
            self._plot.cleanup()
        self._frames = hv.streams.Pipe(data=figure)
        frames = hv.DynamicMap(lambda data: data, streams=[self._frames])
        # With a document of its own, HoloViews leaves the theme of the page's document alone.
        self._plot = hv.Store.renderers["bokeh"].get_plot(frames, doc=Document())
        blend_in(self.model, str(self.name), self._has_toolbar)
        if self._on_tap:
            for plot in self.model.select({"type": models.Plot}):
                gestures.on_tap(plot, self._on_tap)
        if pn.state.curdoc and pn.state.loaded:
            # In a message of its own: of two new plots, Panel may measure one before its layout.
            pn.state.curdoc.add_next_tick_callback(self._attach)
        else:
            self._attach()

    def _attach(self) -> None:
        self._pane.object = self.model


def _fitted(figure: Any, height: int | None, has_toolbar: bool) -> Any:
    """Copy a HoloViews figure with the options for a card, which gives the title itself."""
    import holoviews as hv

    from whichw.plotting import with_options

    options: dict[str, Any] = {"title": "", "toolbar": "right" if has_toolbar else None}
    if height and not isinstance(figure, hv.Layout):
        options["height"] = height
    # Without these two, the axes and colours of later figures keep the ranges of the first.
    figure = figure.map(partial(with_options, framewise=True), [hv.Element])
    figure = figure.map(partial(with_options, shared_axes=True), [hv.Overlay])
    return with_options(figure, **options)


def blend_in(model: Any, name: str, has_toolbar: bool = False) -> None:
    """Name a Bokeh plot or grid of plots, and let the card show through it."""
    model.name = name
    for part in model.references():
        if isinstance(part, models.Plot):
            part.update(background_fill_alpha=0, border_fill_alpha=0, outline_line_color=None)
            part.toolbar.logo = None
            if not has_toolbar:
                part.toolbar.update(active_drag=None, active_scroll=None)
        elif isinstance(part, models.Grid):  # the theme's colour would bring back one that has none
            part.visible = part.grid_line_color is not None
        elif isinstance(part, Legend | ColorBar):
            part.update(background_fill_alpha=0, border_line_alpha=0)


def _structure_of(part: Any) -> tuple[Any, ...]:
    """Describe what an update cannot change of a layer, an overlay or a layout."""
    options = part.opts.get(backend="bokeh", defaults=False).kwargs
    fixed = {name: name in _UPDATED or repr(value) for name, value in options.items()}
    return type(part), part.label, [dimension.name for dimension in part.dimensions()], fixed
