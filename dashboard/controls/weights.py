"""Setting W: a family for each side of the mix, their sliders, and the recipe's text."""

from functools import partial
from typing import Any

import panel as pn

from whichw._live import knobs
from whichw._live.catalogue import FAMILIES, ISLANDS, SCALE, Recipe, Value, parse_recipe
from whichw._live.knobs import Knob

from ..markup import Live, tag
from ..state import State
from .slider import Slider
from .widgets import OptionField, Typed, menu, select

_RULES = {name: f.label for name, f in FAMILIES.items() if f.is_rule and not f.parts}
_NO_SECOND = "none"
_SIDES = ("first W", "second W")


def unit_of(state: State, knob: Knob) -> str:
    return state.dataset.regions.unit if knob.option.unit == "distance" else knob.option.unit


class WeightControls:
    def __init__(self, state: State) -> None:
        self._state = state
        families = " ".join(f"{label}: {FAMILIES[name].help}" for name, label in _RULES.items())
        self._families = [
            select(label, families, partial(self._set_family, side))
            for side, label in enumerate(("First W, share 1 − η", "Second W, share η"))
        ]
        self._text = Typed(
            "Recipe",
            "This W as text, the same as in Python. Edit it and press Enter.",
            lambda text: self._set(parse_recipe(text)),
            margin=(8, 4, 2, 4),
        )
        self._sliders: dict[Knob, Slider] = {}
        self._fields: dict[Knob, OptionField] = {}
        self._data = ""
        self._groups = [pn.Column(sizing_mode="stretch_width") for _ in range(3)]
        self.expert = pn.Column(sizing_mode="stretch_width")
        state.watch(self._show, "settings", "dragging")

    def _set(self, recipe: Recipe, **changes: Any) -> None:
        self._state.change(recipe=str(recipe), **changes)

    def _set_family(self, side: int, name: str) -> None:
        part = knobs.starting_recipe(self._state.dataset, name) if name in _RULES else None
        self._set(knobs.with_side(self._state.recipe, side, part))

    def _turn(self, knob: Knob, value: Value, dragging: bool = False) -> None:
        recipe = self._state.recipe
        if knob in self._sliders:
            self._set(knob.turned(recipe, value), dragging=dragging, slider=knob.key)
        elif knob in self._fields:  # otherwise it is a late event from a control that has gone
            self._set(knob.turned(recipe, value))

    def _show(self) -> None:
        state, recipe = self._state, self._state.recipe
        self._text.show_text(state.settings.recipe)
        if state.settings.data != self._data:
            self._data, self._sliders, self._fields = state.settings.data, {}, {}
        if not state.dragging:  # a slider that is replaced drops out of the user's hand
            self._show_families(recipe)
            self._arrange_sliders(recipe)
            self._arrange_fields(recipe)
        for knob, slider in self._sliders.items():
            slider.show(knob.value(recipe), knob.why_idle(recipe))

    def _show_families(self, recipe: Recipe) -> None:
        for side, part in enumerate(knobs.sides_of(recipe)):
            labels = _RULES | ({_NO_SECOND: "None: the first W alone"} if side else {})
            name = _NO_SECOND if part is None else part.family.name
            labels.setdefault(name, f"{name}, as typed")
            self._families[side].show(name, options=menu(labels))

    def _arrange_sliders(self, recipe: Recipe) -> None:
        sliders, groups = {}, [[], [], []]  # type: ignore[var-annotated]
        is_mix = knobs.sides_of(recipe)[1] is not None
        for knob in knobs.sliders_of(recipe).values():
            ticks, value = knobs.ticks(self._state.dataset, recipe, knob), knob.value(recipe)
            slider = self._sliders.get(knob)
            if slider is None or slider.ticks != ticks or value not in slider.values:
                option, unit = knob.option, unit_of(self._state, knob)
                turn = partial(self._turn, knob)
                slider = Slider(option.label, option.help, unit, ticks, value, turn)
            sliders[knob] = slider
            groups[(knob.path or [2])[0] if is_mix else 0].append(slider.widget)
        self._sliders = sliders
        for column, widgets in zip(self._groups, groups, strict=True):
            _fill(column, widgets)

    def _arrange_fields(self, recipe: Recipe) -> None:
        own = (k for k in knobs.knobs_of(recipe) if not (k.option.slider or k.option.required))
        fields = {}
        for knob in [Knob((), SCALE), Knob((), ISLANDS), *own]:
            details = [unit_of(self._state, knob), *(_SIDES[side] for side in knob.path[:1])]
            label = ", ".join(filter(None, [knob.option.label, *details]))
            field = self._fields.get(knob)
            fields[knob] = field or OptionField(knob.option, label, partial(self._turn, knob))
            fields[knob].show(knob.value(recipe))
        self._fields = fields
        _fill(self.expert, [field.widget for field in fields.values()])

    @property
    def view(self) -> pn.Column:
        return pn.Column(
            Live(margin=(6, 4, 4, 4)).draw(tag("h2", "Weights W: who neighbours whom")),
            self._families[0].widget,
            self._groups[0],
            self._families[1].widget,
            *self._groups[1:],
            self._text.widget,
            sizing_mode="stretch_width",
        )


def _fill(column: pn.Column, widgets: list[Any]) -> None:
    if column.objects != widgets:
        column.objects = widgets
