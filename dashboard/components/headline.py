"""How every page opens: its sentence or its problem, and the badge that says how it stands."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import panel as pn
from markupsafe import Markup

from whichw.formatting import counted

from ..state.dataset import PART_SIZE
from ..state.store import State
from ..tasks import Task
from .html import Live, action, tag
from .influence import act_on_regions, leave_out_button
from .layout import Results, bar

STOP, GO_ON = action("Stop", "stop"), action("Go on", "resume")
_CHOICE = (
    "On the whole map, the work runs in the background and can be stopped. A part is quicker: it "
    "holds the regions around the one that you clicked, or else those in the middle, and joins "
    "the Data menu."
)


class Status(NamedTuple):
    kind: str
    label: str
    detail: Sequence[object] = ()


def notes_link(count: int) -> list[object]:
    label = f"{counted(count, 'note')} ↓"
    return [tag("button", label, data_reveal="notes", class_="plain")] if count else []


def notes_list(notes: Sequence[str]) -> list[Markup]:
    items = tag("ul", *(tag("li", note) for note in notes), data_notes="")
    body = items if notes else tag("p", "None.", class_="muted")
    return [tag("h2", "Notes"), body, tag("div", data_anchor="notes")]


class Headline:
    """A page's opening sentence and status badge. ``on_action`` gets its buttons' names."""

    def __init__(self, state: State, on_action: Callable[[str], None]) -> None:
        self._state, self._on_action = state, on_action
        self._sentence = Live(self._act)
        self._status = Live(self._act, sizing_mode=None, width=160)
        self.view = bar(self._sentence, self._status)

    def _act(self, name: str) -> None:
        if name == "part":
            self._state.loader.open_part()
        elif name.startswith("leave:"):
            act_on_regions(self._state, name)
        elif self._state.is_loading:
            self._state.loader.task.cancel()
        else:
            self._on_action(name)

    def show(
        self,
        sentence: object,
        status: Status | None,
        problem: str = "",
        offers: Sequence[object] = (),
    ) -> None:
        """Show the sentence or else the problem, then the buttons ``offers``, and the badge."""
        state = self._state
        marks = {"class_": "headline"}
        if message := state.rejected or problem:
            sentence, marks = message, {"class_": "headline problem", "role": "alert"}
        if problem:
            offers = [*offers, part_offer(state)]
        buttons = (part for offer in offers if offer for part in (" ", offer))
        self._sentence.draw(tag("p", sentence, *buttons, **marks))
        if state.is_loading:
            status = Status("working", "Working…", ["Opening the map ", STOP])
        if status is None:
            self._status.draw()
            return
        kind, label, detail = status
        badge = tag("span", label, class_=f"badge {kind}", data_status=kind, role="status")
        self._status.draw(tag("div", badge, tag("small", *detail), class_="status"))


def part_offer(state: State) -> object:
    """Make the button that cuts a large map down to a size at which every method works."""
    if len(state.dataset.ids) < 2 * PART_SIZE:
        return ""
    hint = "Those around the region that you clicked, or else in the middle of the map"
    return action(f"Use a part of {PART_SIZE:,} regions", "part", hint)


class TaskHeadline(Headline):
    """The headline of a page whose result comes from one task, with its progress and Stop."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task.stop_or_resume)
        self._task, self._explanation = task, Live()
        self._results: Results | None = None

    def over(self, results: Results, *controls: Any) -> pn.Column:
        """Lay out the page. Until the task is started, an explanation replaces the results."""
        self._results = results
        return results.under(self.view, *controls, self._explanation)

    def draw(
        self, sentence: object, notes: int, problem: str = "", ids: Sequence[str] = ()
    ) -> None:
        """Show the sentence, or else ``problem`` or the task's error, and the count of notes.

        ``ids`` are the regions that the sentence names, which a button then leaves out.
        """
        state, task, offers = self._state, self._task, []
        if problem := problem or task.error:
            status = Status("problem", "No result")
        elif task.status == "waiting":
            status = Status("waiting", "Not started")
            sentence = f"On {len(state.dataset.ids):,} regions this page can take many minutes."
            offers = [action("Start on the whole map", "resume"), part_offer(state)]
        elif state.dragging:
            status = Status("dragging", "Following", ["The rest on release"])
        elif task.status == "done":
            status = Status("done", "Done", [*notes_link(notes), leave_out_button(ids)])
        elif task.status == "stopped":
            status = Status("stopped", "Stopped", [GO_ON])
        else:
            status = Status("working", task.activity or "Working…", [STOP])
        self.show(sentence, status, problem, offers)
        self._explanation.draw(tag("p", _CHOICE, class_="calm verdict") if offers else "")
        if self._results:
            self._results.hide(bool(offers))
