"""The tests that are valid after this fit, and what they suggest fitting next."""

from markupsafe import Markup

from whichw.fitting import MODELS, estimator_for, title_of
from whichw.formatting import number, p_value

from ...components.html import Live, action, table, tag
from ...components.layout import card
from ...sidebar.model_options import switch
from ...state.request import LEVEL, Figures, Suggestion
from ...state.store import State

_SHOWN_OPTIONS = {"covariance": "{} errors", "separate": "own {}"}


def _name(suggestion: Suggestion) -> str:
    words = [MODELS[suggestion.model].label]
    if suggestion.method != "ml":
        words.append(title_of(estimator_for(suggestion.model, suggestion.method)).label)
    options = suggestion.options
    words += [
        text.format(options[name]) for name, text in _SHOWN_OPTIONS.items() if name in options
    ]
    return ", ".join(words)


def _advice(figures: Figures) -> list[Markup]:
    if not figures.tests:
        return [tag("p", "No test is valid after this fit.", class_="muted")]
    if not figures.suggestions:
        return [tag("p", "These tests point to no other model.", class_="advice calm")]
    return [
        tag(
            "p",
            tag("span", each.reason),
            action(f"Try: {_name(each)}", f"try:{place}", MODELS[each.model].equation, "map"),
            class_="advice calm",
        )
        for place, each in enumerate(figures.suggestions)
    ]


def _tests(figures: Figures) -> Markup:
    rows = [
        (
            tag("span", test.label, class_="rejects" if test.p_value < LEVEL else "keeps"),
            test.null,
            test.residuals,
            number(test.statistic, 4),
            p_value(test.p_value),
        )
        for test in figures.tests
    ]
    header = "", "Null", "Residuals of", "Statistic", "p"
    return tag("div", table("tests", header, rows), class_="scroll diagnostics")


class DiagnosticsCard:
    def __init__(self, state: State) -> None:
        self._state, self._pane = state, Live(self._act)
        self.card = card(self._pane, basis=560)
        state.watch(self._show, "snapshot")

    def _act(self, name: str) -> None:
        snapshot = self._state.snapshot
        for place, each in enumerate(snapshot.figures.suggestions if snapshot else ()):
            if name == f"try:{place}":
                switch(self._state, each.model, each.method, tuple(each.options.items()))

    def _show(self) -> None:
        if self._state.snapshot is None:
            self._pane.draw(tag("small", "No result yet."))
            return
        figures = self._state.snapshot.figures
        parts = [tag("h2", "Diagnostics", " (preview)" * figures.is_preview), *_advice(figures)]
        if count := len(figures.tests):
            footer = (
                f"A dot marks a null that is rejected at {LEVEL:.0%}. Among {count} tests one may "
                f"reject by chance: to be strict, ask for p < {LEVEL / count:.2g}. A model that "
                "tests have picked looks surer than it is."
            )
            parts += [_tests(figures), tag("small", footer)]
        self._pane.draw(*parts, tag("div", data_anchor="diagnostics"))
