"""The base of a page that shows one call of the engine, which follows the sliders in a `Task`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import panel as pn
import param

from ..jobs import Job
from ..state.request import FitRequest
from ..state.settings import Settings
from ..state.store import State
from ..tasks import Task
from ..workers.transfer import SAVES_WORK
from .headline import TaskHeadline, notes_list
from .html import Live, action, tag
from .layout import Results, card, row
from .view import View, on_change

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class PageRequest:
    """The data and the formula of a call of the engine, and its other arguments by name."""

    fit: FitRequest
    options: tuple[tuple[str, Any], ...]
    settings: Settings = field(compare=False, metadata=SAVES_WORK)
    is_dragged: bool = field(compare=False, metadata=SAVES_WORK)
    """Whether a preview is wanted. On a large map none is, as it would outlast the drag."""
    earlier: Any = field(compare=False, metadata=SAVES_WORK)
    """The page's last results, or None. They may save work."""

    def call(self, function: Callable[..., T], **changes: Any) -> T:
        """Call a function of the engine, with some arguments added or changed."""
        return function(self.fit.regions, self.fit.formula, **dict(self.options) | changes)


@dataclass(frozen=True, eq=False)
class PageResults(Generic[T]):
    """What the engine returned. A page adds a field for each slower result that follows it."""

    main: T
    is_preview: bool = False


def reporting(job: Job, activity: str, start: float, end: float) -> Callable[[float], bool]:
    """Make the engine's ``progress`` for one step of a job, which spans a share of the whole."""

    def report(share: float) -> bool:
        done = start + share * (end - start)
        job.activity = f"{activity}: {done:.0%}"
        return job.report(done)

    return report


def is_usable(state: State, task: Task[Any, Any]) -> bool:
    """Say whether a task's result is that of the settings on show, and tell the user if not."""
    if task.is_current and not task.error:
        return True
    state.rejected = task.error or "That W is from earlier settings. Wait for the new result."
    return False


class TaskCard(View):
    """A view of a task's results."""

    task: Task[PageRequest, Any] = param.Parameter(allow_refs=False)  # type: ignore[assignment]

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task=task)

    @property
    def result(self) -> Any:
        """The engine's result that is on show, or None."""
        return self.task.result.main if self.task.result else None

    def weights_request(self) -> FitRequest | None:
        """Ask for the W that the result has made, if there is a result."""
        request = self.task.result_request
        return replace(request.fit, recipe=self.result.weights.recipe) if request else None

    def weights_to_use(self) -> FitRequest | None:
        """Ask for that W if it belongs to the settings on show, or else say why it does not."""
        return self.weights_request() if is_usable(self.state, self.task) else None

    def region_heading(self) -> object:
        """Name the clicked region, beside the button "clear"."""
        dataset = self.state.dataset
        name = dataset.names[dataset.place_of[self.state.settings.place]]
        return tag("div", tag("h2", f"Around {name}"), action("Clear", "clear"), class_="saving")


class TaskPage(TaskCard):
    """Runs the task, and draws the headline and the notes."""

    def __init__(
        self,
        state: State,
        compute: Callable[[PageRequest, Job], Any],
        preview: Callable[[PageRequest], Any],
    ) -> None:
        def if_dragged(request: PageRequest, _: Job) -> Any:
            return preview(request) if request.is_dragged else None

        page = state.page
        task = Task(
            state, compute, preview=if_dragged, name=page, page=page, asks_first=True, is_long=True
        )
        super().__init__(state, task)
        self._headline, self._notes = TaskHeadline(state, task), Live()

    def sentence(self) -> str:
        """Give the sentence that opens the page."""
        raise NotImplementedError

    def named_regions(self) -> tuple[str, ...]:
        """Give the ids of the regions that the sentence says are decisive."""
        return ()

    def shown_warnings(self) -> tuple[str, ...]:
        """Give the result's notes that the cards show, and that the list therefore leaves out."""
        return tuple(self.result.warnings)

    def lay_out(self, controls: list[Any], *rows: list[Any]) -> None:
        """Put the controls over the rows of cards, and the notes at the end of the last row."""
        *upper, last = rows
        notes = row(*last, card(self._notes, basis=520))
        self._rows = Results(*(row(*cards) for cards in upper), notes)
        self.layout: pn.Column = self._headline.over(self._rows, *controls)
        self._draw_headline()

    def submit(self, options: dict[str, Any], earlier: Any, **changes: Any) -> None:
        """Ask for the call with these options. ``changes`` are to the sidebar's `FitRequest`."""
        state = self.state
        fit = replace(replace(state.request, method="", options=(), tunings=()), **changes)
        is_dragged = state.dragging and not state.dataset.is_large
        self.task.submit(PageRequest(fit, (*options.items(),), state.settings, is_dragged, earlier))

    @on_change(
        *("task.result", "task.status", "task.activity", "task.error"),
        *("task.is_current", "state.dragging", "state.rejected", "state.is_loading"),
    )
    def _draw_headline(self) -> None:
        state, task, notes = self.state, self.task, self.state.dataset.regions.notes
        if task.result and not task.result.is_preview:
            notes = tuple(n for n in notes + self.result.notes if n not in self.shown_warnings())
        self._headline.draw(self.sentence(), len(notes), ids=self.named_regions())
        self._rows.fade(
            bool(task.result and (task.error or not (task.is_current or state.dragging)))
        )
        if not state.dragging:
            self._notes.draw(*notes_list(notes))
