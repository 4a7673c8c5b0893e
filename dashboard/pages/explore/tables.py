"""The numbers in full: coefficients, measures of fit and impacts."""

import math
from functools import partial

import pandas as pd
from markupsafe import Markup

import whichw as ww
from whichw.fitting import Interval, equation_of, title_of
from whichw.formatting import fixed, number, p_statement, p_value
from whichw.labels import Labels

from ...components.html import Live, join, table, tag
from ...components.layout import card
from ...components.view import Export
from ...state.store import State
from .card import NO_RESULT, FitCard, on_refit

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
_ABOUT_IMPACTS = (
    "The mean change in y for one unit of a regressor in one region: there (direct), and summed "
    "over all the others (indirect). Impacts compare across Ws better than ρ does."
)


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return number(value, _DIGITS) if math.isfinite(value) else ""


def _p_cell(p: float) -> str:
    return "" if math.isnan(p) else p_value(p)


def _between(interval: Interval, digits: int = _DIGITS) -> str:
    if math.isnan(interval.lower):
        return ""
    return f"{number(interval.lower, digits)} to {number(interval.upper, digits)}"


def _section(title: str, of_means: str, fit: ww.Fit, body: object, footer: str) -> Markup:
    """Frame a table. ``of_means`` ends the title if the coefficients differ by equation."""
    means, preview = "" if fit.overall is fit else of_means, " (preview)" if fit.is_preview else ""
    heading = tag("h2", title, means, preview)
    return join([heading, tag("div", body, class_="scroll"), tag("small", footer)])


def _coefficients(fit: ww.Fit, labels: Labels) -> Markup:
    overall = fit.overall
    rows = [
        (labels(name), _cell(b), _cell(error), _between(Interval(b, *ends)), _p_cell(p))
        for name, (b, error, p, *ends) in zip(
            overall.estimate.names, overall.coefficient_array.tolist(), strict=True
        )
    ]
    header = "", "Estimate", "Std. error", "95% interval", "p"
    if fit.method == "bayes":
        header = "", "Mean", "Std. dev.", "95% credible", "2 × tail"
    size = f"{len(fit.weights.rows):,} regions"
    if periods := len(fit.periods):
        size += f" in {periods} periods{', with gaps' if fit.problem.has_gaps else ''}"
    equation, method = equation_of(fit.model, fit.options), title_of(fit.estimator).words
    footer = f"{equation}, by {method}, on {size}. {fit.covariance_in_words}".strip()
    body = table("coefficients", header, rows)
    return _section("Coefficients", ", means over the equations", fit, body, footer)


def _measures(fit: ww.Fit) -> Markup:
    values = fit.measure_values
    rows = [(label, _cell(values[name])) for name, label in _MEASURES.items() if name in values]
    rows += [(label, fixed(values[name], 2)) for name, label in _CRITERIA.items() if name in values]
    half = (len(rows) + 1) // 2
    halves = table("measures", (), rows[:half]), table("more measures", (), rows[half:])
    return join([tag("h2", "Measures of fit"), tag("div", *halves, class_="measures")])


def _impacts(fit: ww.Fit, labels: Labels) -> Markup:
    cells: dict[str, list[Markup]] = {}
    found = fit.impact_rows
    for (term, _), (b, error, p, *ends) in zip(found.index, found.to_numpy().tolist(), strict=True):
        lines = [_between(Interval(b, *ends), 3)]
        lines += [] if math.isnan(p) else [f"SE {number(error)}, {p_statement(p)}"]
        under = (tag("small", line, class_="under") for line in lines)
        cells.setdefault(term, []).append(join([number(b, _DIGITS), *under]))
    rows = [(labels(term), *row) for term, row in cells.items()]
    body = table("impacts", ("", "Direct", "Indirect", "Total"), rows) if rows else "None."
    title = "Impacts, with 95% intervals and standard errors"
    return _section(title, ", at the mean coefficients", fit, body, _ABOUT_IMPACTS)


def _impacts_frame(fit: ww.Fit) -> pd.DataFrame:
    columns = [*Interval._fields, "std_error", "p_value"]
    return fit.impact_rows[columns].rename_axis(["term", "kind"]).reset_index()


def _heading(column: str) -> str:
    """Turn a column's name into a heading. A Greek letter keeps its case."""
    words = _HEADINGS.get(column) or column.replace("_", " ")
    is_kept = column in _HEADINGS or not column[:1].isascii()
    return words if is_kept else words[:1].upper() + words[1:]


def _further_table(name: str, frame: pd.DataFrame) -> Markup:
    if frame.shape[1] > _WIDEST:
        return join([tag("h2", name), tag("small", "Too wide to show. It is in fit.tables.")])
    header = "", *(_heading(str(column)) for column in frame.columns)
    body = table(name, header, (list(map(_cell, row)) for row in frame.itertuples()))
    return join([tag("h2", name), tag("div", body, class_="scroll short")])


class CoefficientsCard(FitCard):
    """The table of coefficients, and the measures of fit."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._body = Live()
        self.layout = card(self._body, basis=420)
        self._draw()

    @on_refit()
    def _draw(self) -> None:
        fit = self.fit
        self._body.draw(
            join([_coefficients(fit, self.labels), _measures(fit)]) if fit else NO_RESULT
        )

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        figure = partial(fit.plot, "estimates", labels=self.labels)
        return [
            Export("Coefficients", lambda: fit.overall.coefficients.rename_axis("term"), figure),
            Export("Measures of fit", lambda: fit.measures.rename_axis("measure").to_frame()),
        ]


class ImpactsCard(FitCard):
    """The table of impacts, and the further tables that only some models have."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._body = Live()
        self.layout = card(self._body, basis=420)
        self._draw()

    @on_refit()
    def _draw(self) -> None:
        if (fit := self.fit) is None:
            self._body.draw(NO_RESULT)
        else:
            self._body.draw(
                _impacts(fit, self.labels), *(_further_table(*each) for each in fit.tables.items())
            )

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        exports = [Export(name, frame.copy) for name, frame in fit.tables.items()]
        if fit.changes:
            frame = partial(_impacts_frame, fit)
            exports.insert(
                0, Export("Impacts", frame, partial(fit.plot, "impacts", labels=self.labels))
            )
        return exports
