"""Drawing a figure with matplotlib, from the options that it was given for Bokeh."""

import math
import re
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # the first backend to be registered becomes the current one
import holoviews.plotting.mpl
import matplotlib as mpl
import numpy as np
from matplotlib import pyplot, ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from .fonts import FAMILY
from .maps import NO_VALUE
from .paper import Paper, in_ink
from .style import WORD_JOINER, Key, keep_aspect, with_options
from .surroundings import Surroundings

STYLE_NAMES = {
    "line_width": ["linewidth", "linewidths"],
    "line_dash": ["linestyle"],
    "line_color": ["edgecolor", "color"],
    "line_alpha": ["alpha"],
    "fill_color": ["facecolor", "color"],
    "fill_alpha": ["alpha"],
    "size": ["s"],
    "text_color": ["color"],
    "text_align": ["horizontalalignment"],
    "text_baseline": ["verticalalignment"],
    "text_font_size": ["size"],
}
"""For each of Bokeh's options, matplotlib's names for it. An element takes the first it knows."""
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle": "^",
    "inverted_triangle": "v",
    "cross": "+",
    "star": "*",
    "dash": "_",
}
_DASHES = {"dotdash": "dashdot"} | {name: name for name in ("solid", "dashed", "dotted", "dashdot")}
# Options that matplotlib's backend has too, with another meaning. Hooks draw bars and legends.
_BOKEH_ONLY = {"hooks", "backend_opts", "show_grid", "gridstyle", "fontsize", "show_frame"}
_BOKEH_ONLY |= {"colorbar", "colorbar_opts", "legend_opts", "legend_position", "legend_cols"}
_SETTINGS: Any = {
    "font.family": [FAMILY, "sans-serif"],
    "axes.titlesize": "large",
    "text.parse_math": False,  # a column's name may hold dollar signs
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "whichw",
}
_PIXELS_PER_INCH, _POINTS_PER_PIXEL = 90, 0.75
_NARROWEST_PANEL, _TALLEST = 2.3, 3.7  # inches
_LETTER = 0.57 / 72  # the mean width of one, in inches for each point of its size
_WIDE = Paper.of("two_columns")
_LOCK = threading.RLock()


@contextmanager
def drawing_settings(paper: Paper = _WIDE) -> Iterator[None]:
    """Apply the figures' settings, and then restore the user's. They are global, hence the lock."""
    with _LOCK, mpl.rc_context(_SETTINGS | {"font.size": paper.font_size}), pyplot.ioff():
        yield


def _bokeh_options(element: Any) -> dict[str, Any]:
    return dict(element.opts.get(backend="bokeh", defaults=False).kwargs)


def _translated_value(name: str, value: Any) -> Any:
    if name == "size":
        return ((hv.dim(value) if isinstance(value, str) else value) * _POINTS_PER_PIXEL) ** 2
    if name == "line_width" and not isinstance(value, str):
        return value * _POINTS_PER_PIXEL
    if name == "line_dash":
        return _DASHES.get(str(value), "dashed")
    if name == "text_font_size":
        return float(value[:-2]) * (_POINTS_PER_PIXEL if value.endswith("px") else 1)
    if name in ("xticks", "yticks") and isinstance(value, list):
        return [(t[0], t[1].replace(WORD_JOINER, "")) if isinstance(t, tuple) else t for t in value]
    if name.endswith("color") or name == "cmap":
        return "none" if value is None else in_ink(value)
    if not isinstance(value, str):
        return value
    if name == "marker":
        return _MARKERS.get(value, value)
    return (
        "center"
        if name == "text_baseline" and value == "middle"
        else value.replace(WORD_JOINER, "")
    )


