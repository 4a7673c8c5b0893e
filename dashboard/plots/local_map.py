"""One of several maps side by side, on which regions can be muted and a window drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.transform import transform
from numpy.typing import NDArray

from whichw.plotting import PINK

from .base import send
from .choropleth import Choropleth

_TOOLBAR = ":host { background: var(--mui-palette-background-default) !important; }"


class LocalMap(Choropleth):
    """A small map with crosses, faint regions, and a ring for one region's window."""

    _TOOLS, _HAS_STYLES = "pan,wheel_zoom,reset", True

    def _draw_overlays(self, n: int) -> None:
        self.figure.toolbar_inner = self.figure.toolbar.autohide = True
        self.figure.toolbar.stylesheets = [_TOOLBAR]
        self._draw_marks(n, f"{self._column} marks")
        self._ring = self._draw_ring(f"{self._column} window", 2.5)

    def _draw_ring(self, name: str, width: float) -> models.ColumnDataSource:
        source = models.ColumnDataSource({"x": [], "y": [], "radius": []}, name=name)
        style = {"fill_color": None, "line_color": PINK, "line_width": width, "line_dash": "6 3"}
        self.figure.circle("x", "y", "radius", source=source, **style)
        return source

    def style(self, styles: NDArray[Any]) -> None:
        """Draw each region in full, faint or hatched."""
        self._regions.style(styles)

    def ring(self, place: int | None, radii: NDArray[Any]) -> None:
        """Circle the window of the region at this place, or none."""
        places = [] if place is None or np.isnan(radii[place]) else [place]
        send(self._ring, x=self._x[places], y=self._y[places], radius=radii[places])


class ChoiceMap(LocalMap):
    """A map of choices that shows a region's window and J set on hover, and dots for the truth."""

    def _draw_overlays(self, n: int) -> None:
        self._regions.add_sets(self._draw_ring("", 1))
        starts, stops = self._regions.at("a"), self._regions.at("b")
        self._truth = self._places("a", "truth", name=f"{self._column} truth")
        dots = {"size": 4 if n < 2000 else 3, "line_color": "white", "line_width": 0.4}
        colour = transform("truth", self._mapper)
        self.figure.scatter(*starts, source=self._truth, fill_color=colour, **dots)
        self._draw_links(f"{self._column} neighbours", "white", 4)
        links = self._links[0].data_source
        self.figure.segment(*starts, *stops, source=links, color="black", line_width=1.5)
        self.figure.scatter(*stops, source=links, size=6, fill_color="black", line_color="white")
        super()._draw_overlays(n)

    def describe(self, sets: NDArray[Any], names: Sequence[str], radii: NDArray[Any]) -> None:
        self._regions.describe(sets, names, radii)

    def show_truth(self, truth: NDArray[Any] | None) -> None:
        values = np.empty(0) if truth is None else truth
        places = np.flatnonzero(~np.isnan(values))
        self._regions.put(self._truth, a=places, truth=values[places])
