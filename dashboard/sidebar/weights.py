"""Setting W: a family for each side of the mix, any terms, their sliders, and the recipe's text."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import param

from whichw.options import Value
from whichw.weighting import (
    FAMILIES,
    ISLANDS,
    SCALE,
    Recipe,
    WeightParameter,
    parameters_of,
    parse_recipe,
    part_at,
)

from ..components.html import Live, action, tag
from ..components.slider import Slider
from ..components.view import View
from ..components.widgets import OptionField, Typed, fill, menu, select
from ..state.settings import Settings
from ..state.store import State
from . import terms, weight_parameters
from .recipe_form import RecipeForm

_NONE = "none"
_SIDES = ("first W", "second W")
_COMBINATIONS = {name: family.label for name, family in FAMILIES.items() if family.parts == 2}
_SYMMETRY = FAMILIES["symmetric"].options[0]


def unit_of(state: State, parameter: WeightParameter) -> str:
    """Give the unit of a parameter, which for a distance is the map's."""
    return state.dataset.regions.unit if (unit := parameter.option.unit) == "distance" else unit


def _why_unused(s: Settings) -> str:
    """Say so if the page on show makes no use of the sidebar's W."""
    is_unused = {
        "gwr": s.local_model == "ols",
        "neighbourhoods": True,
        "spillovers": not s.is_masked,
    }
    return "not used here" if is_unused.get(s.page) else ""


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
        self._adder = select(
            "More",
            "A term weighs the links by what they cross or join, or adds links of another kind.",
            self._add_term,
        )
        self._headings: dict[str, Live] = {}
        self._text = Typed(
            "Recipe",
            "This W as text, the same as in Python. Edit it and press Enter.",
            lambda text: self._set(parse_recipe(text)),
            margin=(8, 4, 2, 4),
        )
        self._sliders: dict[WeightParameter, Slider] = {}
        self._fields: dict[WeightParameter, OptionField] = {}
        self._data = ""
        self._groups = [pn.Column(sizing_mode="stretch_width") for _ in range(4)]
        self.more_options = pn.Column(sizing_mode="stretch_width")
        """The controls that go under "More options"."""
        self._title = Live(margin=(6, 4, 4, 4))
        self.layout = pn.Column(
            self._title,
            self._families[0].widget,
            self._groups[0],
            self._families[1].widget,
            *self._groups[1:],
            self._adder.widget,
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
        part = None if name == _NONE else terms.part_for(self.state.dataset, name)
        self._rearrange(**{("first", "second")[side]: part})

    def _add_term(self, name: str) -> None:
        if name != _NONE:
            self._set(terms.with_term(self.state.dataset, self.state.parsed_recipe, name))

    def _remove(self, name: str) -> None:
        """Answer a button "term:PLACE" or "stretch:KEY". That of a term that has gone is idle."""
        recipe, (kind, _, which) = self.state.parsed_recipe, name.partition(":")
        if kind == "term":
            kept = (t for place, t in enumerate(RecipeForm.of(recipe).terms) if str(place) != which)
            self._rearrange(terms=tuple(kept))
        elif slider := weight_parameters.sliders_of(recipe).get(which):
            self._set(terms.without_stretch(recipe, slider.path))

    def _heading(self, label: str, name: str) -> Live:
        """Head a term's controls with its name, and a button that removes it."""
        if name not in self._headings:
            self._headings[name] = Live(self._remove)
        button = action("Remove", name, f"Remove this term: {label}")
        return self._headings[name].draw(tag("div", tag("b", label), button, class_="term"))

    def _set_value(self, parameter: WeightParameter, value: Value, dragging: bool = False) -> None:
        recipe = self.state.parsed_recipe
        if parameter in self._sliders:
            self._set(parameter.set_in(recipe, value), dragging=dragging, slider=parameter.key)
        elif parameter in self._fields:  # otherwise it is a late event from a control that has gone
            self._set(parameter.set_in(recipe, value))

    @param.depends(
        *("state.dataset", "state.recipe", "state.dragging"),
        *("state.page", "state.local_model", "state.is_masked"),
        watch=True,
    )
    def _show(self) -> None:
        state, recipe = self.state, self.state.parsed_recipe
        if state.settings.data != self._data:
            self._data, self._sliders, self._fields = state.settings.data, {}, {}
        # A slider that is replaced drops out of the user's hand, and a text field is slow to draw.
        if not state.dragging:
            self._text.show_text(state.settings.recipe)
            form = RecipeForm.of(recipe)
            self._show_families(form)
            self._arrange(recipe, form)
        for parameter, slider in self._sliders.items():
            slider.show(
                parameter.value(recipe), _why_unused(state.settings) or parameter.why_idle(recipe)
            )

    def _show_families(self, form: RecipeForm) -> None:
        state = self.state
        families = weight_parameters.families_for(state.dataset)
        offered = {name: family.label for name, family in families.items()}
        offered |= {terms.FILE + name: f"Your file {name}" for name in state.workspace.files}
        has_map = state.dataset.space.has_map
        reason = (
            "" if has_map else tag("small", "With no map, the Ws that need one are greyed out.")
        )
        self._title.draw(tag("h2", "Weights W: who neighbours whom"), reason)
        greyed = [name for name, family in FAMILIES.items() if family.needs_map and not has_map]
        shares = (", share 1 − η", ", share η") if form.eta is not None else ("", "")
        for side, part in enumerate((form.first, form.second)):
            labels = offered | ({_NONE: "None: the first W alone"} if side else {})
            name = _NONE if part is None else part.family.name
            if part and name == "file":
                name = f"{terms.FILE}{part['path']}"
            labels.setdefault(name, f"{name}, as typed")
            self._families[side].show(
                name,
                options=menu(labels),
                disabled_options=[each for each in greyed if each in labels and each != name],
                label=f"{('First', 'Second')[side]} W{shares[side]}",
                description=part.family.help if part else "Choose one to mix it with the first.",
            )
        self._combination.show(form.combination, disabled=form.second is None)
        self._symmetry.show(form.symmetry or "no")
        more = terms.offered_terms(state.dataset, state.parsed_recipe, list(state.workspace.files))
        self._adder.show(
            _NONE,
            options=menu({_NONE: "Add a term"} | more),
            disabled_options=[n for n in greyed if n in more],
        )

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
        of_terms: list[list[Any]] = [
            [self._heading(terms.term_label(term), f"term:{place}")]
            for place, term in enumerate(form.terms)
        ]
        stretches: list[Any] = []
        folded = [self._combination.widget, self._symmetry.widget]
        whole = [WeightParameter((), SCALE), WeightParameter((), ISLANDS)]
        for parameter in [*whole, *parameters_of(recipe)]:
            option, path = parameter.option, parameter.path[form.depth :]
            term = None if parameter in whole else form.term_at(parameter.path)
            if term is not None:
                group, side = of_terms[term], terms.term_label(form.terms[term]).lower()
            elif parameter in whole or len(parameter.path) >= form.depth:
                place = 0 if form.second is None else (*path, 2)[0]
                group, side = groups[place], _SIDES[place] if form.second and path else ""
            else:  # the rule of symmetry and the edits have controls of their own
                continue
            if option.name == terms.STRETCH:
                stretches.append(self._heading("Stretch", f"{terms.STRETCH}:{parameter.key}"))
            can_stretch = terms.STRETCH in part_at(recipe, parameter.path).options
            if can_stretch and option.name in (terms.STRETCH, "bearing"):
                group = stretches
            if option.slider:
                sliders[parameter] = self._slider(parameter, recipe)
                group.append(sliders[parameter].widget)
            elif option.column or not (option.required or option.kind is tuple):
                fields[parameter] = self._field(parameter, recipe, side)
                is_in_sight = option.column or option.defining
                (group if is_in_sight else folded).append(fields[parameter].widget)
        self._sliders, self._fields = sliders, fields
        groups += [[widget for group in (stretches, *of_terms) for widget in group], folded]
        for column, widgets in zip([*self._groups, self.more_options], groups, strict=True):
            fill(column, widgets)
