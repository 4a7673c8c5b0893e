"""The fields for the options of the model that is picked."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import whichw as ww
from whichw.fitting import estimator_for, specification, usual_cutoff, without_idle
from whichw.options import Option, Value
from whichw.weighting import parse_recipe

from ..components.widgets import OptionField, Typed, menu, select
from ..state.settings import DRAWING, OF_MODEL
from ..state.store import State

Options = tuple[tuple[str, Value], ...]
_HALVES, _DRAW, _TYPE, _BLANK = "#halves", "#draw", "#type", "#blank"
_ONE_COLUMN = ("cluster", "absorb", "case_weights")


def carried_over(options: Options, model: str, method: str) -> Options:
    """Keep the options that this estimator takes too. Of those folded away, what it estimates."""
    kept, before = {}, dict(options)
    for option in estimator_for(model, method).options:
        if option.name in before and not option.advanced:
            with suppress(ww.InputError):
                kept[option.name] = option.checked(before[option.name], model)
    return tuple((kept | specification(before, model, method)).items())


def switch(state: State, model: str, method: str, options: Options) -> None:
    """Change the estimator. A model with regimes also puts them on the map."""
    has_regimes = any(option.name == "regimes" for option in estimator_for(model, method).options)
    layer = state.settings.layer
    if has_regimes or layer in (OF_MODEL, DRAWING):
        layer = OF_MODEL if has_regimes else "lag"
    state.change(model=model, method=method, options=options, layer=layer)


def set_option(
    state: State, name: str, value: Value, dragging: bool = False, **changes: Any
) -> None:
    settings = state.settings
    options = dict(settings.options) | {name: value}
    if name == "covariance":
        options |= _needed_by(state, value)
    options = without_idle(options, settings.model, settings.method)
    state.change(options=tuple(options.items()), dragging=dragging, **changes)


def _needed_by(state: State, covariance: Value) -> dict[str, Value]:
    """Give a first value to the option that a kind of standard error cannot do without."""
    groupings = state.dataset.columns.groupings
    if covariance == "cluster" and groupings and not state.request.regions.periods:
        return {"cluster": groupings[0]}
    return {"cutoff": usual_cutoff(state.dataset.regions)} if covariance == "conley" else {}


class _ColumnField:
    """A menu for an option that names one column."""

    def __init__(self, state: State, option: Option) -> None:
        self._state, self._option = state, option
        self._menu = select(option.label, option.help, self._choose)
        self.widgets = [self._menu.widget]

    def _choose(self, column: str) -> None:
        set_option(self._state, self._option.name, None if column == _BLANK else column)

    def show(self, value: Value) -> None:
        columns, option = self._state.dataset.columns, self._option
        names = columns.measurements if option.name == "case_weights" else columns.groupings
        labels = {_BLANK: option.blank.capitalize()} | {
            str(n): str(n) for n in [*names, value] if n
        }
        self._menu.show(value or _BLANK, options=menu(labels))


class _RegimesField:
    def __init__(self, state: State, option: Option) -> None:
        self._state = state
        self._menu = select(option.label, "The groups of regions that differ.", self._choose)
        self._condition = Typed("Regimes by", 'A condition such as "x > 3".', self._set)
        self._condition.widget.visible = False
        self.widgets = [self._menu.widget, self._condition.widget]

    def _set(self, text: str) -> None:
        set_option(self._state, "regimes", text.strip() or None, layer=OF_MODEL)

    def _choose(self, choice: str) -> None:
        self._condition.widget.visible = choice == _TYPE
        if choice == _DRAW:
            self._state.change(layer=DRAWING, focus="", is_editing=False)
        elif choice != _TYPE:
            self._set("" if choice == _HALVES else choice)

    def show(self, value: Value) -> None:
        labels = {_HALVES: "West and east halves", _DRAW: "Draw on the map…", _TYPE: "A condition…"}
        labels |= {name: name for name in self._state.dataset.columns.groupings}
        if isinstance(value, str):
            labels.setdefault(value, "As drawn on the map" if value.startswith("{") else value)
        is_drawing = self._state.settings.layer == DRAWING
        self._menu.show(_DRAW if is_drawing else value or _HALVES, options=menu(labels))
        self._condition.widget.visible = False


class OptionFields:
    """The fields of the estimator's options. Each lasts while it is on show, to keep the focus."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._fields: dict[Option, tuple[list[object], Callable[[Value], None]]] = {}

    def _set(self, option: Option, value: Value) -> None:
        if option.recipe and isinstance(value, str):
            value = str(parse_recipe(value))
        set_option(self._state, option.name, value)

    def _make(self, option: Option) -> tuple[list[object], Callable[[Value], None]]:
        if option.name in ("regimes", *_ONE_COLUMN):
            own = (_RegimesField if option.name == "regimes" else _ColumnField)(self._state, option)
            return own.widgets, own.show
        field = OptionField(option, option.label, partial(self._set, option))
        return [field.widget], field.show

    def show(self) -> tuple[list[object], list[object]]:
        """Update the fields, and return the widgets that stay in sight and those to fold away."""
        settings = self._state.settings
        options = estimator_for(settings.model, settings.method).options
        options = tuple(
            each for each in options if not each.needs or each.needs in settings.options
        )
        self._fields = {each: self._fields.get(each) or self._make(each) for each in options}
        groups: tuple[list[object], list[object]] = [], []
        for option, (widgets, show) in self._fields.items():
            show(dict(settings.options).get(option.name, option.default))
            groups[option.advanced].extend(widgets)
        return groups
