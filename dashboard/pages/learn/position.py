"""Where a learner is: which lesson, how far in it, and how its dials stand."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...state.store import State
from .lessons import Lesson, lessons
from .work import EXHIBITS


@dataclass(frozen=True, slots=True)
class Place:
    name: str
    answer: int | None = None
    is_explained: bool = False
    draw: int = 0
    dials: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, state: State) -> "Place | None":
        """None at the list of lessons, and for text that is not ours, as from a damaged link."""
        try:
            given = json.loads(state.settings.lesson)
            lesson, turned = lessons()[given["name"]], dict(given.get("dials", ()))
            answers = range(len(lesson.answers))
            answer = next((each for each in answers if each == given.get("answer")), None)
            dials = tuple(
                (
                    dial.name,
                    next((t for t in dial.ticks if t == turned.get(dial.name)), dial.default),
                )
                for dial in EXHIBITS[lesson.exhibit].dials
            )
            is_explained = answer is not None and given.get("is_explained") is True
            return cls(
                given["name"], answer, is_explained, int(given.get("draw", 0)) % 2**31, dials
            )
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return None

    @property
    def lesson(self) -> Lesson:
        return lessons()[self.name]

    def text(self, **changes: Any) -> str:
        return json.dumps(asdict(replace(self, **changes)))
