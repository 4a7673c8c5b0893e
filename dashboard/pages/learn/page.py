"""The Learn page: predict, try it with the real controls, and read why."""

import secrets
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import panel as pn
import param

from whichw.caching import LRUCache
from whichw.options import Value
from whichw.regions import SIMULATED
from whichw.weighting import parse_recipe

from ...components.headline import TaskHeadline
from ...components.html import Live, action, tag
from ...components.layout import Results, bar, card, row
from ...components.slider import Slider
from ...components.view import View, on_change
from ...components.widgets import fill
from ...sidebar.weight_parameters import moved_to
from ...state.store import State
from ...tasks import Task, run_once
from .cards import CARDS, PictureCard
from .exhibits.registry import EXHIBITS, preview_exhibit, show_exhibit
from .exhibits.scene import Display, ExhibitRequest
from .lessons import Lesson, lessons
from .steps import LessonStep, contents

_WELCOME = (
    "Each lesson sets up the sidebar, asks what you expect, lets you try, and then explains. To "
    "take them on your own country, first choose “Simulated: a built-in map” under Data."
)


class LearnPage(View):
    """The list of lessons, or one lesson's text over its exhibit."""

    task: Task[ExhibitRequest, Display] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        task = Task(
            state,
            show_exhibit,
            preview=preview_exhibit,
            name="learn",
            page="learn",
            asks_first=True,
        )
        task.restore()  # so that a reload keeps the samples, and a game's tries
        super().__init__(state, task=task)
        self._cache = task.request.cache if task.request else LRUCache[Any](8)
        self._text, self._headline = Live(self._act), TaskHeadline(state, task)
        self._links = Live(self._act, sizing_mode=None, width=250, align="center")
        self._headline.view.insert(1, self._links)
        self._sliders: dict[object, Slider] = {}
        self._cards: dict[object, PictureCard] = {}
        self._drawn: Display | None = None
        self._slider_bar, self._pictures = bar(), pn.Column(sizing_mode="stretch_width")
        self._results = Results(self._slider_bar, self._pictures)
        self._submit()
        self.layout = self._results.under(self._headline.view, row(card(self._text, basis=840)))

    @property
    def _step(self) -> LessonStep | None:
        return LessonStep.of(self.state.settings.lesson)

    def _act(self, name: str) -> None:
        state, step, (verb, _, value) = self.state, self._step, name.partition(":")
        if verb == "open" and value in lessons():
            names = lessons()[value].data or state.settings.data, self._own_map(lessons()[value])
            run_once(
                state,
                lambda: [state.workspace.dataset(name) for name in names if name],
                lambda _: self._begin(value),
                partial(setattr, state, "rejected"),
            )
        elif verb == "list":
            state.change(lesson="")
        elif verb == "leave" and (settings := state.tab.before_lessons):
            back = replace(settings, page="explore", is_presenting=state.settings.is_presenting)
            state.change(**asdict(back))
            state.tab.before_lessons = None
        elif step and verb == "answer" and value.isdecimal():
            state.change(lesson=step.setting(answer=int(value)))
        elif step and verb == "draw":
            # A new round of a game must not show its answer.
            stays = step.is_explained and step.lesson.exhibit != "game"
            state.change(lesson=step.setting(draw=step.draw + 1, is_explained=stays))
        elif step:
            state.change(
                lesson=step.explained() if verb == "explain" else step.setting(is_explained=False)
            )

    def _own_map(self, lesson: Lesson) -> str:
        """Name the built-in map that the learner has chosen, if the lesson can be taken on it."""
        chosen = (
            each.data for each in (self.state.settings, self.state.tab.before_lessons) if each
        )
        return next(
            (data for data in chosen if data.startswith(SIMULATED) and lesson.suits_any_map), ""
        )

    def _begin(self, name: str) -> None:
        """Set the sidebar up for a lesson whose data are ready."""
        state, lesson = self.state, lessons()[name]
        state.tab.begin_lesson()
        changes: dict[str, Any] = {
            "lesson": LessonStep(
                name, draw=secrets.randbelow(2**30) if lesson.exhibit == "game" else 0
            ).setting(),
            "options": (),
            **lesson.settings,
        }
        if own := self._own_map(lesson):
            changes.pop("formula", None)
            if "recipe" in changes:
                maps = map(state.workspace.dataset, (lesson.data or own, own))
                changes["recipe"] = str(moved_to(parse_recipe(changes["recipe"]), *maps))
            state.start_afresh(own, **changes)
        elif lesson.data:
            state.start_afresh(lesson.data, **changes)
        else:
            state.change(**changes)

    def _move_slider(self, name: str, value: Value, is_held: bool) -> None:
        if step := self._step:
            sliders = tuple((dict(step.sliders) | {name: value}).items())
            self.state.change(lesson=step.setting(sliders=sliders), dragging=is_held)

    @on_change("state.lesson", "state.request", "state.focus")
    def _submit(self) -> None:
        state = self.state
        if (step := self._step) is None or step.answer is None:
            self.task.cancel()
        else:
            exhibit, focus = step.lesson.exhibit, state.settings.focus
            is_revealed = step.is_explained and exhibit == "game"
            given = exhibit, state.request, step.sliders, focus, step.draw, is_revealed
            if exhibit == "game":  # an earlier result would not list the tries since then
                state.tab.kept_jobs["learn"].clear()
            self.task.submit(ExhibitRequest(*given, self._cache))
        self._draw()

    @on_change("state.dragging", "state.rejected", "state.is_loading", "task.result", "task.status")
    def _draw(self) -> None:
        state, task = self.state, self.task
        step, request = self._step, task.result_request
        active = step if step and step.answer is not None else None
        is_shown = active and request and request.exhibit == active.lesson.exhibit
        display = task.result if is_shown else None
        number = list(lessons()).index(step.name) + 1 if step else 0
        sentence = f"{number}. {step.lesson.title}" if step else _WELCOME
        if active:
            self._headline.draw(sentence, 0)
        else:
            self._headline.show(sentence, None)
        self._text.draw(step.html(display.facts if display else {}) if step else contents())
        links = [action("All lessons", "list")] if step else []
        if state.tab.before_lessons:
            links.append(action("Back to my own work", "leave", "With the settings that you had"))
        self._links.draw(tag("div", *links, class_="lesson-links"))
        self._draw_sliders(active)
        self._results.fade(
            bool(display and not task.is_current and (task.error or not state.dragging))
        )
        if display is not self._drawn:
            self._drawn = display
            self._draw_pictures(display)

    def _draw_sliders(self, step: LessonStep | None) -> None:
        sliders: dict[object, Slider] = {}
        for each in EXHIBITS[step.lesson.exhibit].sliders if step else ():
            value = dict(step.sliders if step else ())[each.name]
            move = partial(self._move_slider, each.name)
            sliders[each] = self._sliders.get(each) or Slider(
                each.label, each.help, "", each.ticks, value, move
            )
            if not self.state.dragging:
                sliders[each].show(value, "")
        self._sliders = sliders
        fill(self._slider_bar, [slider.widget for slider in sliders.values()])

    def _draw_pictures(self, display: Display | None) -> None:
        """Reuse the cards while the types of picture stay the same, so a map is sent only once."""
        cards: dict[object, PictureCard] = {}
        for place, picture in enumerate(display.pictures if display else ()):
            key = place, type(picture), self.state.dataset.whole
            cards[key] = self._cards.get(key) or CARDS[type(picture)](self.state)
            cards[key].draw(picture)
        if list(cards) != list(self._cards):  # a new row: the theme misses what joins an old one
            self._pictures.objects = [row(*cards.values())]
        self._cards, self.cards = cards, list(cards.values())
