"""What the current W leaves in the residuals: two correlograms, and a map of local clusters."""

from typing import Any

import whichw as ww
from whichw.formatting import listing

from ...components.figure import FigurePane
from ...components.html import Live, tag, title
from ...components.layout import card
from ...components.task_page import PageRequest, TaskCard
from ...components.view import Export, on_change
from ...state.store import State
from ...tasks import Task

_HEADINGS = {"distance": "Residuals by distance", "order": "Residuals by borders crossed"}
_CLUSTERS = "Clusters in the residuals"


class ResidualsCard(TaskCard):
    """A card of what only a whole diagnosis holds. A preview leaves it as it is."""

    shown: ww.Diagnosis | None = None

    @on_change("task.result")
    def _follow(self) -> None:
        found = self.result
        if found is None or not (found.is_preview or found is self.shown):
            self.shown = found
            self.draw(found)

    def draw(self, found: ww.Diagnosis | None) -> None:
        """Show a whole diagnosis, or that there is none yet."""
        raise NotImplementedError


class CorrelogramCard(ResidualsCard):
    """Draws Moran's I of the residuals by "distance" or by contiguity "order"."""

    def __init__(self, state: State, task: Task[PageRequest, Any], by: str) -> None:
        super().__init__(state, task)
        self._by, self._title, self._figure = by, Live(), FigurePane(name=f"rings by {by}")
        self.layout = card(self._title, self._figure, basis=270)
        self.draw(None)

    def draw(self, found: ww.Diagnosis | None) -> None:
        has_rings = found is not None and self._by in set(found.correlogram.kind)
        self._figure.draw(found.plot("correlogram", by=self._by) if found and has_rings else None)
        detail = "This map has too few such pairs." if found else "Not worked out yet."
        if has_rings:
            detail = "A right W stays inside the envelope."
        heading = _HEADINGS[self._by]
        if not self.state.dataset.space.has_map and self._by == "order":
            heading = "Residuals by steps along W"
        elif not self.state.dataset.space.has_map:
            detail = "With no map there are no distances."
        self._title.draw(title(heading, detail))

    def exports(self) -> list[Export]:
        """Offer the rings and their picture."""
        if not (figure := self._figure.figure) or self.shown is None:
            return []
        rings = self.shown.correlogram
        return [Export(_HEADINGS[self._by], lambda: rings[rings.kind == self._by], lambda: figure)]


class ClustersCard(ResidualsCard):
    """Maps the regions whose residuals stand out together with their neighbours'."""

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task)
        self._title, self._counts = Live(), Live()
        self._figure = FigurePane(height=280, has_toolbar=True, name="clusters")
        self.layout = card(self._title, self._figure, self._counts, basis=360)
        self.draw(None)

    def draw(self, found: ww.Diagnosis | None) -> None:
        about = "Local Moran's I, with false discoveries held to 5%."
        self._title.draw(title(_CLUSTERS, about if found else "Not worked out yet."))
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
        found, figure = self.shown, self._figure.figure
        return [Export(_CLUSTERS, lambda: found.clusters, lambda: figure, True)] if found else []
