"""Clicks and boxes on a plot, reported through a small model of their own.

In Panel 1.9, a pane that leaves the page wipes its figure's Python callbacks for good. It
leaves those of the models inside the figure alone.
"""

from collections.abc import Callable
from typing import Any

from bokeh import events, models

_TAP = """
const within = (at, {start, end}) => (at - start) * (at - end) <= 0
const {x, y, origin} = cb_obj
if (within(x, origin.x_range) && within(y, origin.y_range)) relay.tags = [Math.random(), x, y]
"""
_SELECTION = """
const {type, x, y, x0, x1, y0, y1} = cb_obj.geometry
if (type == "point") relay.tags = [Math.random(), x, y]
else if (type == "rect") relay.tags = [Math.random(), x0, x1, y0, y1]
"""


def _relay(plot: Any, event: type[events.Event], code: str, report: Callable[..., None]) -> None:
    relay = models.Range1d()
    relay.on_change("tags", lambda attr, old, new: report(*map(float, new[1:])))
    plot.js_on_event(event, models.CustomJS(args={"relay": relay}, code=code))


def on_tap(plot: Any, report: Callable[[float, float], None]) -> None:
    """Report the x and y of each click inside the axes."""
    _relay(plot, events.Tap, _TAP, report)


def on_selection(plot: Any, report: Callable[[dict[str, Any]], None]) -> None:
    """Report the point or the box of each use of a tool that selects, as Bokeh describes it."""

    def describe(*values: float) -> None:
        if len(values) == 2:
            report({"type": "point", "x": values[0], "y": values[1]})
        else:
            report({"type": "rect", **dict(zip(("x0", "x1", "y0", "y1"), values, strict=True))})

    _relay(plot, events.SelectionGeometry, _SELECTION, describe)
