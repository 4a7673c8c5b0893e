"""The page of local neighbourhoods: does the right W change across the map?"""

from dataclasses import dataclass
from typing import Any

import whichw as ww
from whichw.local import CHOICE_COLOURS, CHOICE_CRITERIA, default_candidates, window_range
from whichw.study import Call, Code, W
from whichw.weighting import parse_recipe

from ...components.html import Live, action, key, tag
from ...components.layout import bar
from ...components.slider import SliderSlot
from ...components.task_page import PageRequest, PageResults, TaskPage, reporting
from ...components.view import on_change
from ...components.widgets import Typed, menu, select
from ...jobs import Job
from ...state.store import State
from .choices import AssembledCard, ChoiceMaps, ScoresCard

_TICKS = 50


@dataclass(frozen=True, eq=False, kw_only=True)
class NeighbourhoodResults(PageResults[ww.Neighbourhoods]):
    """The choice on the data, the same on a simulated outcome, and the range of the slider."""

    simulated: ww.Neighbourhoods
    windows: tuple[int, int]
    built_from: object
    """All that the candidates' weights depend on."""


def _choose(request: PageRequest, job: Job | None = None) -> NeighbourhoodResults:
    """Choose a W for each region. Without a job to report to, it is a preview."""
    fit, earlier, options = request.fit, request.earlier, dict(request.options)
    built_from = fit, options["candidates"]
    is_built = earlier and earlier.built_from == built_from
    low, high = window_range(fit.regions, fit.formula)
    chosen = request.call(
        ww.neighbourhoods,
        candidates=earlier.main.candidate_weights if is_built else options["candidates"],
        window=options["window"] and min(max(options["window"], low), high),
        preview=job is None,
        progress=reporting(job, "Choosing", 0, 0.5) if job else None,
    )
    simulated = chosen.simulated(progress=reporting(job, "Choosing", 0.5, 1) if job else None)
    return NeighbourhoodResults(
        chosen, job is None, simulated=simulated, windows=(low, high), built_from=built_from
    )


class NeighbourhoodsPage(TaskPage):
    """Maps of `whichw.neighbourhoods`, under its criterion, its window and its candidates."""

    def __init__(self, state: State) -> None:
        super().__init__(state, _choose, _choose)
        self._criterion = select(
            "Choose by",
            "Entropy sees any relation between y and the neighbours' regressors. Fit is better "
            "where that is linear. The criterion as published is biased.",
            lambda name: state.change(choice_criterion=name),
            options=menu(CHOICE_CRITERIA),
        )
        self._window = SliderSlot(
            state,
            "Window size",
            "How many regions inform each choice. Nothing smaller can be resolved.",
            lambda value, held: state.change(window=value, dragging=held),
        )
        add = Typed("Add a W", "Type a recipe, such as queen, and press Enter.", self._add)
        self._chips = Live(self._act)
        self.cards = [kind(state, self.task) for kind in (ChoiceMaps, ScoresCard, AssembledCard)]
        menus = bar(self._criterion.widget, self._window.view, add.widget)
        self.lay_out([menus, self._chips], self.cards[:2], self.cards[2:])
        self._update()

    @property
    def _recipes(self) -> tuple[str, ...]:
        return self.state.settings.choices or tuple(default_candidates(self.state.dataset.regions))

    @property
    def _options(self) -> dict[str, Any]:
        s = self.state.settings
        return {"criterion": s.choice_criterion, "window": s.window}

    def _add(self, text: str) -> None:
        recipes = self._recipes
        if text.strip():
            recipes = tuple(dict.fromkeys([*recipes, str(parse_recipe(text))]))
        if len(recipes) > len(CHOICE_COLOURS):
            raise ww.InputError(f"A map can tell {len(CHOICE_COLOURS)} apart. Remove one first.")
        self.state.change(choices=recipes)

    def _act(self, name: str) -> None:
        verb, _, recipe = name.partition(":")
        if verb == "add":
            self._add(recipe)
        else:
            self.state.change(choices=tuple(each for each in self._recipes if each != recipe))

    @on_change("state.request", "state.choices", "state.choice_criterion", "state.window")
    def _update(self) -> None:
        s, recipes, files = self.state.settings, self._recipes, self.state.workspace.files
        options = self._options | {"candidates": recipes}
        self.submit(options, self.task.result, model="slx", recipe="", files=(*files.items(),))
        self._criterion.show(s.choice_criterion)
        chips = []
        for recipe, colour in zip(recipes, CHOICE_COLOURS, strict=False):
            remove = (
                action("✕", f"remove:{recipe}", f"Remove {recipe}") if len(recipes) > 2 else " "
            )
            chips.append(tag("span", key("", recipe, colour), remove))
        if len(recipes) < len(CHOICE_COLOURS) and s.recipe not in recipes:
            chips.append(action("Add the sidebar's W", f"add:{s.recipe}"))
        self._chips.draw(tag("div", tag("small", "Candidates"), *chips, class_="files"))

    @on_change("task.result", "state.window", "state.dragging")
    def _draw_slider(self) -> None:
        if results := self.task.result:
            low, high = results.windows
            ticks = {round(low * (high / low) ** (step / (_TICKS - 1))) for step in range(_TICKS)}
            window = self.state.settings.window or results.main.window
            self._window.show(sorted(ticks), window, "regions")

    def sentence(self) -> str:
        return str(self.result.sentence) if self.result else "Choosing a W for each region…"

    def calls(self) -> list[Call]:
        arguments = [Code("regions"), self.state.settings.formula, list(map(W, self._recipes))]
        return [Call("choice", "neighbourhoods", arguments, self._options)]
