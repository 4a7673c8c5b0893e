"""What the maps of one page share: the regions, and which of them are selected."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import models
from numpy.typing import ArrayLike, NDArray

from ..state.dataset import Dataset

FULL, MUTED, HATCHED = range(3)
NO_VALUE = "rgba(138, 146, 155, 0.16)"
_MOST_IN_FULL = 80_000
Places = NDArray[np.intp]


class Shapes:
    """A map's regions and their selection. Only a small map's go to the browser, in ``source``."""

    def __init__(self, dataset: Dataset, name: str = "regions") -> None:
        self.dataset, self.outlines = dataset, dataset.outlines
        self.selected: Places = np.empty(0, np.intp)
        self.coarseness = 1
        """How many shades of a colour scale a large map draws as one."""
        self._watchers: list[Callable[[Places], None]] = []
        data: dict[str, Any] = {}
        if self.outlines.raster is None:
            data = {"x": self.outlines.x, "y": self.outlines.y, "name": dataset.names}
        if self.outlines.xs is not None:
            data |= {"xs": self.outlines.xs, "ys": self.outlines.ys}
        self.source = models.ColumnDataSource(data, name=name)
        self.source.selected.on_change("indices", lambda attr, old, new: self._changed(new))

    @property
    def are_pixels(self) -> bool:
        """Whether the map is so large that it is drawn as an image."""
        return self.outlines.raster is not None

    def coarsen(self, is_dragging: bool, maps: int = 1) -> None:
        """Keep a step of a drag small, when it recolours very many regions."""
        is_heavy = is_dragging and maps * len(self.dataset.ids) > _MOST_IN_FULL
        self.coarseness = 4 if is_heavy else 1

    def watch(self, callback: Callable[[Places], None]) -> None:
        """Call ``callback`` with the selected places whenever they change."""
        self._watchers.append(callback)

    def select(self, places: ArrayLike) -> None:
        """Select these places, and no others."""
        if not self.are_pixels:
            self.source.selected.indices = np.asarray(places, int).tolist()
        self._changed(places)  # Panel runs no callback for a change that the server makes

    def focus(self, place: int | None) -> None:
        """Select one region, or clear a single selection. A selection of several is left."""
        if place is not None or len(self.selected) == 1:
            self.select([] if place is None else [place])

    def _changed(self, places: ArrayLike) -> None:
        if not np.array_equal(places, self.selected):
            self.selected = np.asarray(places, np.intp)
            for callback in self._watchers:
                callback(self.selected)


def in_box(x: NDArray[Any], y: NDArray[Any], box: dict[str, Any]) -> Places:
    """Find the points inside the box of a Bokeh selection event."""
    across, up = (x - box["x0"]) * (x - box["x1"]) <= 0, (y - box["y0"]) * (y - box["y1"]) <= 0
    return np.flatnonzero(across & up)
