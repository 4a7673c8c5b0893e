"""Maps side by side, which share their shapes, their zoom and the clicked region."""

from collections.abc import Collection
from typing import Generic, TypeVar

import panel as pn

from ...components.html import Live
from ...components.layout import plot_pane
from ...plots.local_map import LocalMap
from ...plots.shapes import Places, Shapes
from ...state.dataset import Dataset
from ...state.store import State

M = TypeVar("M", bound=LocalMap)


class MapGrid(Generic[M]):
    def __init__(
        self, state: State, kind: type[M], name: str, height: int, close_ups: Collection[int] = ()
    ) -> None:
        """``close_ups`` number the maps of one region's neighbours. On a large map they zoom to
        it, apart from the rest."""
        self._close_ups = close_ups
        self._state, self._kind, self._name, self._height = state, kind, name, height
        self.view = pn.FlexBox(margin=0, sizing_mode="stretch_width")
        self._outlines: object = None
        self._cells: list[tuple[Live, M, pn.Column]] = []

    @property
    def place(self) -> int | None:
        return self._state.dataset.place_of.get(self._state.settings.place)

    def _selected(self, places: Places) -> None:
        id = self._state.dataset.ids[places[0]] if len(places) else ""
        if id != self._state.settings.place:
            self._state.change(place=id)

    def cells(self, dataset: Dataset, count: int) -> list[tuple[Live, M]]:
        """So many captions with their maps, which are built when first needed."""
        if dataset.outlines is not self._outlines:
            self._outlines, self._cells = dataset.outlines, []
            self._shapes = Shapes(dataset, f"{self._name} regions")
            self._shapes.watch(self._selected)
        self._shapes.coarsen(self._state.dragging, count)
        while len(self._cells) < count:
            number, apart = len(self._cells), self._close_ups if self._shapes.are_pixels else ()
            alike = (c[1] for j, c in enumerate(self._cells) if (j in apart) == (number in apart))
            plot = self._kind(
                self._shapes, self._height, f"{self._name}{number}", next(alike, None)
            )
            caption = Live()
            self._cells.append(
                (caption, plot, pn.Column(caption, plot_pane(plot.figure), margin=0))
            )
        share = f"{100 / (2 if count in (1, 2, 4) else 3):.2f}%"
        columns = [column for _, _, column in self._cells[:count]]
        for column in columns:
            column.styles = {"flex": f"0 0 {share}", "min-width": "0", "padding": "2px 4px"}
        if self.view.objects != columns:
            self.view.objects = columns
        if count:
            self._shapes.focus(self.place)
        return [cell[:2] for cell in self._cells[:count]]
