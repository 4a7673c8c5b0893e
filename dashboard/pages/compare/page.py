"""The Compare page: is my result robust to W, and does mine look wrong?"""

from dataclasses import replace

import panel as pn

from whichw.fitting import MODELS, given, why_not_compared

from ...components.headline import JobHeadline, notes_list
from ...components.html import Live
from ...components.layout import Results, card, row
from ...runner import Runner
from ...state.store import State
from .choices import measure_of, own_recipes
from .conclusions import ConclusionsCard
from .criteria import CriteriaCards
from .curve import CurveCard
from .fits import FitsCard
from .maps import Maps
from .residuals import ResidualCards
from .similarity import LikenessCards
from .work import CompareWork, Overview

_BY_LIKELIHOOD = "These fits are by maximum likelihood, whatever the method in the sidebar."


class _Page:
    def __init__(self, state: State) -> None:
        self._state = state
        self._runner: Runner[CompareWork] = Runner(state, "compare", self._draw)
        self._headline, self._notes = JobHeadline(state, self._runner), Live()
        self._maps = maps = Maps()
        self._curve, self._conclusions = CurveCard(state), ConclusionsCard(state)
        self._fits, self._residuals = FitsCard(state), ResidualCards(state, maps)
        self._criteria, self._likeness = CriteriaCards(), LikenessCards(state, maps)
        self._results = Results(
            row(self._curve.card, self._conclusions.card),
            row(self._fits.card),
            row(*self._residuals.cards),
            row(*self._criteria.cards),
            row(*self._likeness.cards),
            row(self._likeness.duel.card),
            row(card(self._notes, basis=840)),
        )
        self.view = self._headline.over(self._results)
        self._shown: CompareWork | None = None
        self._drawn: object = None
        state.watch(
            self._show, "settings", "dragging", "pins", "rejected", "activity", "is_loading"
        )

    def _show(self) -> None:
        state, settings = self._state, self._state.settings
        if why_not_compared(settings.model, settings.model):
            self._runner.rest()
        elif not (state.dragging and self._runner.work):
            options = {} if MODELS[settings.model].is_plain else dict(settings.options)
            options = given(settings.model, "ml", options)
            question = replace(state.request, method="ml", options=tuple(options.items()))
            added = [
                state.workspace.request(replace(settings, recipe=recipe))
                for recipe in own_recipes(state)
            ]
            arguments = question, tuple(added), settings.removed, settings.more_models
            self._runner.want(arguments, lambda: CompareWork(*arguments, state.workspace.memory))
        self._draw()

    def _draw(self) -> None:
        state, work = self._state, self._runner.work
        if work is None:
            if reason := why_not_compared(state.settings.model, state.settings.model):
                self._headline.draw("", "", 0, f"{reason} Choose another model.")
                self._results.fade(True)
            return
        # The last figures stay, faded, until the first new ones come.
        if work.overview or not self._shown or self._shown.question.dataset is not state.dataset:
            self._shown = work
        shown, overview = self._shown, self._shown.overview
        self._results.fade(shown is not work or state.dragging)
        notes = self._notes_of(overview)
        sentence = "Fitting the model under each candidate W…"
        if overview:
            term = measure_of(state, overview)[0]
            sentence = overview.sentences.get(term) or next(iter(overview.sentences.values()))
            sentence = f"So far: {sentence}" if overview.votes is None else sentence
        self._headline.draw(sentence, work.activity, len(notes))
        waiting = self._runner.pending
        drawn = overview, shown.findings, state.settings, state.pins, waiting
        if drawn == self._drawn or state.dragging:
            return
        self._drawn = drawn
        is_settled = overview is not None and overview.votes is not None
        self._maps.use(state.dataset, is_settled)
        self._curve.draw(overview, shown.models)
        self._conclusions.draw(overview, shown.findings or waiting)
        self._fits.draw(overview, shown.models)
        self._residuals.draw(shown.findings or waiting)
        self._criteria.draw(overview, waiting)
        self._likeness.draw(overview if is_settled else None, waiting)
        self._notes.draw(*notes_list(notes))

    def _notes_of(self, overview: Overview | None) -> list[str]:
        notes = [*self._state.dataset.regions.notes, *(overview.notes if overview else ())]
        return notes + [_BY_LIKELIHOOD] * (self._state.settings.method != "ml")


def compare(state: State) -> pn.Column:
    return _Page(state).view


ComparePage = compare
