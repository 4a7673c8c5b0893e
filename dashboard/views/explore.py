"""The Explore page: what does this W look like, and what do I estimate with it?"""

import panel as pn

from ..state import State
from .decay import DecayCard
from .estimates import EstimatesCard
from .headline import Headline
from .layout import row
from .map import MapCards
from .matrix import MatrixCard
from .notes import NotesCard
from .sensitivity import SensitivityCard
from .tables import Tables


def explore(state: State) -> pn.Column:
    maps, tables = MapCards(state), Tables(state)
    results = pn.Column(
        row(maps.map_card, EstimatesCard(state).card),
        row(SensitivityCard(state).card, maps.moran_card, DecayCard(state).card),
        row(tables.coefficients, tables.impacts),
        row(tables.tests, NotesCard(state).card),
        row(MatrixCard(state).card),
        css_classes=["results"],
        sizing_mode="stretch_width",
    )

    def fade_if_stale() -> None:
        lags = not (state.is_current or state.dragging)
        is_stale = state.snapshot is not None and bool(state.problem or lags)
        # The delay keeps a quick refit from making the page flash.
        styles = {"opacity": "0.45", "transition": "opacity 0.2s 0.4s"}
        if not is_stale:  # spelt out, because Bokeh keeps a style that is merely left out
            styles = {"opacity": "1", "transition": "none"}
        if results.styles != styles:
            results.styles = styles

    state.watch(fade_if_stale, "settings", "snapshot", "problem", "dragging")
    return pn.Column(Headline(state).view, results, margin=(0, 10), sizing_mode="stretch_width")
