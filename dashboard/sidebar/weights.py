"""Setting W: a family for each side of the mix, their sliders, and the recipe's text."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import param

from whichw.options import Value
from whichw.weighting import FAMILIES, ISLANDS, SCALE, Recipe, make_recipe, parse_recipe

from ..components.html import Live, tag
from ..components.slider import Slider
from ..components.view import View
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


def unit_of(state: State, parameter: WeightParameter) -> str:
    """Give the unit of a parameter, which for a distance is the map's."""
    return state.dataset.regions.unit if (unit := parameter.option.unit) == "distance" else unit


class WeightControls(View):
    """The menus, sliders and fields of the recipe, built from the registry of families."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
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
        self.more_options = pn.Column(sizing_mode="stretch_width")
        """The controls that go under "More options"."""
        self.layout = pn.Column(
            Live(margin=(6, 4, 4, 4)).draw(tag("h2", "Weights W: who neighbours whom")),
            self._families[0].widget,
            self._groups[0],
            self._families[1].widget,
            *self._groups[1:],
            self._text.widget,
            sizing_mode="stretch_width",
        )
        state.hide_when_presenting(self._text.widget)
        self._show()

    def _set(self, recipe: Recipe, **changes: Any) -> None:
        self.state.change(recipe=str(recipe), **changes)

    def _rearrange(self, **changes: Any) -> None:
        self._set(replace(RecipeForm.of(self.state.parsed_recipe), **changes).recipe)

    def _set_family(self, side: int, name: str) -> None:
        part = None
        if name.startswith(_FILE):
            part = make_recipe("file", (), {"path": name.removeprefix(_FILE)})
        elif name != _NONE:
            part = weight_parameters.starting_recipe(self.state.dataset, name)
        self._rearrange(**{("first", "second")[side]: part})

    def _set_value(self, parameter: WeightParameter, value: Value, dragging: bool = False) -> None:
        recipe = self.state.parsed_recipe
        if parameter in self._sliders:
            self._set(parameter.set_in(recipe, value), dragging=dragging, slider=parameter.key)
        elif parameter in self._fields:  # otherwise it is a late event from a control that has gone
            self._set(parameter.set_in(recipe, value))

    @param.depends("state.dataset", "state.recipe", "state.dragging", watch=True)
    def _show(self) -> None:
        state, recipe = self.state, self.state.parsed_recipe
        self._text.show_text(state.settings.recipe)
        if state.settings.data != self._data:
            self._data, self._sliders, self._fields = state.settings.data, {}, {}
        if not state.dragging:  # a slider that is replaced drops out of the user's hand
            form = RecipeForm.of(recipe)
            self._show_families(form)
            self._arrange(recipe, form)
        for parameter, slider in self._sliders.items():
            slider.show(parameter.value(recipe), parameter.why_idle(recipe))

    def _show_families(self, form: RecipeForm) -> None:
        state = self.state
        families = weight_parameters.families_for(state.dataset)
        offered = {name: family.label for name, family in families.items()}
        offered |= {_FILE + name: f"Your file {name}" for name in state.workspace.files}
        shares = (", share 1 − η", ", share η") if form.eta is not None else ("", "")
        for side, part in enumerate((form.first, form.second)):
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
        self._combination.show(form.combination, disabled=form.second is None)
        self._symmetry.show(form.symmetry or "no")

    def _slider(self, parameter: WeightParameter, recipe: Recipe) -> Slider:
        values = weight_parameters.ticks(self.state.dataset, recipe, parameter)
        slider, value = self._sliders.get(parameter), parameter.value(recipe)
        if slider is None or slider.ticks != values or value not in slider.values:
            option, unit = parameter.option, unit_of(self.state, parameter)
            on_move = partial(self._set_value, parameter)
            return Slider(option.label, option.help, unit, values, value, on_move)
        return slider

    def _field(self, parameter: WeightParameter, recipe: Recipe, side: str) -> OptionField:
        option, value = parameter.option, parameter.value(recipe)
        field = self._fields.get(parameter)
        if option.column:
            columns = [*weight_parameters.columns_for(self.state.dataset, option), str(value)]
            option, side = replace(option, choices=tuple(dict.fromkeys(columns))), ""
        label = ", ".join(filter(None, [option.label, unit_of(self.state, parameter), side]))
        if field is None or field.key != (option, label):
            field = OptionField(option, label, partial(self._set_value, parameter))
        field.show(value)
        return field

    def _arrange(self, recipe: Recipe, form: RecipeForm) -> None:
        """Put sliders and columns beneath their side's family, and fold away all else."""
        sliders: dict[WeightParameter, Slider] = {}
        fields: dict[WeightParameter, OptionField] = {}
        groups: list[list[Any]] = [[], [], []]
        folded = [self._combination.widget, self._symmetry.widget]
        own = (p for p in weight_parameters.parameters_of(recipe) if len(p.path) >= form.depth)
        for parameter in [WeightParameter((), SCALE), WeightParameter((), ISLANDS), *own]:
            option, path = parameter.option, parameter.path[form.depth :]
            group = 0 if form.second is None else (*path, 2)[0]
            side = _SIDES[group] if form.second is not None and path else ""
            if option.slider:
                sliders[parameter] = self._slider(parameter, recipe)
                groups[group].append(sliders[parameter].widget)
            elif option.column or not (option.required or option.kind is tuple):
                fields[parameter] = self._field(parameter, recipe, side)
                is_in_sight = option.column or option.defining
                (groups[group] if is_in_sight else folded).append(fields[parameter].widget)
        self._sliders, self._fields = sliders, fields
        for column, widgets in zip(
            [*self._groups, self.more_options], [*groups, folded], strict=True
        ):
            fill(column, widgets)
