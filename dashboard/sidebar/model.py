"""Choosing the outcome, the regressors, the model and its estimator."""

from dataclasses import replace
from typing import Any

import panel as pn
import param

from whichw.fitting import MODELS, PANEL_OF, PLAIN_MODELS, equation_of, methods_of, title_of

from ..components.html import Live, tag
from ..components.view import View
from ..components.widgets import Typed, fill, menu, multi_select, select
from ..state.store import State
from .formula_form import FormulaForm, label_of
from .model_options import OptionFields, carried_over, switch

_SUPPORTING = ("explore", "compare", "learn")
_TAKING_PANELS = ("diagnose", "search", "simulate")
_OF_ESTIMATOR = ("dataset", "model", "method", "options", "layer", "page")
_UNSUPPORTED = "This page does not use this model. Explore and Compare do."
_GUESS = "y and X are a first guess: choose your own."


def _model_menu(periods: int) -> tuple[dict[str, str], list[str]]:
    """List the models that these data can have, under headings, and the headings alone."""
    labels: dict[str, str] = {}
    for name, model in MODELS.items():
        if model.why_not(periods):
            labels["#panel"] = "SPACE-TIME: needs data with periods"
            continue
        if not model.is_plain:
            labels.setdefault(f"#{model.group}", model.group.upper())
        labels[name] = model.label
    return labels, [name for name in labels if name not in MODELS]


class ModelControls(View):
    """The menus of the formula and the estimator, and the estimator's options."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._outcome = select("Outcome y", "What the model explains.", self._set_outcome)
        self._regressors = multi_select(
            "Regressors X", "What explains it. C() marks categories.", self._set_regressors
        )
        self._logs = multi_select(
            "Take logs of", "Natural logs. Every value must be above zero.", self._set_logs
        )
        equations = "; ".join(f"{model.label}: {model.equation}" for model in PLAIN_MODELS.values())
        self._model = select("Model", equations, self._set_model)
        self._fields, self._equation = OptionFields(state), Live(margin=(0, 8, 5, 8))
        self._options = pn.Column(sizing_mode="stretch_width")
        self._method = select(
            "Method",
            "How the model is estimated.",
            lambda method: self._switch(state.settings.model, method),
            sizing_mode=None,
            width=110,
        )
        self._formula = Typed(
            "Formula", "For terms that the menus lack, such as x:z or I(x**2).", self._set_formula
        )
        self._guess = Live(margin=(0, 8))
        self.more_options = pn.Column(sizing_mode="stretch_width")
        """The controls that go under "More options"."""
        self.layout = pn.Column(
            self._guess,
            *(each.widget for each in (self._outcome, self._regressors, self._logs)),
            pn.Row(self._model.widget, self._method.widget, sizing_mode="stretch_width"),
            self._options,
            sizing_mode="stretch_width",
        )
        self._show_formula()
        self._show_estimator()

    @property
    def _terms(self) -> FormulaForm:
        return FormulaForm.of(self.state.settings.formula)

    def _set_formula(self, text: str) -> None:
        FormulaForm.of(text)  # refuses what cannot be parsed
        self.state.change(formula=text.strip())

    def _set_terms(self, **changes: Any) -> None:
        self.state.change(formula=str(replace(self._terms, **changes)))

    def _set_outcome(self, outcome: str) -> None:
        own = {outcome, f"log({outcome})"}
        others = tuple(term for term in self._terms.regressors if own.isdisjoint(term.split(":")))
        self._set_terms(outcome=outcome, regressors=others)

    def _set_regressors(self, regressors: list[str]) -> None:
        self._set_terms(regressors=tuple(regressors))

    def _set_logs(self, logged: list[str]) -> None:
        self._set_terms(logged=tuple(logged))

    def _set_model(self, model: str) -> None:
        method, methods = self.state.settings.method, methods_of(model)
        self._switch(model, method if method in methods else next(iter(methods)))

    def _switch(self, model: str, method: str) -> None:
        switch(self.state, model, method, carried_over(self.state.settings.options, model, method))

    @param.depends("state.dataset", "state.formula", watch=True)
    def _show_formula(self) -> None:
        settings, dataset, terms = self.state.settings, self.state.dataset, self._terms
        outcomes = {code: label_of(code) for code in [*dataset.numbers, terms.outcome]}
        self._outcome.show(terms.outcome, options=menu(outcomes))
        codes = [*dataset.numbers, *dataset.categories, *terms.regressors]
        regressors = {code: label_of(code) for code in codes if code != terms.outcome}
        self._regressors.show(list(terms.regressors), options=menu(regressors))
        loggable = {code: label_of(code) for code in terms.loggable}
        self._logs.show(list(terms.logged), options=menu(loggable))
        self._formula.show_text(settings.formula)
        is_guess = not dataset.regions.formula and settings.formula == dataset.formula
        self._guess.draw(tag("small", _GUESS, class_="guess") if is_guess else "")

    @param.depends(*(f"state.{name}" for name in _OF_ESTIMATOR), watch=True)
    def _show_estimator(self) -> None:
        settings, dataset = self.state.settings, self.state.dataset
        models, headings = _model_menu(len(dataset.periods))
        models.setdefault(settings.model, MODELS[settings.model].label)
        self._model.show(settings.model, options=menu(models), disabled_options=headings)

        methods = methods_of(settings.model)
        labels = {name: title_of(estimator).label for name, estimator in methods.items()}
        self._method.show(settings.method, options=menu(labels), disabled=len(methods) == 1)
        self._method.widget.description = " ".join(
            f"{title.label}: {title.words}." for title in map(title_of, methods.values())
        )
        model = MODELS[settings.model]
        written = equation_of(settings.model, dict(settings.options))
        equation = tag("small", f"{written}. {model.help}", class_="under")
        takes_it = settings.page in _TAKING_PANELS and settings.model in PANEL_OF.values()
        if settings.page not in _SUPPORTING and not takes_it:
            equation = tag("p", _UNSUPPORTED, class_="warning", data_unsupported="")
        self._equation.draw(equation)
        in_sight, folded = self._fields.show()
        fill(self._options, in_sight if model.is_plain else [self._equation, *in_sight])
        fill(self.more_options, [self._formula.widget, *folded])
