"""The criterion, the window and the candidates of a local choice of W."""

import panel as pn

import whichw as ww
from whichw.local import CHOICE_CRITERIA
from whichw.weighting import parse_recipe

from ...components.html import Live, action, key, tag
from ...components.layout import bar
from ...components.slider_slot import SliderSlot
from ...components.widgets import Typed, menu, select
from ...state.store import State
from .neighbourhoods_work import ChoicePicture, default_candidates

# Okabe and Ito's, which stay apart under colour blindness, and one more.
COLOURS = ("#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#7b5ea7")


def recipes_of(state: State) -> tuple[str, ...]:
    return state.settings.choices or tuple(default_candidates(state.dataset.regions))


class ChoiceControls:
    def __init__(self, state: State) -> None:
        self._state = state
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
        menus = bar(self._criterion.widget, self._window.view, add.widget)
        self.view = pn.Column(menus, self._chips, margin=0, sizing_mode="stretch_width")

    def _add(self, text: str) -> None:
        recipes = recipes_of(self._state)
        if text.strip():
            recipes = tuple(dict.fromkeys([*recipes, str(parse_recipe(text))]))
        if len(recipes) > len(COLOURS):
            raise ww.InputError(f"A map can tell {len(COLOURS)} apart. Remove one first.")
        self._state.change(choices=recipes)

    def _act(self, name: str) -> None:
        verb, _, recipe = name.partition(":")
        if verb == "add":
            self._add(recipe)
        else:
            self._state.change(choices=tuple(r for r in recipes_of(self._state) if r != recipe))

    def show(self, picture: ChoicePicture | None) -> None:
        settings, recipes = self._state.settings, recipes_of(self._state)
        self._criterion.show(settings.choice_criterion)
        if picture:
            self._window.show(picture.ticks, settings.window or picture.result.window, "regions")
        chips = [
            tag(
                "span",
                key("", recipe, colour),
                action("✕", f"remove:{recipe}", f"Remove {recipe}") if len(recipes) > 2 else " ",
            )
            for recipe, colour in zip(recipes, COLOURS, strict=False)
        ]
        has_room = len(recipes) < len(COLOURS) and settings.recipe not in recipes
        mine = action("Add the sidebar's W", f"add:{settings.recipe}") if has_room else ""
        self._chips.draw(tag("div", tag("small", "Candidates"), *chips, mine, class_="files"))
