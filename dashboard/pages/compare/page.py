"""The Compare page: is my result robust to W?"""

from collections.abc import Sequence
from functools import partial

import panel as pn
import param
from markupsafe import Markup

from whichw.fitting import compared_by, estimator_for, why_not_compared
from whichw.formatting import Note
from whichw.study import Call, Code, W, default_candidates

from ...components.headline import TaskHeadline, notes_list
from ...components.html import Live, join, tag
from ...components.influence import InfluenceCard
from ...components.layout import Results, card, row
from ...components.view import Export, View, on_change
from ...state.store import State
from ...tasks import Task
from ...turns import TURNS
from .card import CompareCard
from .choices import chosen_term
from .conclusions import ConclusionsCard
from .criteria import JTestCard, VotesCard
from .curve import CurveCard
from .fits import FitsCard
from .request import CompareRequest, CompareResults, run_comparison
from .similarity import LinksCard, SimilarityCard

_BY_LIKELIHOOD = "These fits are by maximum likelihood, whatever the method in the sidebar."


def _opening(first: str, others: list[str]) -> Markup:
    """Set the finding, and any regions that decide it, above the rest in smaller type."""
    main = [first, *(each for each in others if isinstance(each, Note))]
    rest = " ".join(each for each in others if each not in main)
    return join([" ".join(main), " ", tag("small", rest, class_="under")])


class _LowerRows:
    """The cards below the table of fits, which are out of sight when the page opens."""

    def __init__(self, state: State, notes: Live) -> None:
        self.influence, links = InfluenceCard(state), LinksCard(state)
        self.tests = links.tests
        rows: list[list[View]] = [
            [self.influence],
            [VotesCard(state), JTestCard(state)],
            [SimilarityCard(state), links],
            [links.tests],
        ]
        self.cards = [each for cards in rows for each in cards]
        # As one child: given several, Bokeh may measure a plot while it still builds the rest.
        self.layout = pn.Column(
            *(row(*(each.layout for each in cards)) for cards in rows),
            row(card(notes, basis=840)),
            sizing_mode="stretch_width",
        )


class ComparePage(View):
    """Fits the sidebar's model under many Ws."""

    task: Task[CompareRequest, CompareResults] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        task = Task(
            state, run_comparison, name="compare", page="compare", asks_first=True, is_long=True
        )
        super().__init__(state, task=task)
        self._headline, self._notes = TaskHeadline(state, task), Live()
        curve, conclusions, fits = CurveCard(state), ConclusionsCard(state), FitsCard(state)
        self.cards = self._upper = [curve, conclusions, fits]
        self._lower: _LowerRows | None = None
        self._results = Results(row(curve.layout, conclusions.layout), row(fits.layout))
        self.layout = self._headline.over(self._results)
        self._submit()
        self._draw_lower_soon()

    @property
    def _problem(self) -> str:
        reason = why_not_compared(self.state.settings.model, self.state.settings.model)
        return f"{reason} Choose another model." if reason else ""

    @on_change(
        "state.request",
        "state.dragging",
        "state.pins",
        "state.added",
        "state.removed",
        "state.more_models",
        "state.spectral",
    )
    def _submit(self) -> None:
        if self._problem:
            self.task.cancel()
        elif not self.state.dragging:
            self.task.submit(CompareRequest.of(self.state))
        self._draw_headline()

    @param.depends("task.result", "task.status", "state.page", watch=True)
    def _update_cards(self) -> None:
        self._hand_results_to(self._upper)
        self._draw_lower_soon()

    def _hand_results_to(self, cards: Sequence[CompareCard]) -> None:
        task, results = self.task, self.task.result
        waiting = "Working…" if task.status == "running" else "Not worked out yet."
        values = {
            "request": task.result_request,
            "comparison": results.comparison if results else None,
            "derived": results.derived if results else None,
            "tested": results.comparison if results and results.is_tested else None,
            "waiting": waiting,
        }
        for each in cards:
            each.param.update({k: v for k, v in values.items() if v != getattr(each, k)})

    def _draw_lower_soon(self) -> None:
        """Have the lower rows follow. In a crowd, they wait for everyone's first screen."""
        scheduler = self.state.scheduler

        def draw_in_turn() -> None:
            if not TURNS.defer(self, partial(scheduler.run, self._draw_lower), "lower rows"):
                scheduler.schedule(self._draw_lower)

        scheduler.after_load(draw_in_turn)

    def _draw_lower(self) -> None:
        if not self.is_on_show:  # they are drawn when the page comes back
            return
        if self._lower is None:
            self._lower = _LowerRows(self.state, self._notes)
            self.cards = [*self._upper, *self._lower.cards]
            self._results.add(self._lower.layout)
        self._hand_results_to([each for each in self._lower.cards if isinstance(each, CompareCard)])
        results = self.task.result
        if results is None or results.is_tested:  # the last map stays until the next is ready
            self._lower.influence.draw(results.comparison if results else None)

    @on_change(
        "task.result",
        "task.status",
        "task.activity",
        "state.compared",
        "state.rejected",
        "state.is_loading",
    )
    def _draw_headline(self) -> None:
        state, results = self.state, self.task.result
        sentence: object = "Fitting the model under each candidate W…"
        ids: list[str] = []
        notes = [*state.dataset.regions.notes]
        if results:
            found, derived = results.comparison, results.derived
            term = chosen_term(state, found, derived)
            first, *others = derived.get(
                ("sentences", term, state.settings.labels),
                lambda: found.sentences_for(term, self.labels),
            )
            sentence = _opening(first, others) if results.is_tested else f"So far: {first}"
            ids = [id for each in others if isinstance(each, Note) for id in each.ids]
            notes += found.notes if results.is_tested else found.data_notes
        if state.settings.method != "ml" and compared_by(dict(state.settings.options)) == "ml":
            notes.append(_BY_LIKELIHOOD)
        self._headline.draw(sentence, len(notes), self._problem, ids)
        self._notes.draw(*notes_list(notes))
        is_stale = results is not None and not self.task.is_current
        self._results.fade(is_stale or state.dragging or bool(self._problem))

    def exports(self) -> list[Export]:
        """Offer what all the cards hold, even if the lower rows still wait for their turn."""
        self._draw_lower()
        return super().exports()

    def calls(self) -> list[Call]:
        """Declare the calls of `compare` and `nonnested`."""
        request = CompareRequest.of(self.state)
        fit, recipes = request.fit, request.recipes()
        listed: list[object] = [W(recipe) for recipe in recipes]
        defaults = request.defaults()
        is_last = bool(defaults) and recipes[-len(defaults) :] == defaults
        if is_last and not dict(fit.tunings).keys() & defaults:
            listed[-len(defaults) :] = [default_candidates(fit.formula, request.default_options)]
        given = Code("regions"), fit.formula
        hold_recipes = [
            each.name for each in estimator_for(fit.model, fit.method).options if each.recipe
        ]
        options: dict[str, object] = {"models": list(request.models)}
        options |= {name: W(v) if v and name in hold_recipes else v for name, v in fit.options}
        calls = [Call("comparison", "compare", [*given, listed], options)]
        return calls + (self._lower.tests.calls() if self._lower else [])
