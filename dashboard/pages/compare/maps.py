"""The Compare page's two maps, which share one copy of the shapes."""

from ...components.layout import plot_pane
from ...plots.choropleth import Choropleth
from ...plots.shapes import Shapes
from ...state.dataset import Dataset


class Maps:
    def __init__(self) -> None:
        self.cluster_pane, self.link_pane = plot_pane(), plot_pane()
        self._outlines: object = None
        self.are_ready = False

    def use(self, dataset: Dataset, is_wanted: bool) -> None:
        """They wait until they are wanted, as the shapes of a large map hold up the whole page."""
        self.are_ready = is_wanted or dataset.outlines is self._outlines
        self.cluster_pane.visible = self.link_pane.visible = self.are_ready
        if self.are_ready and dataset.outlines is not self._outlines:
            self._outlines, shapes = dataset.outlines, Shapes(dataset, "compared regions")
            self.clusters = Choropleth(shapes, 215, "cluster")
            self.links = Choropleth(shapes, 450, "unshared")
            self.cluster_pane.object = self.clusters.figure
            self.link_pane.object = self.links.figure
