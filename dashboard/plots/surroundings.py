"""What lies around a map's regions: coasts, borders and a scale bar, or a network's names."""

from typing import Any

from bokeh import models
from bokeh.models.annotations.dimensional import Metric
from bokeh.models.annotations.legends import ScaleBar

from whichw.plotting import GREY

from .shapes import Shapes

_MOST_NAMES = 60
_ROUND = [step * 10.0**power for power in range(-3, 8) for step in (1, 2, 5)]


def _scale_bar(plot: Any, steps: float, unit: str) -> Any:
    span = models.Range1d(start=0, end=1, syncable=False)
    code = "span.end = (cb_obj.end - cb_obj.start) / steps || 1"
    follow = models.CustomJS(args={"span": span, "steps": steps}, code=code)
    for end in ("start", "end"):
        plot.x_range.js_on_change(end, follow)
    return ScaleBar(
        name="scale bar",
        range=span,
        unit=unit,
        dimensional=Metric(base_unit=unit, include=[unit], ticks=_ROUND),
        location="bottom_left",
        bar_length=0.14,
        bar_line_color=GREY,
        label_location="above",
        label_text_color=GREY,
        label_text_font_size="11px",
        label_standoff=1,
        background_fill_alpha=0,
        border_line_alpha=0,
        margin=2,
        padding=2,
    )


def draw_surroundings(plot: Any, shapes: Shapes) -> None:
    """Draw them on a figure whose ranges follow its regions alone."""
    outlines, space = shapes.outlines, shapes.dataset.space
    if outlines.backdrop.size:
        x, y = outlines.backdrop
        plot.line(
            x, y, line_color=GREY, line_alpha=0.4, line_width=0.6, name="backdrop", level="underlay"
        )
    if outlines.scale:
        plot.add_layout(_scale_bar(plot, outlines.scale, space.unit))
    if not space.has_map and space.n <= _MOST_NAMES:
        names = [name.partition(" (")[0][:14] for name in shapes.dataset.names]
        look = {"text_color": GREY, "text_font_size": "9px", "text_align": "center"}
        plot.text(outlines.x, outlines.y, names, y_offset=-7, **look)
