"""The maps of a local regression."""

from functools import partial
from typing import Any

import numpy as np

from whichw.local import GWR_MAPS, mapped_columns
from whichw.plotting import colour_range

from ...components.html import Live, action, key, tag
from ...components.layout import card
from ...components.map_grid import MapGrid, in_map_order
from ...components.task_page import TaskCard
from ...components.view import Export, on_change
from ...plots.layers import Layer, scale
from ...plots.local_map import LocalMap
from ...state.store import State
from ...tasks import Task

_AT_ONCE = 6


def _layer(title: str, values: Any) -> Layer:
    """Colours diverge around 0 if the values cross it. Otherwise that would waste most of them."""
    low, high = colour_range(values, False)
    return scale(title, values, low < 0 < high and title != "Local R²")


class CoefficientMaps(TaskCard):
    """Up to six maps, with the clicked region's window."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._grid = MapGrid(state, LocalMap, "local", 232, has_classes=True)
        self._legend = Live(lambda first: state.change(first_map=int(first)))
        self.layout = card(self._grid.view, self._legend, basis=640)
        self._drawn: object = None

    @on_change(
        "task.result",
        "state.dragging",
        "state.local_maps",
        "state.first_map",
        "state.place",
        "state.classes",
    )
    def _draw(self) -> None:
        state, s, local = self.state, self.state.settings, self.result
        drawn = local, s.local_maps, s.first_map, s.place, s.labels, s.classes, state.dragging
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if local is None:
            self._grid.draw([])
            self._legend.draw()
            return
        table = mapped_columns(local, s.local_maps)
        count, values = table.shape[1], in_map_order(local, table)
        first = s.first_map if s.first_map < count else 0
        shown = range(first, min(first + _AT_ONCE, count))
        plots = self._grid.draw([_layer(self.labels(table.columns[j]), values[j]) for j in shown])
        radii = in_map_order(local, local.radii) * state.dataset.outline_scale
        is_faint = in_map_order(local, local.significant) == 0
        singular = [state.dataset.place_of[id] for id in local.singular.index]
        for j, plot in zip(shown, plots, strict=True):
            is_term = s.local_maps != "fit" and j < len(radii)
            has_test = is_term and s.local_maps == "coefficients"
            plot.style(is_faint[j] if has_test else np.zeros(values.shape[1]))
            plot.mark(singular)
            plot.ring(self._grid.place, radii[j] if is_term else np.median(radii, axis=0))
        self._draw_legend(shown, count, bool(singular))

    def _draw_legend(self, shown: range, count: int, has_singular: bool) -> None:
        s, keys = self.state.settings, []
        if s.local_maps == "coefficients":
            keys.append(key("blue faint", "faint: not significant, allowing for the many tests"))
        if has_singular:
            keys.append(tag("span", tag("b", "✕", class_="cross"), "no estimate"))
        if s.place:
            keys.append(key("ring", "its bandwidth"))
        hint = tag("small", "" if s.place else "Click a region for its own regression.")
        if count > _AT_ONCE:
            button = action("Next", str(shown.stop % count))
            hint = tag("small", f"Maps {shown.start + 1} to {shown.stop} of {count} ", button)
        self._legend.draw(tag("div", *keys, hint, class_="legend"))

    def exports(self) -> list[Export]:
        if (local := self.result) is None:
            return []
        kind, classes = self.state.settings.local_maps, self.state.settings.classes or None
        frame = (
            (lambda: local.table)
            if kind == "coefficients"
            else partial(mapped_columns, local, kind)
        )
        figure = partial(local.plot, kind, classes=classes, labels=self.labels)
        return [Export(GWR_MAPS[kind], frame, figure, True, partial(mapped_columns, local, kind))]