def _translated(element: Any) -> Any:
    """Copy an element or an overlay, with matplotlib's options. Those that a user set are kept."""
    given, plot_class = _bokeh_options(element), hv.Store.registry["matplotlib"][type(element)]
    known = {*plot_class.param, *(plot_class.style_opts or ())} - _BOKEH_ONLY
    options = {"aspect": "auto", "fig_inches": (_WIDE.width, 4), "fig_rcparams": _SETTINGS}
    for name, value in given.items():
        target = next((each for each in STYLE_NAMES.get(name, [name]) if each in known), None)
        if target and not type(value).__module__.startswith("bokeh"):
            options[target] = _translated_value(name, value)
    if keep_aspect in given.get("hooks", ()):
        options |= {"aspect": "equal", "padding": 0.03}
    fill = options.get("facecolor", options.get("color"))
    if "facecolor" in known and isinstance(fill, str) and fill not in element.dimensions():
        options |= {"color": fill, "facecolor": fill}  # the default of either would win
        if isinstance(element, hv.VSpan):  # whose patch warns if it gets both
            options["color"] = None
    if given.get("alpha") == 0:  # a layer that is there for its tooltips
        options["visible"] = False
    if "fill_alpha" in given and "alpha" in options:  # matplotlib has one alpha for both
        options["alpha"] = given["fill_alpha"]
    if "clipping_colors" in options:
        colours = given["clipping_colors"].items()
        options["clipping_colors"] = {
            k: (1, 1, 1, 1) if v == NO_VALUE else mpl.colors.to_rgba(v)
            for k, v in colours
            if v != "transparent"
        }
    options["hooks"] = [_add_colour_bar] if given.get("colorbar") else []
    if isinstance(element, hv.Overlay):
        around = [hook.draw_on for hook in given.get("hooks", ()) if isinstance(hook, Surroundings)]
        options |= {"hooks": [_finish_axes, *around], "show_frame": False}
    options |= element.opts.get(backend="matplotlib", defaults=False).kwargs
    return with_options(element, "matplotlib", **options)


def with_matplotlib_options(figure: Any) -> Any:
    """Copy a figure, so that HoloViews' matplotlib backend draws it as its Bokeh backend does."""
    figure = figure.map(_translated, [hv.Element]).map(_translated, [hv.Overlay])
    if isinstance(figure, hv.Layout):
        title = _translated_value("title", _bokeh_options(figure).get("title", ""))
        options = {"title": title, "sublabel_format": "", "shared_axes": False}
        figure = with_options(figure, "matplotlib", **options)
    return figure


def _add_colour_bar(plot: Any, element: Any) -> None:
    """Add a colour bar that takes part in the figure's layout, as HoloViews' own does not."""
    axes, artist = plot.handles["axis"], plot.handles["artist"]
    values, (low, high) = np.ma.masked_invalid(artist.get_array()), artist.get_clim()
    ends = ["neither", "min", "max", "both"][
        bool((values < low).any()) + 2 * bool((values > high).any())
    ]
    place = axes.inset_axes([1.03, 0.1, 0.025, 0.8])
    label = _wrapped(plot.clabel or "", 0.7 * axes.bbox.height / axes.figure.dpi)
    axes.figure.colorbar(artist, cax=place, label=label, extend=ends)


def _wrapped(text: str, inches: float, size: float | None = None) -> str:
    letters = inches / (_LETTER * (size or mpl.rcParams["font.size"]))
    return textwrap.fill(text, max(int(letters), 12), break_on_hyphens=False)


def _finish_axes(plot: Any, overlay: Any) -> None:
    """Put the legend under the axes, and write a logarithmic axis in plain numbers."""
    axes = plot.handles["axis"]
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_minor_formatter(ticker.NullFormatter())
            if isinstance(axis.get_major_locator(), ticker.LogLocator):
                decades = np.ptp(np.log10(axis.get_view_interval()))
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    _legend_below(axes, axes.bbox.width / axes.figure.dpi)


def _legend_below(axes: Any, inches: float) -> None:
    if not (legend := axes.get_legend()):
        return
    labels = [_wrapped(text.get_text(), 0.8 * inches) for text in legend.get_texts()]
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    box = axes.xaxis.get_tightbbox() if axes.axison else None
    drop = (axes.bbox.y0 - box.y0) / axes.figure.dpi if box else 0.08  # clear of a scale bar
    axes.legend(
        legend.legend_handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(axes.transAxes, axes.figure, y=-drop),
        ncols=max(int(inches / (_LETTER * mpl.rcParams["font.size"] * (5 + longest))), 1),
        columnspacing=1,
        handletextpad=0.4,
        handlelength=1.5,
        frameon=False,
    )


def _can_be_thinned(names: Sequence[str]) -> bool:
    """Say whether ticks are a matrix's many ids, of which a few are enough."""
    return len(names) > 20 and max(map(len, names)) <= 12


def _thin(axis: Any, inches: float) -> None:
    names = [label.get_text() for label in axis.get_ticklabels()]
    if isinstance(axis.get_major_locator(), ticker.FixedLocator) and _can_be_thinned(names):
        step = math.ceil(len(names) * 1.1 * mpl.rcParams["font.size"] / 72 / inches)
        axis.set_ticks(axis.get_ticklocs()[::step], names[::step])


