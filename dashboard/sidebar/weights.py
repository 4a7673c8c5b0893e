"""Setting W: a family for each side of the mix, their sliders, and the recipe's text."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from whichw.options import Value
from whichw.weighting import FAMILIES, ISLANDS, SCALE, Recipe, make_recipe, parse_recipe

from ..components.html import Live, tag
from ..components.slider import Slider
from ..components.widgets import OptionField, Typed, fill, menu, select
from ..state.store import State
from . import weight_parameters
from .recipe_form import RecipeForm
from .weight_parameters import WeightParameter

_NONE = "none"
_FILE = "file:"
_SIDES = ("first W", "second W")
_COMBINATIONS = {name: family.label for name, family in FAMILIES.items() if family.parts == 2}
_SYMMETRY = FAMILIES["symmetric"].options[0]


def unit_of(state: State, knob: WeightParameter) -> str:
    return state.dataset.regions.unit if knob.option.unit == "distance" else knob.option.unit


class WeightControls:
    def __init__(self, state: State) -> None:
        self._state = state
        self._families = [select("W", "", partial(self._set_family, side)) for side in (0, 1)]
        self._combination = select(
            "Combine the two by",
            " ".join(f"{label}: {FAMILIES[name].help}" for name, label in _COMBINATIONS.items()),
            lambda name: self._rearrange(combination=name),
            options=menu(_COMBINATIONS),
        )
        self._symmetry = select(
            "Make symmetric, before scaling",
            _SYMMETRY.help,
            lambda rule: self._rearrange(symmetry=None if rule == "no" else rule),
            options=["no", *_SYMMETRY.choices],
        )
        self._text = Typed(
            "Recipe",
            "This W as text, the same as in Python. Edit it and press Enter.",
            lambda text: self._set(parse_recipe(text)),
            margin=(8, 4, 2, 4),
        )
        self._sliders: dict[WeightParameter, Slider] = {}
        self._fields: dict[WeightParameter, OptionField] = {}
        self._data = ""
        self._groups = [pn.Column(sizing_mode="stretch_width") for _ in range(3)]
        self.expert = pn.Column(sizing_mode="stretch_width")
        state.hide_when_presenting(self._text.widget)
        state.watch(self._show, "settings", "dragging")

    def _set(self, recipe: Recipe, **changes: Any) -> None:
        self._state.change(recipe=str(recipe), **changes)

    def _rearrange(self, **changes: Any) -> None:
        self._set(replace(RecipeForm.of(self._state.parsed_recipe), **changes).recipe)

    def _set_family(self, side: int, name: str) -> None:
        part = None
        if name.startswith(_FILE):
            part = make_recipe("file", (), {"path": name.removeprefix(_FILE)})
        elif name != _NONE:
            part = weight_parameters.starting_recipe(self._state.dataset, name)
        self._rearrange(**{("first", "second")[side]: part})

    def _turn(self, knob: WeightParameter, value: Value, dragging: bool = False) -> None:
        recipe = self._state.parsed_recipe
        if knob in self._sliders:
            self._set(knob.turned(recipe, value), dragging=dragging, slider=knob.key)
        elif knob in self._fields:  # otherwise it is a late event from a control that has gone
            self._set(knob.turned(recipe, value))

    def _show(self) -> None:
        state, recipe = self._state, self._state.parsed_recipe
        self._text.show_text(state.settings.recipe)
        if state.settings.data != self._data:
            self._data, self._sliders, self._fields = state.settings.data, {}, {}
        if not state.dragging:  # a slider that is replaced drops out of the user's hand
            layout = RecipeForm.of(recipe)
            self._show_families(layout)
            self._arrange(recipe, layout)
        for knob, slider in self._sliders.items():
            slider.show(knob.value(recipe), knob.why_idle(recipe))

    def _show_families(self, layout: RecipeForm) -> None:
        state = self._state
        offered = {
            name: f.label for name, f in weight_parameters.families_for(state.dataset).items()
        }
        offered |= {_FILE + name: f"Your file {name}" for name in state.workspace.files}
        shares = (", share 1 − η", ", share η") if layout.eta is not None else ("", "")
        for side, part in enumerate((layout.first, layout.second)):
            labels = offered | ({_NONE: "None: the first W alone"} if side else {})
            name = _NONE if part is None else part.family.name
            if part and name == "file":
                name = f"{_FILE}{part['path']}"
            labels.setdefault(name, f"{name}, as typed")
            self._families[side].show(
                name,
                options=menu(labels),
                label=f"{('First', 'Second')[side]} W{shares[side]}",
                description=part.family.help if part else "Choose one to mix it with the first.",
            )
        self._combination.show(layout.combination, disabled=layout.second is None)
        self._symmetry.show(layout.symmetry or "no")

    def _slider(self, knob: WeightParameter, recipe: Recipe) -> Slider:
        ticks, value = (
            weight_parameters.ticks(self._state.dataset, recipe, knob),
            knob.value(recipe),
        )
        slider = self._sliders.get(knob)
        if slider is None or slider.ticks != ticks or value not in slider.values:
            option, unit = knob.option, unit_of(self._state, knob)
            return Slider(option.label, option.help, unit, ticks, value, partial(self._turn, knob))
        return slider

    def _field(self, knob: WeightParameter, recipe: Recipe, side: str) -> OptionField:
        option, value = knob.option, knob.value(recipe)
        field = self._fields.get(knob)
        if option.column:
            columns = [*weight_parameters.columns_for(self._state.dataset, option), str(value)]
            option, side = replace(option, choices=tuple(dict.fromkeys(columns))), ""
        label = ", ".join(filter(None, [option.label, unit_of(self._state, knob), side]))
        if field is None or field.key != (option, label):
            field = OptionField(option, label, partial(self._turn, knob))
        field.show(value)
        return field

    def _arrange(self, recipe: Recipe, layout: RecipeForm) -> None:
        """Sliders and columns go beneath their side's family; all else is folded away."""
        sliders: dict[WeightParameter, Slider] = {}
        fields: dict[WeightParameter, OptionField] = {}
        groups: list[list[Any]] = [[], [], []]
        folded = [self._combination.widget, self._symmetry.widget]
        own = (k for k in weight_parameters.knobs_of(recipe) if len(k.path) >= layout.depth)
        for knob in [WeightParameter((), SCALE), WeightParameter((), ISLANDS), *own]:
            option, path = knob.option, knob.path[layout.depth :]
            group = 0 if layout.second is None else (*path, 2)[0]
            side = _SIDES[group] if layout.second is not None and path else ""
            if option.slider:
                sliders[knob] = self._slider(knob, recipe)
                groups[group].append(sliders[knob].widget)
            elif option.column or not (option.required or option.kind is tuple):
                fields[knob] = self._field(knob, recipe, side)
                is_in_sight = option.column or option.defining
                (groups[group] if is_in_sight else folded).append(fields[knob].widget)
        self._sliders, self._fields = sliders, fields
        for column, widgets in zip([*self._groups, self.expert], [*groups, folded], strict=True):
            fill(column, widgets)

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
