"""The Search page: which W do the data prefer, and how sure are they?"""

import param

import whichw as ww
from whichw.study import Call, Code, W

from ...components.headline import TaskHeadline, notes_list
from ...components.html import Live
from ...components.layout import Results, card, row
from ...components.view import View, on_change
from ...state.store import State
from ...tasks import Task
from .estimates import BestWeightsCard, BootstrapCard
from .request import SearchRequest, run_search
from .surface import SurfaceCard


class SearchPage(View):
    """Estimates the parameters of W, or chooses its family."""

    task: Task[SearchRequest, ww.Search] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        task = Task(state, run_search, name="search", page="search", asks_first=True, is_long=True)
        super().__init__(state, task=task)
        self._headline, self._notes, self._problem = TaskHeadline(state, task), Live(), ""
        self._is_behind = False
        """Whether a drag has moved on from the request that the task has."""
        self.cards = (
            SurfaceCard(state, task),
            BestWeightsCard(state, task),
            BootstrapCard(state, task),
        )
        surface, estimates, bootstrap = (each.layout for each in self.cards)
        self._results = Results(
            row(surface, estimates), row(bootstrap, card(self._notes, basis=560))
        )
        self.layout = self._headline.over(self._results)
        self._submit()

    @on_change(
        "state.request",
        "state.dragging",
        "state.searched",
        "state.freed",
        "state.criterion",
        "state.is_searched_alone",
        "state.is_search_wide",
    )
    def _submit(self) -> None:
        try:
            request, self._problem = SearchRequest.of(self.state), ""
        except ww.InputError as error:
            request, self._problem = None, str(error)
        if request is None:
            self.task.cancel()
        elif not self.state.dragging:
            self.task.submit(request)
        self._is_behind = request != self.task.request
        self._draw()

    @on_change("task.result", "task.status", "task.activity", "state.rejected", "state.is_loading")
    def _draw(self) -> None:
        found = self.task.result if self.task.is_current else None
        notes = list(self.state.dataset.regions.notes)
        if found:
            notes += [note for note in found.notes if note not in found.warnings]
        sentence = found.sentence if found else "Looking for the best W…"
        self._headline.draw(sentence, len(notes), self._problem)
        self._notes.draw(*notes_list(notes))
        self._results.fade(self._is_behind or found is not self.task.result)

    def calls(self) -> list[Call]:
        """Declare the call of `search`."""
        request = SearchRequest.of(self.state)
        given = [Code("regions"), request.formula, request.family, request.criterion]
        start, ranges = request.start and W(str(request.start)), request.ranges or None
        options: dict[str, object] = {
            "model": request.model,
            "start": start,
            "free": request.free,
            "ranges": ranges,
        }
        return [Call("search", "search", given, options | dict(request.options))]
