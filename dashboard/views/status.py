"""The badge that says how a page's figures stand, and the headline of a page that runs a job."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from ..markup import Live, action, tag
from ..runner import Runner
from ..state import State
from .layout import bar


def status(kind: str, label: str, detail: Sequence[object]) -> Markup:
    badge = tag("span", label, class_=f"badge {kind}", data_status=kind, role="status")
    return tag("div", badge, tag("small", *detail), class_="status")


def notes_link(count: int) -> list[object]:
    label = f"{count} note{'s' * (count > 1)} ↓"
    return [tag("button", label, data_reveal="notes", class_="plain")] if count else []


def notes_list(notes: Sequence[str]) -> list[Markup]:
    items = tag("ul", *(tag("li", note) for note in notes), data_notes="")
    body = items if notes else tag("p", "None.", class_="muted")
    return [tag("h2", "Notes"), body, tag("div", data_anchor="notes")]


class JobHeadline:
    def __init__(self, state: State, runner: Runner[Any]) -> None:
        self._state, self._runner = state, runner
        self._sentence = Live()
        self._status = Live(self._act, sizing_mode=None, width=150)
        self.view = bar(self._sentence, self._status)

    def _act(self, name: str) -> None:
        if self._state.is_opening:
            self._state.stop()
        else:
            self._runner.act(name)

    def draw(self, sentence: str, activity: str, notes: int, problem: str = "") -> None:
        state, runner = self._state, self._runner
        problem = problem or runner.problem
        if message := state.refusal or problem:
            self._sentence.draw(tag("p", message, class_="headline problem", role="alert"))
        else:
            self._sentence.draw(tag("p", sentence, class_="headline"))
        stop = action("Stop", "stop")
        if state.is_opening:
            standing = status("working", "Working…", [f"{state.activity} ", stop])
        elif problem:
            standing = status("problem", "No result", [])
        elif state.dragging:
            standing = status("dragging", "Following", ["The rest on release"])
        elif runner.job.has_finished:
            standing = status("done", "Done", notes_link(notes))
        elif runner.is_running:
            standing = status("working", activity, [stop])
        else:
            standing = status("stopped", "Stopped", [action("Go on", "resume")])
        self._status.draw(standing)
