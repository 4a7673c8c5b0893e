"""Tooltips that the server writes, for pictures whose data the browser does not have."""

from collections.abc import Callable, Sequence
from typing import Any

from bokeh import events, models

_REPORT = """
pointer.at = [cb_obj.x, cb_obj.y]
pointer.timer ??= setTimeout(() => { pointer.timer = null; pointer.tags = pointer.at }, 70)
"""


class ServerTooltips:
    """Answers the pointer with an unseen point under it, which Bokeh's own tooltip then finds.

    ``texts_at(x, y)`` gives a text for each label, or none where there is nothing.
    """

    def __init__(
        self, plot: Any, labels: Sequence[str], texts_at: Callable[[float, float], Sequence[str]]
    ) -> None:
        self._texts_at, self._tip = texts_at, models.ColumnDataSource()
        point = plot.scatter("x", "y", source=self._tip, size=24, fill_alpha=0, line_color=None)
        self._hover = models.HoverTool(
            renderers=[point], point_policy="follow_mouse", visible=False
        )
        self.label(labels)
        plot.add_tools(self._hover)
        pointer = models.ColumnDataSource()
        pointer.on_change("tags", lambda attr, old, new: self._answer(*new))
        plot.js_on_event(events.MouseMove, models.CustomJS(args={"pointer": pointer}, code=_REPORT))

    def label(self, labels: Sequence[str]) -> None:
        """Set the labels of the tooltip's lines."""
        columns = {f"line{number}": label for number, label in enumerate(labels)}
        self._tip.data = {name: [] for name in ("x", "y", *columns)}
        self._hover.tooltips = [(label, f"@{name}") for name, label in columns.items()]

    def _answer(self, x: float, y: float) -> None:
        texts = self._texts_at(x, y)
        row = [x, y, *texts]
        self._tip.data = {name: [row[j]] if texts else [] for j, name in enumerate(self._tip.data)}
