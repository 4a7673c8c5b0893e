"""Reading lessons: Markdown files under a few lines of TOML. See docs/guide/teaching.md."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, NamedTuple

from markdown_it import MarkdownIt
from markupsafe import Markup

import whichw as ww
from whichw.fitting import methods_of
from whichw.formatting import choices, listing
from whichw.regions import is_example, text_of
from whichw.weighting import parse_recipe

from ...components.html import tag
from ...sidebar.formula_form import FormulaForm
from .exhibits.registry import COMMON_FACTS, EXHIBITS

# No HTML, and no images, which would make the page contact other hosts.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).disable("image")
_FACT = re.compile(r"\{([a-z_]+)\}")
_ANSWER = re.compile(r"^[-*] \[([ xX])\] +(.+)\n?", re.MULTILINE)
_SECTIONS = ("Predict", "Try", "Explain")
_SETTINGS = {"formula": "formula", "weights": "recipe", "model": "model", "method": "method"}
_KEYS = ("title", "exhibit", "data", "map", "button", *_SETTINGS)
_LONGEST = 100_000  # bytes


class Answer(NamedTuple):
    """One of the predictions that a learner can make."""

    text: str
    is_right: bool


@dataclass(frozen=True, slots=True)
class Lesson:
    """A lesson's heading, and the Markdown of its opening, Predict, Try and Explain."""

    title: str
    exhibit: str
    data: str
    """An example's name, or nothing to keep the learner's own."""
    settings: Mapping[str, str]
    button: str
    opening: str
    question: str
    answers: tuple[Answer, ...]
    instructions: str
    explanation: str
    suits_any_map: bool = False
    """Whether a built-in map that the learner has chosen takes the place of ``data``."""


def rendered(text: str, facts: Mapping[str, str]) -> Markup:
    """Render Markdown, and only then put the facts in, so that a region's name stays text."""

    def fact(match: re.Match[str]) -> str:
        return tag("b", facts.get(match[1], "…"), data_fact=match[1])

    # A fact is put only between tags, never into one's attributes.
    parts = re.split(r"(<[^>]*>)", _MARKDOWN.render(text))
    return Markup(
        "".join(part if part.startswith("<") else _FACT.sub(fact, part) for part in parts)
    )


def _lines_of(content: bytes) -> str:
    return "".join(f"{line.rstrip()}\n" for line in text_of(content, "It").splitlines())


def _heading_of(text: str) -> dict[str, Any]:
    try:
        head = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ww.InputError(f'Its heading must be lines such as title = "Mine": {error}.') from None
    for key, value in head.items():
        if key not in _KEYS:
            raise ww.InputError(f"Its heading has no key {key:.40}. {choices(key, _KEYS)}")
        if not isinstance(value, str):
            raise ww.InputError(f"In its heading, {key} must be text in quotes.")
    if not head.get("title"):
        raise ww.InputError("Its heading needs a title.")
    for key, valid in (("exhibit", EXHIBITS), ("data", ww.examples()), ("map", ["any"])):
        if key in head and head[key] not in valid and not (key == "data" and is_example(head[key])):
            raise ww.InputError(f"There is no {key} {head[key]:.40}. {choices(head[key], valid)}")
    methods = methods_of(head.setdefault("model", "lag"))
    if head.setdefault("method", next(iter(methods))) not in methods:
        raise ww.InputError(f"The model {head['model']} is fitted by {listing(methods)}.")
    if "weights" in head:
        head["weights"] = str(parse_recipe(head["weights"]))
    FormulaForm.of(head.get("formula", "y ~ x"))
    return head


def parse_lesson(content: bytes) -> Lesson:
    """Read the content of a lesson's file, or say what is wrong with it."""
    if len(content) > _LONGEST:
        raise ww.InputError(f"A lesson is at most {_LONGEST:,} bytes long.")
    match = re.fullmatch(r"\s*\+\+\+\n(.*?)\n\+\+\+\n(.*)", _lines_of(content), re.DOTALL)
    if not match:
        raise ww.InputError("It must begin with a heading, between two lines of +++.")
    head = _heading_of(match[1])
    exhibit = head.get("exhibit", "fit")
    opening, *parts = re.split(r"^## +(.+)\n", match[2], flags=re.MULTILINE)
    if tuple(name.capitalize() for name in parts[::2]) != _SECTIONS:
        raise ww.InputError(
            "It needs the sections ## Predict, ## Try and ## Explain, in that order."
        )
    question, instructions, explanation = parts[1::2]
    answers = tuple(Answer(text, mark != " ") for mark, text in _ANSWER.findall(question))
    if len(answers) < 2 or not any(answer.is_right for answer in answers):
        raise ww.InputError("Predict needs answers written as - [ ] wrong and - [x] right.")
    known = (*EXHIBITS[exhibit].facts.split(), *COMMON_FACTS)
    if unknown := [name for name in _FACT.findall(instructions + explanation) if name not in known]:
        raise ww.InputError(
            f"The exhibit {exhibit} has no {{{unknown[0]}}}. {choices(unknown[0], known)}"
        )
    if early := _FACT.findall(opening + question):
        raise ww.InputError(f"{{{early[0]}}} is not known before the prediction. Move it to Try.")
    return Lesson(
        head["title"],
        exhibit,
        head.get("data", ""),
        {name: head[key] for key, name in _SETTINGS.items() if key in head},
        head.get("button", "Explain"),
        opening,
        _ANSWER.sub("", question),
        answers,
        instructions,
        explanation,
        "map" in head,
    )


def _read(files: Iterable[Traversable]) -> dict[str, Lesson]:
    found = {}
    for file in sorted(files, key=lambda file: file.name):
        if file.name.lower().endswith(".md") and not file.name.startswith("."):
            try:
                found[file.name[:-3]] = parse_lesson(file.read_bytes())
            except (ww.InputError, OSError) as error:
                raise ww.InputError(f"Cannot read the lesson {file.name}. {error}") from None
    return found


@cache
def lessons() -> dict[str, Lesson]:
    """Return the lessons by their files' names, with the built-in ones first."""
    return _read((resources.files("whichw.assets") / "lessons").iterdir())


def add_lessons(folder: str) -> None:
    """Add a folder's lessons for all users. One with a built-in lesson's name replaces it."""
    path = Path(folder).expanduser()
    if not (found := _read(path.iterdir()) if path.is_dir() else {}):
        raise ww.InputError(f"{folder} is no folder of lessons: it holds no .md file.")
    lessons().update(found)
