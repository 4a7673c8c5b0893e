"""The words of the Learn page: the list of lessons, and one lesson step by step."""

from collections.abc import Mapping

from markupsafe import Markup

from ...components.html import action, join, tag
from .lessons import lessons, rendered
from .position import Place
from .work import EXHIBITS


def contents() -> Markup:
    items = (
        tag("li", action(f"{number}. {lesson.title}", f"open:{name}"), rendered(lesson.opening, {}))
        for number, (name, lesson) in enumerate(lessons().items(), 1)
    )
    return tag("ol", *items, class_="contents")


def _prediction(place: Place) -> Markup:
    lesson = place.lesson
    if place.answer is None:
        buttons = (action(each.text, f"answer:{at}") for at, each in enumerate(lesson.answers))
        said = tag("div", *buttons, class_="answers")
    else:
        mine = lesson.answers[place.answer]
        right = next(answer for answer in lesson.answers if answer.is_right)
        verdict = "That is right." if mine.is_right else f"The answer is: {right.text}"
        kind = "calm" if mine.is_right else "warning"
        told = tag("p", verdict, class_=f"verdict {kind}", data_verdict=kind)
        said = join([tag("p", "You said: ", tag("i", mine.text)), told * place.is_explained])
    return join([tag("h2", "Predict"), rendered(lesson.question, {}), said])


def steps(place: Place, facts: Mapping[str, str]) -> Markup:
    """Two columns: what came before, and the step at hand."""
    lesson, names = place.lesson, list(lessons())
    again = [action("Draw again", "draw", "New random numbers")] * EXHIBITS[
        lesson.exhibit
    ].is_random
    if place.answer is None:
        columns = [rendered(lesson.opening, {}), _prediction(place)]
    elif not place.is_explained:
        buttons = tag("div", action(lesson.button, "explain"), *again, class_="onward")
        columns = [
            _prediction(place),
            join([tag("h2", "Try"), rendered(lesson.trial, facts), buttons]),
        ]
    else:
        later = names[names.index(place.name) + 1 :]
        onward = [action(f"Next: {lessons()[name].title}", f"open:{name}") for name in later[:1]]
        buttons = tag("div", *onward, action("Back to trying", "try"), *again, class_="onward")
        explanation = join([tag("h2", "Why"), rendered(lesson.explanation, facts), buttons])
        columns = [_prediction(place), explanation]
    return tag(
        "div", *(tag("div", each) for each in columns), class_="lesson", data_lesson=place.name
    )
