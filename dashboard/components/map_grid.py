"""Maps side by side, which share their shapes, their zoom and the clicked region."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import panel as pn
from numpy.typing import NDArray

from ..plots.layers import Layer
from ..plots.local_map import LocalMap
from ..plots.shapes import Places, Shapes
from ..state.dataset import Dataset
from ..state.store import State
from .html import Live, tag
from .layout import plot_pane

M = TypeVar("M", bound=LocalMap)


def in_map_order(result: Any, table: pd.DataFrame | pd.Series) -> NDArray[Any]:
    """Turn each column of a result's table by id into a map's values, NaN for a dropped region."""
    by_id = result.by_id
    values = np.full((by_id.space.n, *table.shape[1:]), np.nan)
    values[by_id.rows[by_id.order]] = table.to_numpy(float)
    return values.T


class MapGrid(Generic[M]):
    """Maps with captions. On a large map, those numbered in ``close_ups`` zoom on their own."""

    def __init__(
        self,
        state: State,
        kind: type[M],
        name: str,
        height: int,
        close_ups: Collection[int] = (),
        has_classes: bool = False,
    ) -> None:
        self._close_ups, self._has_classes = close_ups, has_classes
        self._state, self._kind, self._name, self._height = state, kind, name, height
        self.view = pn.FlexBox(margin=0, sizing_mode="stretch_width")
        self._outlines: object = None
        self._cells: list[tuple[Live, M, pn.Column]] = []
        self._scales: Sequence[Layer] = ()

    @property
    def place(self) -> int | None:
        """The place of the clicked region in map order, if there is one."""
        return self._state.dataset.place_of.get(self._state.settings.place)

    def _selected(self, places: Places) -> None:
        id = self._state.dataset.ids[places[0]] if len(places) else ""
        if id != self._state.settings.place:
            self._state.change(place=id)

    def draw(self, layers: Sequence[Layer]) -> list[M]:
        """Colour a map by each layer. During a drag the scales hold, so that change shows."""
        scheme = self._state.settings.classes if self._has_classes else ""
        if self._state.dragging and len(layers) == len(self._scales):
            layers = [
                each.in_classes(scheme, held)
                for each, held in zip(layers, self._scales, strict=True)
            ]
        else:
            layers = self._scales = [each.in_classes(scheme) for each in layers]
        cells = self.cells(self._state.dataset, len(layers))
        for (caption, plot), layer, held in zip(cells, layers, self._scales, strict=True):
            plot.colour(layer.values, held.palette, held.span, held.levels)
            legend = replace(held, values=layer.values).legend()
            heading = tag("b", layer.title, title=layer.title)
            caption.draw(tag("div", heading, legend, class_="caption"))
        return [plot for _, plot in cells]

    def cells(self, dataset: Dataset, count: int) -> list[tuple[Live, M]]:
        """Show so many captions with their maps, which are built when first needed."""
        if dataset.outlines is not self._outlines:
            self._outlines, self._cells = dataset.outlines, []
            self._shapes = Shapes(dataset, f"{self._name} regions")
            self._shapes.watch(self._selected)
        self._shapes.coarsen(self._state.dragging, count)
        while len(self._cells) < count:
            number, apart = len(self._cells), self._close_ups if self._shapes.are_pixels else ()
            alike = (c[1] for j, c in enumerate(self._cells) if (j in apart) == (number in apart))
            name, caption = f"{self._name}{number}", Live()
            plot = self._kind(self._shapes, self._height, name, next(alike, None))
            column = pn.Column(caption, plot_pane(plot.figure), margin=0)
            self._cells.append((caption, plot, column))
        share = f"{100 / (2 if count in (1, 2, 4) else 3):.2f}%"
        columns = [column for _, _, column in self._cells[:count]]
        for column in columns:
            column.styles = {"flex": f"0 0 {share}", "min-width": "0", "padding": "2px 4px"}
        if self.view.objects != columns:
            self.view.objects = columns
        if count:
            self._shapes.focus(self.place)
        return [cell[:2] for cell in self._cells[:count]]
