"""What only some models have to show: maps of their coefficients, or their distributions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import panel as pn
from markupsafe import Markup

from whichw.formatting import number

from ...components.html import Live, key, tag, title
from ...components.layout import card, row
from ...components.widgets import fill
from ...plots.density import density_plot
from ...plots.local_map import LocalMap
from ...plots.shapes import FULL, MUTED
from ...state.store import State
from ..local.grid import MapGrid
from .layers import scale
from .snapshot import Snapshot

_MOST_MAPS = 6
_MOST_DENSITIES = 12


def _densities(snapshot: Snapshot) -> Iterator[Markup]:
    figures = snapshot.figures
    names = sorted(snapshot.densities, key=lambda name: name not in figures.symbols)
    for name in names[:_MOST_DENSITIES]:
        density, interval = snapshot.densities[name], figures.coefficients[name].interval
        ends = (tag("span", number(end)) for end in density.values[[0, -1]])
        yield tag(
            "div",
            tag("div", tag("b", figures.symbols.get(name, name)), number(interval.estimate)),
            density_plot(density, interval),
            tag("small", *ends),
            data_density=name,
        )


class ModelPictures:
    def __init__(self, state: State) -> None:
        self._state = state
        self.view = pn.Column(margin=0, sizing_mode="stretch_width")
        self._heading, self._densities = Live(), Live()
        self._grid = MapGrid(state, LocalMap, "slope", 230)
        self._maps_row = row(card(self._heading, self._grid.view, basis=840))
        self._densities_row = row(card(self._densities, basis=840))
        self._spans: dict[str, tuple[float, float]] = {}
        state.watch(self._show, "snapshot", "dragging")

    def _show(self) -> None:
        snapshot, rows = self._state.snapshot, []
        if snapshot and snapshot.densities:
            self._draw_densities(snapshot)
            rows.append(self._densities_row)
        if snapshot and snapshot.slopes:
            self._draw_maps(snapshot)
            rows.append(self._maps_row)
        fill(self.view, rows)

    def _draw_densities(self, snapshot: Snapshot) -> None:
        is_posterior = snapshot.question.method == "bayes"
        heading = (
            "The posterior of each coefficient" if is_posterior else "The bootstrap's estimates"
        )
        keys = (
            key("blue", "95% interval"),
            key("line", "mean" if is_posterior else "estimate"),
            f"The first {_MOST_DENSITIES}." * (len(snapshot.densities) > _MOST_DENSITIES),
        )
        self._densities.draw(
            title(heading, *keys), tag("div", *_densities(snapshot), class_="densities")
        )

    def _draw_maps(self, snapshot: Snapshot) -> None:
        slopes = list(snapshot.slopes.items())[:_MOST_MAPS]
        cells = self._grid.cells(snapshot.dataset, len(slopes))
        for (name, (values, is_unclear)), (caption, plot) in zip(slopes, cells, strict=True):
            layer = scale(name, values, bool(np.nanmin(values) < 0 < np.nanmax(values)))
            if self._state.dragging:
                layer = replace(layer, span=self._spans.get(name, layer.span))
            self._spans[name] = layer.span
            plot.colour(layer.values, layer.palette, layer.span, ())
            plot.style(np.where(is_unclear, MUTED, FULL))
            caption.draw(tag("div", tag("b", name), layer.legend(), class_="caption"))
        has_errors = any(is_unclear.any() for _, (_, is_unclear) in slopes)
        detail = "Faded: the 95% interval holds 0. " * has_errors
        detail += f"The first {_MOST_MAPS} regressors." * (len(snapshot.slopes) > _MOST_MAPS)
        self._heading.draw(title("How each slope changes across the map", detail))
