"""Local neighbourhoods: does the right W change across the map?"""

from dataclasses import replace

import panel as pn

from ...components.headline import JobHeadline, notes_list
from ...components.html import Live
from ...components.layout import Results, card, row
from ...following import Following
from ...state.store import State
from .choice_controls import ChoiceControls, recipes_of
from .choices import AssembledCard, ChoiceMaps, ScoresCard
from .neighbourhoods_work import ChoicePicture, ChoiceQuestion, ChoiceWork


def _question(state: State) -> ChoiceQuestion:
    s = replace(state.settings, model="slx", method="ml", options=())
    candidates = tuple(state.workspace.request(replace(s, recipe=r)) for r in recipes_of(state))
    return ChoiceQuestion(candidates, s.choice_criterion, s.window)


class _Page:
    def __init__(self, state: State) -> None:
        self._state = state
        self._following: Following[ChoiceWork, ChoicePicture] = Following(
            state,
            "neighbourhoods",
            lambda asked: ChoiceWork(asked, state.workspace.memory),
            ChoiceWork.preview,
            self._draw,
        )
        self._headline, self._notes = JobHeadline(state, self._following.runner), Live()
        self._controls, self._maps = ChoiceControls(state), ChoiceMaps(state)
        self._scores, self._assembled = ScoresCard(state), AssembledCard(state)
        self._results = Results(
            row(self._maps.card, self._scores.card),
            row(self._assembled.card, card(self._notes, basis=520)),
        )
        self.view = self._headline.over(self._results, self._controls.view)
        self._drawn: object = None
        state.watch(self._show, "settings", "dragging", "rejected", "activity", "is_loading")

    def _show(self) -> None:
        self._following.ask(_question(self._state))
        self._draw()

    def _draw(self) -> None:
        following, state = self._following, self._state
        picture = following.picture
        notes = [*state.dataset.regions.notes, *(picture.result.notes if picture else ())]
        notes = [note for note in notes if not (picture and note in picture.warnings)]
        sentence = picture.result.sentence if picture else "Choosing a W for each region…"
        self._headline.draw(sentence, "Choosing", len(notes), following.problem)
        self._results.fade(following.is_stale)
        self._controls.show(picture)
        drawn = picture, replace(state.settings, window=None)
        if drawn != self._drawn:
            self._drawn = drawn
            for part in (self._maps, self._scores, self._assembled):
                part.draw(picture)
            self._notes.draw(*notes_list(notes))


def neighbourhoods(state: State) -> pn.Column:
    return _Page(state).view


NeighbourhoodsPage = neighbourhoods
