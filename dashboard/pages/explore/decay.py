"""The card that shows how weight falls with distance."""

from ...components.html import Live, key, title
from ...components.layout import card, plot_pane
from ...plots.decay import DecayPlot
from ...state.store import State


class DecayCard:
    def __init__(self, state: State) -> None:
        self._state, self._plot, self._title = state, DecayPlot(), Live()
        self.card = card(self._title, plot_pane(self._plot.figure), basis=270)
        state.watch(self._show, "snapshot")

    def _show(self) -> None:
        snapshot = self._state.snapshot
        keys = [key("blue", "W's weight"), key("grey", "all pairs")] if snapshot else []
        if snapshot and snapshot.distances.curves:
            keys.insert(0, key("line", "decay curve"))
        self._plot.draw(snapshot.distances if snapshot else None, self._state.dataset.regions.unit)
        self._title.draw(title("Weight by distance", *keys))
