"""The Explore page: what does this W look like, and what do I estimate with it?"""

from dataclasses import replace

import param

from ...components.layout import Results
from ...components.view import Export, View
from ...state.store import State
from .cutoff import CutoffCard
from .decay import DecayCard
from .diagnostics import DiagnosticsCard
from .estimates import EstimatesCard
from .headline import FitHeadline
from .map import MapCard, MoranCard
from .matrix import MatrixCard
from .model_pictures import DensitiesCard, SlopesCard
from .notes import NotesCard
from .pacing import Pacer
from .periods import PeriodsCard
from .sensitivity import SensitivityCard
from .tables import CoefficientsCard, ImpactsCard


class ExplorePage(View):
    """The sidebar's fit, in cards that follow a drag. Its script is that of the sidebar's fit."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._map = MapCard(state)
        self.cards = [self._map, EstimatesCard(state)]
        self._pacer = Pacer(state)
        self._results = Results(self._pacer.row(*self.cards))
        self.layout = self._results.under(FitHeadline(state))
        self._fade_if_stale()
        state.scheduler.after_load(self._add_lower_rows)  # so that the page can be used sooner

    def _add_lower_rows(self) -> None:
        state = self.state
        # Only some models have these. Each is a row of its own, which it leaves empty otherwise.
        optional = CutoffCard(state), PeriodsCard(state), DensitiesCard(state), SlopesCard(state)
        below = [
            (SensitivityCard(state), MoranCard(state, self._map), DecayCard(state)),
            (CoefficientsCard(state), ImpactsCard(state)),
            (DiagnosticsCard(state), NotesCard(state)),
            (MatrixCard(state),),
        ]
        lower = [*optional, *(card for cards in below for card in cards)]
        self.cards = [*self.cards, *lower]
        self._results.add(*optional, *(self._pacer.row(*cards) for cards in below))

    def exports(self) -> list[Export]:
        fit = self.state.fit.result
        mark = " (preview)" if fit and fit.is_preview else ""
        return [replace(export, title=export.title + mark) for export in super().exports()]

    @param.depends(
        "state.fit.result", "state.fit.is_current", "state.fit.error", "state.dragging", watch=True
    )
    def _fade_if_stale(self) -> None:
        task = self.state.fit
        lags = not (task.is_current or self.state.dragging)
        self._results.fade(task.result is not None and bool(task.error or lags))
