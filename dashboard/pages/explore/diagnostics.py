"""The tests that are valid after this fit, and what they suggest fitting next."""

from markupsafe import Markup

import whichw as ww
from whichw import tables
from whichw.fitting import LEVEL, MODELS, Suggestion, estimator_for, title_of
from whichw.formatting import number, p_value

from ...components.html import Live, action, table, tag
from ...components.layout import card
from ...components.view import Export
from ...sidebar.model_options import switch
from ...state.store import State
from .card import NO_RESULT, FitCard, on_refit

_SHOWN_OPTIONS = {"covariance": "{} errors", "separate": "own {}"}
_KINDS = {"cluster": "clustered", "conley": "Conley's", "driscoll_kraay": "Driscoll-Kraay"}


def _name(suggestion: Suggestion) -> str:
    words = [MODELS[suggestion.model].label]
    if suggestion.method != "ml":
        words.append(title_of(estimator_for(suggestion.model, suggestion.method)).label)
    options = suggestion.options
    words += [
        text.format(_KINDS.get(str(options[name]), options[name]))
        for name, text in _SHOWN_OPTIONS.items()
        if name in options
    ]
    return ", ".join(words)


def _advice(fit: ww.Fit) -> list[Markup]:
    if not fit.valid_tests:
        return [tag("p", "No test is valid after this fit.", class_="muted")]
    if not fit.suggested_models:
        return [tag("p", "These tests point to no other model.", class_="advice calm")]
    return [
        tag(
            "p",
            tag("span", each.reason),
            action(f"Try: {_name(each)}", f"try:{place}", MODELS[each.model].equation, "map"),
            class_="advice calm",
        )
        for place, each in enumerate(fit.suggested_models)
    ]


def _tests(fit: ww.Fit) -> Markup:
    rows = [
        (
            tag("span", test.label, class_="rejects" if test.p_value < LEVEL else "keeps"),
            test.null,
            test.residuals,
            number(test.statistic, 4),
            p_value(test.p_value),
        )
        for test in fit.valid_tests
    ]
    header = "", "Null", "Residuals of", "Statistic", "p"
    return tag("div", table("tests", header, rows), class_="scroll diagnostics")


class DiagnosticsCard(FitCard):
    """The table of tests, under a button for each model that they suggest."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._body = Live(self._act)
        self.layout = card(self._body, basis=560)
        self._draw()

    def _act(self, name: str) -> None:
        for place, each in enumerate(self.fit.suggested_models if self.fit else ()):
            if name == f"try:{place}":
                switch(self.state, each.model, each.method, tuple(each.options.items()))

    @on_refit()
    def _draw(self) -> None:
        if (fit := self.fit) is None:
            self._body.draw(NO_RESULT)
            return
        parts = [tag("h2", "Diagnostics", " (preview)" if fit.is_preview else ""), *_advice(fit)]
        if count := len(fit.valid_tests):
            footer = (
                f"A dot marks a null that is rejected at {LEVEL:.0%}. Among {count} tests one may "
                f"reject by chance: to be strict, ask for p < {LEVEL / count:.2g}. A model that "
                "tests have picked looks surer than it is."
            )
            parts += [_tests(fit), tag("small", footer)]
        self._body.draw(*parts, tag("div", data_anchor="diagnostics"))

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        tests = Export(
            "Diagnostics",
            lambda: fit.tests.rename_axis("name"),
            shorter=lambda: tables.main_tests(fit),
        )
        return [tests] if fit.valid_tests else []
