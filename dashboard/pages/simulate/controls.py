"""The card that sets up an experiment: the sweep, the estimators and the truth."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

import whichw as ww
from whichw import experiments
from whichw.experiments import AXES, EFFECTS, ERRORS, MAPS, OWN_MAP, PRESETS, estimator_label
from whichw.fitting import PLAIN_MODELS

from ...components.html import Live, action, tag
from ...components.layout import bar, card
from ...components.view import View
from ...components.widgets import Bound, Typed, fill, fold, menu, multi_select, numbers_in, select
from ...state.store import State
from .choices import MY_FIT, MY_TEXT, DesignChoices, on_map, truth_in_words, with_axis

_NONE = "none"
_FIELDS = {
    "wrong": ("The wrong W", "A recipe. η of each row's weight comes from it."),
    "reps": ("Replications", "How many samples are drawn at each point."),
    "weights": ("True W", "A recipe."),
    "rho": ("True ρ or λ", "The strength of the dependence."),
    "beta": ("True β", "With commas between them, and the intercept first."),
    "theta": ("True θ", "The coefficients of WX, with commas between them."),
    "sigma": ("σ", "The standard deviation of the errors."),
    "n": ("Regions n", "For a made map."),
    "periods": ("Periods T", "Your X is repeated in each."),
    "eta": ("η", "The share of the wrong W, where it is not swept."),
}
_RECIPES, _LISTS = ("wrong", "weights"), ("beta", "theta")
_Field = partial(Typed, is_shown_later=True)


def _text_of(value: object) -> str:
    values = value if isinstance(value, tuple) else [value]
    return ", ".join(each if isinstance(each, str) else f"{each:.10g}" for each in values)


class DesignCard(View):
    """The controls of the setting ``simulation``, and the button that runs it."""

    def __init__(self, state: State, on_run: Callable[[], None]) -> None:
        super().__init__(state)
        self._design: ww.Design | None = None
        self._start = select("Experiment", "On your own map, or a published one.", self._set_start)
        self._fields = {
            name: _Field(label, help, partial(self._type, name))
            for name, (label, help) in _FIELDS.items()
        }
        self._axes = [
            select(
                "Sweep", "What changes along the curves.", partial(self._set_axis, 0), min_width=210
            ),
            select("And", "A second axis gives a heat map.", partial(self._set_axis, 1)),
        ]
        self._values = [
            _Field(label, "With commas between them.", partial(self._set_values, place))
            for place, label in enumerate(("Values swept", "Values of the second axis"))
        ]
        self._estimators = multi_select(
            "Estimators", "Each gets a curve. Entropy and the searches are slow.",
            lambda names: self._try(estimators=names),
        )  # fmt: skip
        self._map = select("Map", "A made map gets one standard normal regressor.", self._set_map)
        self._model = select("True model", "The estimators fit the same one.", self._set_model)
        self._errors = select(
            "Errors", "Heavy: Student's t with 3 degrees of freedom. Heteroskedastic: their spread "
            "rises sevenfold along the first regressor.",
            lambda name: self._try(errors=name), options=menu(ERRORS),
        )  # fmt: skip
        self._effects = select(
            "Fixed effects", "Those that the estimators sweep out. They need two periods or more.",
            self._set_effects, options=menu(EFFECTS),
        )  # fmt: skip
        self._seed = _Field("Seed", "The same seed gives the same numbers.", self._set_seed)
        editor = pmui.TextAreaInput(
            label="Design as text", rows=9, margin=(7, 4), sizing_mode="stretch_width",
            description="Every field. Paste a saved design here, and leave the box to use it.",
        )  # fmt: skip
        self._editor = Bound(editor, self._set_text)
        self._run = pmui.Button(margin=4, sizing_mode="stretch_width", on_click=lambda _: on_run())
        self._truth, self._rows = Live(self._use_my_fit), pn.Column(sizing_mode="stretch_width")
        f = {name: field.widget for name, field in self._fields.items()}
        self._wrong = f["wrong"]
        self._own = [bar(*(axis.widget for axis in self._axes)), self._estimators.widget]
        more = fold(
            "The truth, and more",
            bar(self._map.widget, f["n"]),
            f["weights"],
            bar(self._model.widget, f["rho"]),
            bar(f["beta"], f["theta"]),
            bar(self._errors.widget, f["sigma"]),
            bar(f["periods"], self._effects.widget),
            f["eta"],
            *(field.widget for field in self._values),
            editor,
        )
        state.hide_when_presenting(more, self._seed.widget)
        counts = bar(f["reps"], self._seed.widget)
        self.layout = card(
            self._start.widget, self._rows, counts, self._run, self._truth, more, basis=330
        )

    @property
    def _choices(self) -> DesignChoices:
        return DesignChoices.of(self.state.settings.simulation)

    def _choose(self, choices: DesignChoices) -> None:
        self.state.change(simulation=str(choices))

    def _change(self, **changes: Any) -> None:
        if self._design:
            self._design.changed(**changes)  # refuses what makes no design
        self._choose(self._choices.with_fields(**changes))

    def _attempt(self, step: Callable[[], None]) -> None:
        """Show any mistake in the headline, as a menu has no place of its own for it."""
        try:
            step()
        except ww.InputError as error:
            self.state.rejected = str(error)
            self.draw(self._design, force=True)

    def _try(self, **changes: Any) -> None:
        self._attempt(partial(self._change, **changes))

    def _type(self, name: str, text: str) -> None:
        if name in _RECIPES:
            return self._change(**{name: text})
        values = numbers_in(text.replace(",", "") if name in ("reps", "n") else text)
        if name not in _LISTS and len(values) != 1:
            raise ww.InputError("Write one number.")
        self._change(**{name: values if name in _LISTS else values[0]})

    def _set_start(self, start: str) -> None:
        self.state.change(simulation=str(DesignChoices(start)), simulation_view="")

    def _set_seed(self, text: str) -> None:
        self._choose(self._choices.with_seed(text))

    def _set_text(self, text: str) -> None:
        self._attempt(lambda: self._choose(DesignChoices.typed(text, self._choices.seed)))

    def _use_my_fit(self, _: str) -> None:
        self._choose(self._choices.with_my_fit())

    def _set_map(self, kind: str) -> None:
        if kind == OWN_MAP:
            self._use_my_fit("")
        elif self._design:
            self._try(**on_map(self._design, kind))

    def _set_model(self, model: str) -> None:
        if self._design:
            self._try(**experiments.changes_for_model(self._design, model))

    def _set_effects(self, effects: str) -> None:
        if self._design:
            self._try(**experiments.changes_for_effects(self._design, effects))

    def _set_axis(self, place: int, axis: str) -> None:
        def change() -> None:
            if design := self._design:
                values = None if axis == _NONE else experiments.usual_values(design, axis)
                self._change(sweep=with_axis(design, place, axis, values))

        self._attempt(change)

    def _set_values(self, place: int, text: str) -> None:
        if self._design:
            axis = list(self._design.axes)[place]
            self._change(sweep=with_axis(self._design, place, axis, numbers_in(text)))

    def show_button(self, is_enabled: bool) -> None:
        """Label the button that runs the design, and enable or disable it."""
        label = "What if my W is wrong?" if self._choices == DesignChoices() else "Run"
        self._run.param.update(label=label, disabled=not is_enabled)

    def draw(self, design: ww.Design | None, force: bool = False) -> None:
        """Set the controls to a design, or to the choices alone if they make none."""
        choices, starts = self._choices, {MY_FIT: "What if my W is wrong?"} | PRESETS
        if choices.start == MY_TEXT:
            starts[MY_TEXT] = "The design that I typed"
        self._start.show(choices.start, options=menu(starts))
        self._seed.show_text(str(choices.seed))
        words = [truth_in_words(design, choices)]
        if choices.has_own_truth or (design is None and choices != DesignChoices()):
            words += [" ", action("Use my fit", "fit", "Take the truth from the sidebar's fit")]
        self._truth.draw(tag("p", *words, class_="muted"))
        is_new, self._design = design is not self._design, design
        if design is None or not (is_new or force):
            return
        axes, is_made = design.axes, design.map in MAPS
        rows = [self._wrong] if "eta" in axes or design.eta else []
        fill(self._rows, rows if choices.start in PRESETS else [*rows, *self._own])
        idle = {"n": not is_made, "theta": not PLAIN_MODELS[design.model].lags_regressors}
        for name, field in self._fields.items():
            field.show_text("" if idle.get(name) else _text_of(getattr(design, name)))
            field.widget.disabled = name in axes or idle.get(name, False)
        offered = {
            a: axis.label
            for a, axis in AXES.items()
            if a in axes or (a != "case" and (a != "n" or is_made))
        }
        for place, (menu_of_axes, field) in enumerate(zip(self._axes, self._values, strict=True)):
            axis = [*axes, _NONE, _NONE][place]
            labels = {a: label for a, label in offered.items() if a == axis or a not in axes}
            menu_of_axes.show(axis, options=menu({_NONE: "Nothing"} | labels))
            field.show_text(_text_of(tuple(axes.get(axis, ()))))
            field.widget.disabled = axis in (_NONE, "case")
        estimators = {name: estimator_label(name) for name in experiments.estimators_for(design)}
        self._estimators.show(list(design.estimators), options=menu(estimators))
        maps = {design.map: design.map} | {OWN_MAP: "My map"} | MAPS
        self._map.show(design.map, options=menu(maps))
        self._model.show(design.model, options=menu({n: m.label for n, m in PLAIN_MODELS.items()}))
        self._errors.show(design.errors)
        self._effects.show(design.effects, disabled=design.periods < 2)
        self._editor.show(design.to_text())
