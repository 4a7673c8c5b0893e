"""What the current W leaves in the residuals: two correlograms, and a map of local clusters."""

import param

from whichw.formatting import listing

from ...components.figure import FigurePane
from ...components.html import Live, tag, title
from ...components.layout import card
from ...components.view import Export
from ...state.store import State
from .card import CompareCard

_HEADINGS = {"distance": "Residuals by distance", "order": "Residuals by borders crossed"}
_CLUSTERS = "Clusters in the residuals"


class CorrelogramCard(CompareCard):
    """Draws Moran's I of the residuals by "distance" or by contiguity "order"."""

    def __init__(self, state: State, by: str) -> None:
        super().__init__(state)
        self._by, self._title, self._figure = by, Live(), FigurePane(name=f"rings by {by}")
        self.layout = card(self._title, self._figure, basis=270)

    @param.depends("diagnosis", watch=True)
    def _draw(self) -> None:
        found = self.diagnosis
        has_rings = found is not None and self._by in set(found.correlogram.kind)
        self._figure.draw(found.plot("correlogram", by=self._by) if found and has_rings else None)
        self._draw_title()

    @param.depends("waiting", watch=True)
    def _draw_title(self) -> None:
        detail = "This map has too few such pairs." if self.diagnosis else self.waiting
        if self._figure.figure:
            detail = "A right W stays inside the envelope."
        self._title.draw(title(_HEADINGS[self._by], detail))

    def exports(self) -> list[Export]:
        """Offer the rings and their picture."""
        if not (figure := self._figure.figure) or self.diagnosis is None:
            return []
        rings = self.diagnosis.correlogram
        return [Export(_HEADINGS[self._by], lambda: rings[rings.kind == self._by], lambda: figure)]


class ClustersCard(CompareCard):
    """Maps the regions whose residuals stand out together with their neighbours'."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title, self._counts = Live(), Live()
        self._figure = FigurePane(height=280, has_toolbar=True, name="clusters")
        self.layout = card(self._title, self._figure, self._counts, basis=360)

    @param.depends("diagnosis", "waiting", watch=True)
    def _draw_title(self) -> None:
        about = "Local Moran's I, with false discoveries held to 5%."
        self._title.draw(title(_CLUSTERS, about if self.diagnosis else self.waiting))

    @param.depends("diagnosis", watch=True)
    def _draw(self) -> None:
        found = self.diagnosis
        self._figure.draw(found.plot("clusters") if found else None)
        if found is None:
            self._counts.draw()
            return
        counts = found.clusters.cluster.value_counts().drop("none", errors="ignore")
        words = listing(f"{count:,} {name}" for name, count in counts.items())
        words = words or "No region stands out from chance"
        self._counts.draw(tag("small", f"{words}.", data_clusters=counts.sum()))

    def exports(self) -> list[Export]:
        """Offer each region's local Moran's I, and the map."""
        found, figure = self.diagnosis, self._figure.figure
        return [Export(_CLUSTERS, lambda: found.clusters, lambda: figure, True)] if found else []
