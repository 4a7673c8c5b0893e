"""The Search page: which W do the data prefer, and how sure are they?"""

import panel as pn

import whichw as ww

from ...components.headline import JobHeadline, notes_list
from ...components.html import Live
from ...components.layout import Results, card, row
from ...runner import Runner
from ...state.store import State
from .estimates import BootstrapCard, EstimatesCard
from .surface import SurfaceCard, criterion_of
from .work import SearchRequest, SearchWork


class _Page:
    def __init__(self, state: State) -> None:
        self._state, self._problem = state, ""
        self._runner: Runner[SearchWork] = Runner(state, "search", self._draw)
        self._headline, self._notes = JobHeadline(state, self._runner), Live()
        self._surface, self._estimates = SurfaceCard(state), EstimatesCard(state)
        self._bootstrap = BootstrapCard()
        self._results = Results(
            row(self._surface.card, self._estimates.card),
            row(self._bootstrap.card, card(self._notes, basis=560)),
        )
        self.view = self._headline.over(self._results)
        self._quest: SearchRequest | None = None
        state.watch(self._show, "settings", "dragging", "rejected", "activity", "is_loading")

    def _show(self) -> None:
        state, s = self._state, self._state.settings
        choices = s.searched, criterion_of(state), s.is_searched_alone, s.is_search_wide
        try:
            self._quest = quest = SearchRequest.of(state.request, *choices)
        except ww.InputError as error:
            self._quest, self._problem = None, str(error)
            self._runner.rest()
        else:
            self._problem = ""
            if not (state.dragging and self._runner.work):
                self._runner.want(
                    quest, lambda: SearchWork(quest, state.request, state.workspace.memory)
                )
        self._draw()

    def _draw(self) -> None:
        work, runner = self._runner.work, self._runner
        result = work.result if work else None
        notes = [*self._state.dataset.regions.notes, *(result.notes if result else ())]
        notes = [note for note in notes if not (work and note in work.warnings)]
        sentence = result.sentence if result else "Looking for the best W…"
        self._headline.draw(
            sentence, f"Searching: {runner.job.share:.0%}", len(notes), self._problem
        )
        self._results.fade(work is not None and work.quest != self._quest)
        waiting = runner.pending
        self._surface.draw(work)
        self._estimates.draw(work, waiting)
        self._bootstrap.draw(result, waiting)
        self._notes.draw(*notes_list(notes))


def search(state: State) -> pn.Column:
    return _Page(state).view


SearchPage = search
