"""Where a learner is in the lessons, and the text that goes with that step."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from markupsafe import Markup

from ...components.html import action, join, tag
from .exhibits.registry import EXHIBITS
from .lessons import Lesson, lessons, rendered
from .pictures import sketch


def contents() -> Markup:
    """List the lessons, each with a sketch and its opening."""
    items = (
        tag(
            "li",
            sketch(lesson.exhibit),
            tag(
                "div",
                action(f"{number}. {lesson.title}", f"open:{name}"),
                rendered(lesson.opening, {}),
            ),
        )
        for number, (name, lesson) in enumerate(lessons().items(), 1)
    )
    return tag("ol", *items, class_="contents")


@dataclass(frozen=True, slots=True)
class LessonStep:
    """The setting ``lesson``. Its JSON has these fields, with ``sliders`` under the key "dials"."""

    name: str
    answer: int | None = None
    is_explained: bool = False
    draw: int = 0
    """The seed of the exhibit's random numbers."""
    sliders: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, setting: str) -> "LessonStep | None":
        """Read the setting. Gives None at the list of lessons, and for a damaged link."""
        try:
            given = json.loads(setting)
            lesson, values = lessons()[given["name"]], dict(given.get("dials", ()))
            answers = range(len(lesson.answers))
            answer = next((each for each in answers if each == given.get("answer")), None)
            sliders = tuple(
                (s.name, next((tick for tick in s.ticks if tick == values.get(s.name)), s.default))
                for s in EXHIBITS[lesson.exhibit].sliders
            )
            is_explained = answer is not None and given.get("is_explained") is True
            draw = int(given.get("draw", 0)) % 2**31
            return cls(given["name"], answer, is_explained, draw, sliders)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return None

    @property
    def lesson(self) -> Lesson:
        return lessons()[self.name]

    def setting(self, **changes: Any) -> str:
        """Write the setting, with some fields changed."""
        fields = asdict(replace(self, **changes))
        fields["dials"] = fields.pop("sliders")
        return json.dumps(fields)

    def explained(self) -> str:
        """Write the setting of the explanation. A slider that was never moved makes its point."""
        values, own = dict(self.sliders), EXHIBITS[self.lesson.exhibit].sliders
        moved = {s.name: s.telling for s in own if s.telling and values.get(s.name) == s.default}
        return self.setting(is_explained=True, sliders=tuple((values | moved).items()))

    def _prediction(self) -> Markup:
        lesson = self.lesson
        if self.answer is None:
            buttons = (action(each.text, f"answer:{at}") for at, each in enumerate(lesson.answers))
            said = [tag("div", *buttons, class_="answers")]
        else:
            mine = lesson.answers[self.answer]
            right = next(answer for answer in lesson.answers if answer.is_right)
            verdict = "That is right." if mine.is_right else f"The answer is: {right.text}"
            kind = "calm" if mine.is_right else "warning"
            said = [tag("p", "You said: ", tag("i", mine.text))]
            if self.is_explained:
                said.append(tag("p", verdict, class_=f"verdict {kind}", data_verdict=kind))
        return join([tag("h2", "Predict"), rendered(lesson.question, {}), *said])

    def html(self, facts: Mapping[str, str]) -> Markup:
        """Lay out two columns: what came before, and the step at hand."""
        lesson, names = self.lesson, list(lessons())
        if self.answer is None:
            columns = [rendered(lesson.opening, {}), self._prediction()]
        else:
            heading, text, buttons = "Try", lesson.instructions, [action(lesson.button, "explain")]
            if self.is_explained:
                later = names[names.index(self.name) + 1 :][:1]
                heading, text = "Why", lesson.explanation
                buttons = [action(f"Next: {lessons()[n].title}", f"open:{n}") for n in later]
                buttons.append(action("Back to trying", "try"))
            if EXHIBITS[lesson.exhibit].is_random:
                buttons.append(action("Draw again", "draw", "New random numbers"))
            parts = tag("h2", heading), rendered(text, facts), tag("div", *buttons, class_="onward")
            columns = [self._prediction(), join(parts)]
        return tag("div", *(tag("div", c) for c in columns), class_="lesson", data_lesson=self.name)
