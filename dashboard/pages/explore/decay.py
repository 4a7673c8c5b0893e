"""The card that shows how weight falls with distance."""

from functools import partial

import whichw as ww
from whichw.weighting import distance_profile

from ...components.html import Live, key, title
from ...components.layout import card, plot_pane
from ...components.view import Export
from ...plots.decay import DecayPlot
from ...state.store import State
from .card import FitCard, on_refit

_TITLE = "Weight by distance"


class DecayCard(FitCard):
    """The decay curve, over histograms of W's weight and of all pairs by distance."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plot, self._title = DecayPlot(), Live()
        self.layout = card(self._title, plot_pane(self._plot.figure), basis=270)
        self._draw()

    @on_refit()
    def _draw(self) -> None:
        self.layout.visible = has_map = self.state.dataset.space.has_map
        profile = distance_profile(self.fit.weights) if self.fit and has_map else None
        keys = [key("blue", "W's weight"), key("grey", "all pairs")] if profile else []
        if profile and profile.curves:
            keys.insert(0, key("line", "decay curve"))
        self._plot.draw(profile, self.state.dataset.regions.unit)
        self._title.draw(title(_TITLE, *keys))

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        export = Export(_TITLE, figure=partial(fit.weights.plot, "decay"))
        return [export] if fit.weights.space.has_map else []