def _fit_text(axes: Any, width: float, height: float) -> None:
    """Wrap a chart's text to its share of the page, in inches, and turn crowded ticks."""
    if isinstance(axes.yaxis.get_major_locator(), ticker.FixedLocator):
        names = [label.get_text() for label in axes.get_yticklabels()]
        if height / max(len(names), 1) > 0.35:
            axes.set_yticks(axes.get_yticks(), [_wrapped(name, 0.35 * width) for name in names])
    box = axes.yaxis.get_tightbbox() if axes.axison else None
    room = width - 0.25 - (box.width / axes.figure.dpi if box else 0)
    room -= 0.5 if axes.child_axes else 0  # for a colour bar
    size = mpl.rcParams["font.size"] * (1.15 if width > 3 else 1)
    axes.set_title(_wrapped(axes.get_title(), room, 1.08 * size), fontsize=size)
    axes.set_xlabel(_wrapped(axes.get_xlabel(), room))
    axes.set_ylabel(_wrapped(axes.get_ylabel(), 0.7 * height))
    _thin(axes.xaxis, room)
    _thin(axes.yaxis, 0.75 * height)
    ticks = axes.get_xticklabels()
    longest = max((len(tick.get_text()) + 1 for tick in ticks), default=0)
    is_crowded = len(ticks) * longest * _LETTER * mpl.rcParams["font.size"] > room
    for tick in ticks if isinstance(axes.xaxis.get_major_locator(), ticker.FixedLocator) else ():
        if tick.get_rotation() != 90 and (is_crowded or tick.get_rotation()):
            tick.set(rotation=45 if is_crowded else 30, ha="right", rotation_mode="anchor")
    _legend_below(axes, room)


def _height_of(chart: Any, width: float) -> float:
    """Choose a chart's height in inches. One with names down its side keeps its own."""
    options = _bokeh_options(chart)
    full = (options.get("height") or 300) / _PIXELS_PER_INCH
    if keep_aspect in options.get("hooks", ()):
        return min(full, 0.75 * width + 0.4, _TALLEST)
    names = [tick[1] for tick in options.get("yticks") or () if isinstance(tick, tuple)]
    if options.get("invert_yaxis"):
        return min(full, 0.9 * width + 0.3) if _can_be_thinned(names) else full
    return min(full, _TALLEST if names or width > 4 else 2.6)


def _key_of(charts: Sequence[Any]) -> str:
    hooks = (hook for chart in charts for hook in _bokeh_options(chart).get("hooks", ()))
    sentences = (
        each for hook in hooks if isinstance(hook, Key) for each in re.split(r"(?<=\.) ", hook.text)
    )
    return " ".join(dict.fromkeys(sentences))


def to_matplotlib(figure: Any, paper: Paper = _WIDE, title: str | None = None) -> Figure:
    """Draw a figure on a matplotlib Figure that pyplot does not know of, so no window opens."""
    is_layout = isinstance(figure, hv.Layout)
    charts, columns = (list(figure), figure.shape[1]) if is_layout else ([figure], 1)
    columns = min(columns, int(paper.width / _NARROWEST_PANEL))
    width = paper.width / columns
    heights = [_height_of(each, width) for each in charts]
    rows = [max(heights[i : i + columns]) for i in range(0, len(charts), columns)]
    with drawing_settings(paper):
        key = _wrapped(_key_of(charts), paper.width, 0.9 * paper.font_size)
        page = Figure((paper.width, sum(rows) + 0.13 * len(key.splitlines())), layout="constrained")
        FigureCanvasAgg(page)
        grid = page.add_gridspec(len(rows), columns, height_ratios=rows)
        renderer = hv.Store.renderers["matplotlib"]
        for place, each in enumerate(charts):
            axes = page.add_subplot(grid[place])
            renderer.get_plot(with_matplotlib_options(each), fig=page, axis=axes)
            if title is not None and not is_layout:
                axes.set_title(title)
            _fit_text(axes, width, rows[place // columns])
        if title is None:
            own = _translated_value("title", _bokeh_options(figure).get("title", ""))
            title = own.replace("{{", "{").replace("}}", "}")
        if is_layout and title:
            page.suptitle(_wrapped(title, paper.width, 1.2 * paper.font_size))
        if key:
            page.supxlabel(key, x=0.01, ha="left", size=0.9 * paper.font_size)
    return page
