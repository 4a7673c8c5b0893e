"""The Explore page: what does this W look like, and what do I estimate with it?"""

import panel as pn

from ...components.layout import Results, row
from ...state.store import State
from .decay import DecayCard
from .diagnostics import DiagnosticsCard
from .estimates import EstimatesCard
from .headline import FitHeadline
from .map import MapCards
from .matrix import MatrixCard
from .model_pictures import ModelPictures
from .notes import NotesCard
from .periods import PeriodsCard
from .sensitivity import SensitivityCard
from .tables import Tables


def explore(state: State) -> pn.Column:
    maps, tables = MapCards(state), Tables(state)
    results = Results(
        row(maps.map_card, EstimatesCard(state).card),
        PeriodsCard(state).view,
        ModelPictures(state).view,
        row(SensitivityCard(state).card, maps.moran_card, DecayCard(state).card),
        row(tables.coefficients, tables.impacts),
        row(DiagnosticsCard(state).card, NotesCard(state).card),
        row(MatrixCard(state).card),
    )

    def fade_if_stale() -> None:
        lags = not (state.is_current or state.dragging)
        results.fade(state.snapshot is not None and bool(state.problem or lags))

    state.watch(fade_if_stale, "settings", "snapshot", "problem", "dragging")
    return results.under(FitHeadline(state).view)


ExplorePage = explore
