"""The numbers in full: coefficients, measures of fit and impacts."""

import math

from markupsafe import Markup

from whichw.fitting import MODELS, estimator_for, title_of
from whichw.formatting import fixed, number, p_value

from ...components.html import Live, join, table, tag
from ...components.layout import card
from ...state.request import Figures, Interval
from ...state.store import State
from .snapshot import Snapshot

_DIGITS = 4
_HEADINGS = {"std_error": "Std. error", "p_value": "p"}
_WIDEST = 6  # columns of a further table
_MEASURES = {
    "r2": "R², var(ŷ)/var(y)",
    "adjusted_r2": "Adjusted R²",
    "squared_correlation": "Squared correlation",
    "buse_r2": "Buse's R²",
    "mse": "Mean squared error",
    "mape": "MAPE, %",
}
_CRITERIA = {"aic": "AIC", "bic": "Schwarz (BIC)", "hannan_quinn": "Hannan-Quinn"}


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return number(value, _DIGITS) if math.isfinite(value) else ""


def _between(interval: Interval, digits: int = _DIGITS) -> str:
    if math.isnan(interval.lower):
        return ""
    return f"{number(interval.lower, digits)} to {number(interval.upper, digits)}"


def _titled(title: str, figures: Figures, body: object, *footer: str) -> Markup:
    means = (
        ", means over the equations" if title == "Coefficients" else ", at the mean coefficients"
    )
    heading = tag(
        "h2",
        title,
        means * figures.are_means,
        " (preview)" * figures.is_preview,
    )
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
    if snapshot.question.method == "bayes":
        header = "", "Mean", "Std. dev.", "95% credible", "2 × tail"
    body = _titled("Coefficients", figures, table("coefficients", header, rows), footer)
    return join([body, _measures(figures)])


def _measures(figures: Figures) -> Markup:
    rows = [
        (
            label,
            fixed(figures.measures[name], 2)
            if name in _CRITERIA
            else _cell(figures.measures[name]),
        )
        for name, label in (_MEASURES | _CRITERIA).items()
        if name in figures.measures
    ]
    half = (len(rows) + 1) // 2
    halves = table("measures", (), rows[:half]), table("more measures", (), rows[half:])
    return join([tag("h2", "Measures of fit"), tag("div", *halves, class_="measures")])


def _words(name: str) -> str:
    return name[:1].upper() * name[:1].isascii() + name[name[:1].isascii() :].replace("_", " ")


def _further(figures: Figures) -> list[Markup]:
    """The tables that only some models have."""
    parts = []
    for name, frame in figures.tables.items():
        if frame.shape[1] > _WIDEST:
            parts += [tag("h2", name), tag("small", "Too wide to show. It is in fit.tables.")]
            continue
        header = "", *(_HEADINGS.get(column) or _words(str(column)) for column in frame.columns)
        body = table(name, header, (list(map(_cell, row)) for row in frame.itertuples()))
        parts += [tag("h2", name), tag("div", body, class_="scroll short")]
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


class Tables:
    def __init__(self, state: State) -> None:
        self._state = state
        self._panes = {draw: Live() for draw in (_coefficients, _impacts)}
        self.coefficients, self.impacts = (card(pane, basis=420) for pane in self._panes.values())
        state.watch(self._show, "snapshot")

    def _show(self) -> None:
        snapshot = self._state.snapshot
        for draw, pane in self._panes.items():
            pane.draw(draw(snapshot) if snapshot else tag("small", "No result yet."))
