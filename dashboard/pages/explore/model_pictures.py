"""What only some models have to show: their coefficients' distributions, or maps of them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import panel as pn
import param
from markupsafe import Markup

import whichw as ww
from whichw.fitting import local_slopes
from whichw.formatting import number

from ...components.html import Live, key, tag, title
from ...components.layout import card, row
from ...components.map_grid import MapGrid
from ...components.view import Export, on_change
from ...components.widgets import fill
from ...plots.density import density_plot
from ...plots.layers import scale
from ...plots.local_map import LocalMap
from ...plots.shapes import FULL, MUTED
from ...state.store import State
from .card import FitCard

_MOST_MAPS = 6
_MOST_DENSITIES = 12
_SLOPES = "How each slope changes across the map"


def _densities(fit: ww.Fit) -> Iterator[Markup]:
    symbols, densities = fit.symbols, fit.estimate.densities
    for name in sorted(densities, key=lambda name: name not in symbols)[:_MOST_DENSITIES]:
        (values, heights), interval = densities[name], fit.intervals["coefficient", name]
        yield tag(
            "div",
            tag("div", tag("b", symbols.get(name, name)), number(interval.estimate)),
            density_plot(values, heights, interval),
            tag("small", *(tag("span", number(end)) for end in values[[0, -1]])),
            data_density=name,
        )


def _heading(fit: ww.Fit) -> str:
    is_posterior = fit.method == "bayes"
    return "The posterior of each coefficient" if is_posterior else "The bootstrap's estimates"


class DensitiesCard(FitCard):
    """Each coefficient's posterior, or its distribution in the bootstrap."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._body = Live()
        self._row = row(card(self._body, basis=840))
        self.layout = pn.Column(margin=0, sizing_mode="stretch_width")
        self._draw()

    @param.depends("state.fit.result", watch=True)
    def _draw(self) -> None:
        fit = self.fit
        count = len(fit.estimate.densities) if fit else 0
        if fit and count:
            keys = (
                key("blue", "95% interval"),
                key("line", "mean" if fit.method == "bayes" else "estimate"),
                f"The first {_MOST_DENSITIES}." if count > _MOST_DENSITIES else "",
            )
            pictures = tag("div", *_densities(fit), class_="densities")
            self._body.draw(title(_heading(fit), *keys), pictures)
        fill(self.layout, [self._row] if count else [])

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        if not fit.estimate.densities:
            return []

        def frame() -> pd.DataFrame:
            return pd.concat(fit.densities, names=["term", "value"]).to_frame("density")

        return [Export(_heading(fit), frame, partial(fit.plot, "densities", labels=self.labels))]


class SlopesCard(FitCard):
    """A map of each slope that varies from region to region."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._heading, self._grid = Live(), MapGrid(state, LocalMap, "slope", 230)
        self._row = row(card(self._heading, self._grid.view, basis=840))
        self.layout = pn.Column(margin=0, sizing_mode="stretch_width")
        self._spans: dict[str, tuple[float, float]] = {}
        self._draw()

    @on_change("state.fit.result", "state.dragging")
    def _draw(self) -> None:
        if slopes := local_slopes(self.fit) if self.fit else {}:
            shown = list(slopes.items())[:_MOST_MAPS]
            cells = self._grid.cells(self.state.dataset, len(shown))
            for (name, (values, is_unclear)), (caption, plot) in zip(shown, cells, strict=True):
                layer = scale(name, values, bool(np.nanmin(values) < 0 < np.nanmax(values)))
                if self.state.dragging:
                    layer = replace(layer, span=self._spans.get(name, layer.span))
                self._spans[name] = layer.span
                plot.colour(layer.values, layer.palette, layer.span, ())
                plot.style(np.where(is_unclear, MUTED, FULL))
                caption.draw(tag("div", tag("b", name), layer.legend(), class_="caption"))
            is_faded = any(is_unclear.any() for _, (_, is_unclear) in shown)
            faded = "Faded: the 95% interval holds 0. " if is_faded else ""
            cut = f"The first {_MOST_MAPS} regressors." if len(slopes) > _MOST_MAPS else ""
            self._heading.draw(title(_SLOPES, faded, cut))
        fill(self.layout, [self._row] if slopes else [])

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        figure = partial(fit.plot, "slopes", labels=self.labels)
        export = Export(_SLOPES, lambda: fit.by_region, figure, is_by_region=True)
        return [export] if local_slopes(fit) else []
