"""The look of every figure.

Write each figure once, with HoloViews' options for Bokeh, through `style`, `chart` and `panels`.
`static` translates them for matplotlib when a figure is saved, so never set options of that
backend: it is not loaded until then. ``static.to_matplotlib(figure)`` shows what a PDF will hold.

    line = style(hv.Curve((x, y), label="Lag"), color=BLUE, line_width=2)
    dots = style(hv.Scatter(frame, "x", ["y", "name"]), size=6, hover_tooltips=[("W", "@name")])
    return chart([zero_line(), line, dots], "Title", "Distance (km)", "Moran's I", logx=True)

Give dimensions fixed names, and put users' text in titles, axis labels, ticks, legend labels and
values. Black and white each vanish on one of the dashboard's themes, so use those in `colours`.
"""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend

from .colours import GREY

WORD_JOINER = "\u2060"
"""An invisible character that breaks up the marks with which Bokeh would start a formula."""
_FORMULA_MARK = re.compile(r"\$(?=\$)|\\(?=[(\[])")
_OPTIONS_LOCK = threading.RLock()


def with_options(element: Any, backend: str = "bokeh", clone: bool = True, **options: Any) -> Any:
    """Copy an element with more options. HoloViews keeps them in a store that threads share."""
    with _OPTIONS_LOCK:
        return element.opts(backend=backend, clone=clone, **options)


def _literal(text: object) -> str:
    return _FORMULA_MARK.sub(lambda mark: mark[0] + WORD_JOINER, str(text))


def style(element: Any, **options: Any) -> Any:
    """Set Bokeh options on an element, keeping the text of titles, labels and ticks literal.

    Plot options that both backends have carry over to matplotlib, as do those in
    ``static.STYLE_NAMES``. Hooks, tools and Bokeh models do not. Give a formatter as a string
    such as ``"%g"``, and ticks as a list of numbers or of (position, label) pairs.
    """
    for name in options.keys() & {"title", "xlabel", "ylabel", "clabel"}:
        options[name] = _literal(options[name])
    if "title" in options:  # HoloViews takes it as a format string
        options["title"] = options["title"].replace("{", "{{").replace("}", "}}")
    for name in options.keys() & {"xticks", "yticks", "cticks"}:
        if isinstance(ticks := options[name], list) and ticks and isinstance(ticks[0], tuple):
            options[name] = [(position, _literal(label)) for position, label in ticks]
    if options.get("colorbar"):
        options.setdefault("colorbar_opts", {"width": 10})
    return with_options(element, clone=False, **options)


@dataclass(frozen=True)
class Key:
    """What a chart's marks mean, for the foot of a saved figure. It travels as an idle hook."""

    text: str

    def __call__(self, plot: Any, element: Any) -> None:
        """Draw nothing, as a page says this beside the figure."""


def chart(
    layers: Sequence[Any],
    title: str,
    xlabel: str = "",
    ylabel: str = "",
    key: str = "",
    **options: Any,
) -> Any:
    """Overlay layers, the first at the bottom, as a figure that fills the width it is given.

    Layers that have a ``label`` make the legend, and ``key`` explains any other marks.
    ``options`` are those of an overlay, such as ``height`` (pixels), ``logx``, ``xlim``, ``yticks``
    and ``legend_position``.
    """
    if key:
        options["hooks"] = [*options.get("hooks", ()), Key(key)]
    defaults = {
        "height": 300,
        "responsive": True,
        "show_grid": True,
        "legend_position": "bottom",
        "legend_opts": {"margin": 2, "padding": 2, "label_text_font_size": "12px"},
        "toolbar": "above",
        "active_tools": [],
        "shared_axes": False,
    }
    for axis in "xy":
        if options.get(f"log{axis}"):
            defaults[f"{axis}formatter"] = "%g"
    return style(
        hv.Overlay(layers), title=title, xlabel=xlabel, ylabel=ylabel, **defaults | options
    )


def panels(charts: Sequence[Any], title: str = "", columns: int = 2) -> Any:
    """Lay charts out in a grid, row by row. Each keeps its own title, height and axes."""
    layout = hv.Layout(charts).cols(columns)
    return style(layout, title=title, sizing_mode="stretch_width", shared_axes=False)


def keep_aspect(plot: Any, element: Any) -> None:
    """A hook that gives both axes one scale, at any width. ``data_aspect`` would fix the width."""
    if not plot.state.match_aspect:
        del plot.state.x_range, plot.state.y_range  # back to Bokeh's own, which follow the data
        plot.state.match_aspect = True


def zero_line(at: float = 0.0, is_vertical: bool = False) -> Any:
    """Draw a thin reference line across a chart. It does not widen the axes."""
    line = hv.VLine(at) if is_vertical else hv.HLine(at)
    return style(line, color=GREY, line_width=1, line_dash="dashed")


def legend_entry(label: str, colour: str, marker: str = "square") -> Any:
    """Make a layer that draws nothing but an entry of the legend, as for an area or an image."""
    nowhere = hv.Scatter([(float("nan"), float("nan"))], label=label)
    return style(nowhere, color=colour, marker=marker, size=9)
