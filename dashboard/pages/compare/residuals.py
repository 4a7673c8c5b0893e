"""What the current W leaves in the residuals: two correlograms, and a map of local clusters."""

import numpy as np

from ...components.html import Live, key, tag, title
from ...components.layout import card, plot_pane
from ...plots.correlogram import CorrelogramPlot
from ...plots.shapes import NO_VALUE
from ...state.store import State
from .maps import Maps
from .work import CLUSTERS, Findings

_COLOURS = (NO_VALUE, "#ca3b2e", "#2166ac", "#f4a582", "#92c5de")
_HEADINGS = {"distance": "Residuals by distance", "order": "Residuals by borders crossed"}


class ResidualCards:
    def __init__(self, state: State, maps: Maps) -> None:
        self._state, self._maps = state, maps
        self._plots = {kind: CorrelogramPlot(kind) for kind in _HEADINGS}
        self._titles = {kind: Live() for kind in _HEADINGS}
        self._map_title, self._legend = Live(), Live()
        self.cards = [
            *(
                card(self._titles[k], plot_pane(p.figure), basis=270)
                for k, p in self._plots.items()
            ),
            card(self._map_title, maps.cluster_pane, self._legend, basis=360),
        ]

    def draw(self, findings: Findings | str) -> None:
        dataset = self._state.dataset
        labels = {"distance": f"Ring out to, {dataset.regions.unit}", "order": "Contiguity order"}
        found = None if isinstance(findings, str) else findings
        for kind, plot in self._plots.items():
            rings = found.correlogram[found.correlogram.kind == kind] if found else None
            plot.draw(rings, labels[kind])
            detail: object = (
                key("blue faint", "99% envelope if your W were right") if found else findings
            )
            if rings is not None and rings.empty:
                detail = "This map has too few such pairs."
            self._titles[kind].draw(title(_HEADINGS[kind], detail))
        clusters = found.clusters if found else np.full(len(dataset.ids), np.nan)
        if self._maps.are_ready:
            self._maps.clusters.colour(clusters, _COLOURS, (-0.5, len(CLUSTERS) - 0.5), CLUSTERS)
        counts = [int((clusters == code).sum()) for code in range(len(CLUSTERS))]
        keys = [
            key("", f"{name} ({count:,})", colour)
            for name, colour, count in list(zip(CLUSTERS, _COLOURS, counts, strict=True))[1:]
            if count
        ]
        detail = "Local Moran's I, with false discoveries held to 5%." if found else findings
        self._map_title.draw(title("Clusters in the residuals", detail))
        none = tag("span", "No region stands out from chance." * bool(found))
        self._legend.draw(
            tag("div", *keys or [none], tag("i"), class_="legend", data_clusters=sum(counts[1:]))
        )
