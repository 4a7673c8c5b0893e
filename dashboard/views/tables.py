"""The numbers in full: coefficients, impacts and tests."""

import math

from markupsafe import Markup

from whichw._live.catalogue import MODELS, estimator_for, title_of
from whichw._live.figures import Figures, Interval
from whichw._live.snapshot import Snapshot
from whichw.phrases import number, p_value

from ..markup import Live, join, table, tag
from ..state import State
from .layout import card

_DIGITS = 4


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return number(value, _DIGITS) if math.isfinite(value) else ""


def _between(interval: Interval, digits: int = _DIGITS) -> str:
    if math.isnan(interval.lower):
        return ""
    return f"{number(interval.lower, digits)} to {number(interval.upper, digits)}"


def _titled(title: str, figures: Figures, body: object, *footer: str) -> Markup:
    heading = tag("h2", title, " (preview)" * figures.is_preview)
    return join([heading, tag("div", body, class_="scroll"), tag("small", *footer)])


def _coefficients(snapshot: Snapshot) -> Markup:
    figures, model = snapshot.figures, MODELS[snapshot.question.model]
    rows = [
        (name, _cell(i.estimate), _cell(error), _between(i), "" if math.isnan(p) else p_value(p))
        for name, (i, error, p) in figures.coefficients.items()
    ]
    header = "", "Estimate", "Std. error", "95% interval", "p"
    method = title_of(estimator_for(snapshot.question.model, snapshot.question.method)).words
    periods = len(figures.periods)
    size = f"{figures.n // (periods or 1):,} regions" + f" in {periods} periods" * bool(periods)
    footer = f"{model.equation}, by {method}, on {size}."
    return _titled("Coefficients", figures, table("coefficients", header, rows), footer)


def _further(figures: Figures) -> list[Markup]:
    """The tables that only some models have."""
    parts = []
    for name, frame in figures.tables.items():
        header = "", *(str(column).replace("_", " ") for column in frame.columns)
        body = table(name, header, (list(map(_cell, row)) for row in frame.itertuples()))
        parts += [tag("h2", name), tag("div", body, class_="scroll")]
    return parts


def _impacts(snapshot: Snapshot) -> Markup:
    figures = snapshot.figures
    rows = [
        (
            term,
            *(
                join([number(i.estimate, _DIGITS), tag("small", _between(i, 3), class_="under")])
                for i in kinds.values()
            ),
        )
        for term, kinds in figures.impacts.items()
    ]
    body = table("impacts", ("", "Direct", "Indirect", "Total"), rows) if rows else "None."
    footer = (
        "The mean change in y for one unit of a regressor in one region: there (direct), and "
        "summed over all the others (indirect). Impacts compare across Ws better than ρ does."
    )
    return join([_titled("Impacts, with 95% intervals", figures, body, footer), *_further(figures)])


def _tests(snapshot: Snapshot) -> Markup:
    figures = snapshot.figures
    rows = [
        (
            test.label,
            test.null,
            test.residuals,
            number(test.statistic, _DIGITS),
            p_value(test.p_value),
        )
        for test in figures.tests
    ]
    header = "", "Null", "Residuals of", "Statistic", "p"
    body = table("tests", header, rows) if rows else "No test is valid after this fit."
    return _titled("Residual tests", figures, body, "A small p speaks against the null.")


class Tables:
    def __init__(self, state: State) -> None:
        self._state = state
        self._panes = {draw: Live() for draw in (_coefficients, _impacts, _tests)}
        self.coefficients, self.impacts, self.tests = (
            card(pane, basis=420) for pane in self._panes.values()
        )
        state.watch(self._show, "snapshot")

    def _show(self) -> None:
        snapshot = self._state.snapshot
        for draw, pane in self._panes.items():
            pane.draw(draw(snapshot) if snapshot else tag("small", "No result yet."))
