"""The Learn page: predict, try it with the real controls, and read why."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import panel as pn

from whichw.options import Value

from ...components.headline import JobHeadline
from ...components.html import Live, action, tag
from ...components.layout import Results, bar, card, row
from ...components.slider import Slider
from ...components.widgets import fill
from ...errors import message_of
from ...following import Following
from ...state.store import State
from . import text
from .frames import Frames
from .lessons import lessons
from .position import Place
from .work import EXHIBITS, Asked, ExhibitWork, OnShow

_WELCOME = "Each lesson sets up the sidebar, asks what you expect, lets you try, and then explains."


class _Page:
    def __init__(self, state: State) -> None:
        self._state = state
        self._following: Following[ExhibitWork, OnShow] = Following(
            state,
            "learn",
            lambda asked: ExhibitWork(asked, state.workspace.memory),
            ExhibitWork.preview,
            self._draw,
        )
        self._text = Live(self._act)
        self._links = Live(self._act, sizing_mode=None, width=250, align="center")
        self._headline = JobHeadline(state, self._following.runner)
        self._sliders: dict[object, Slider] = {}
        self._dials, self._frames = bar(), Frames(self._focus)
        self._drawn: OnShow | None = None
        self._results = Results(self._dials, self._frames.view)
        self._headline.view.insert(1, self._links)
        self.view = self._results.under(self._headline.view, row(card(self._text, basis=840)))
        state.watch(self._show, "settings", "dragging", "rejected", "activity", "is_loading")

    def _act(self, name: str) -> None:
        state, (verb, _, value) = self._state, name.partition(":")
        place = Place.of(state)
        if verb == "open" and value in lessons():
            self._open(value)
        elif verb == "list":
            state.change(lesson="")
        elif verb == "leave" and (settings := state.workspace.before_lessons):
            state.workspace.before_lessons = None
            back = replace(settings, page="explore", is_presenting=state.settings.is_presenting)
            state.change(**asdict(back))
        elif place and verb == "answer" and value.isdecimal():
            state.change(lesson=place.text(answer=int(value)))
        elif place and verb == "draw":
            # A new round of a game must not show its answer.
            stays = place.is_explained and place.lesson.exhibit != "game"
            state.change(lesson=place.text(draw=place.draw + 1, is_explained=stays))
        elif place:
            state.change(lesson=place.text(is_explained=verb == "explain"))

    def _open(self, name: str) -> None:
        state, lesson = self._state, lessons()[name]
        data = lesson.data or state.settings.data

        def begin(found: object) -> None:
            if isinstance(found, BaseException):
                state.rejected = message_of(found)
                return
            state.workspace.before_lessons = state.workspace.before_lessons or state.settings
            changes: dict[str, Any] = {
                "lesson": Place(name).text(),
                "options": (),
                **lesson.settings,
            }
            if lesson.data:
                state.use(data, **changes)
            else:
                state.change(**changes)

        state.in_background(partial(state.workspace.dataset, data), begin)

    def _focus(self, place: int) -> None:
        self._state.change(focus=self._state.dataset.ids[place])

    def _turn(self, name: str, value: Value, is_held: bool) -> None:
        if place := Place.of(self._state):
            dials = tuple((dict(place.dials) | {name: value}).items())
            self._state.change(lesson=place.text(dials=dials), dragging=is_held)

    def _show(self) -> None:
        state, place = self._state, Place.of(self._state)
        if place is None or place.answer is None:
            self._following.runner.rest()
        else:
            exhibit, focus = place.lesson.exhibit, state.settings.focus
            is_revealed = place.is_explained and exhibit == "game"
            self._following.ask(
                Asked(exhibit, state.request, place.dials, focus, place.draw, is_revealed)
            )
        self._draw()

    def _show_dials(self, place: Place | None) -> None:
        sliders: dict[object, Slider] = {}
        for dial in EXHIBITS[place.lesson.exhibit].dials if place else ():
            value = dict(place.dials if place else ())[dial.name]
            turn = partial(self._turn, dial.name)
            sliders[dial] = self._sliders.get(dial) or Slider(
                dial.label, dial.help, "", dial.ticks, value, turn
            )
            if not self._state.dragging:
                sliders[dial].show(value, "")
        self._sliders = sliders
        fill(self._dials, [slider.widget for slider in sliders.values()])

    def _draw(self) -> None:
        state, following, place = self._state, self._following, Place.of(self._state)
        active = place if place and place.answer is not None else None
        shown = following.picture if active else None
        if shown and active and shown.asked.exhibit != active.lesson.exhibit:
            shown = None
        names = list(lessons())
        sentence = f"{names.index(place.name) + 1}. {place.lesson.title}" if place else _WELCOME
        if active:
            self._headline.draw(sentence, "Working…", 0, following.problem)
        else:
            self._headline.show(sentence, None)
        self._text.draw(
            text.steps(place, shown.facts if shown else {}) if place else text.contents()
        )
        links = [action("All lessons", "list")] * bool(place)
        if state.workspace.before_lessons:
            links.append(action("Back to my own work", "leave", "With the settings that you had"))
        self._links.draw(tag("div", *links, class_="lesson-links"))
        self._show_dials(active)
        self._results.fade(shown is not None and following.is_stale)
        if shown is not self._drawn:
            self._drawn = shown
            self._frames.draw(shown)


def learn(state: State) -> pn.Column:
    return _Page(state).view


LearnPage = learn
