"""The card for a panel: its coefficients over time, or the way to a model that has them."""

from collections.abc import Iterator

from markupsafe import Markup

from whichw.fitting import MODELS
from whichw.formatting import counted, number, p_statement, p_value
from whichw.options import Value

from ...components.html import Live, action, join, key, table, tag, title
from ...components.layout import card, row
from ...plots.coefficient_path import Span, course_chart, span_of
from ...state.request import SYMBOLS
from ...state.store import State
from .coefficient_paths import CoefficientPaths, courses_of

_BY_PERIOD = {"rho": "sur_lag", "lambda": "sur_error", None: "sur"}
_TOGETHER = {"rho": "panel_lag", "lambda": "panel_error", None: "panel"}
_REGIONS_A_PERIOD = 5  # with fewer, the covariances between periods are poorly known
_MOST_CHARTS = 15
_ROW_WIDTH, _IN_A_ROW = 1000, 5


def _table(courses: CoefficientPaths) -> Markup:
    rows = [
        (name, number(value, 4), *((number(error, 4), p_value(p)) if error >= 0 else ("held", "")))
        for name, (value, error, p) in courses.rows.items()
    ]
    body = table("every coefficient", ("", "Estimate", "Std. error", "p"), rows)
    return join([tag("h2", "Every coefficient"), tag("div", body, class_="every")])


class PeriodsCard:
    def __init__(self, state: State) -> None:
        self._state, self._body = state, Live(self._act)
        self.view = row(card(self._body, basis=900))
        self._spans: dict[str, Span] = {}
        self._lists_all = False
        self._drawn: object = None
        state.watch(self._show, "snapshot", "settings", "dragging")

    def _act(self, name: str) -> None:
        state, dataset = self._state, self._state.dataset
        if name == "list":
            self._lists_all = not self._lists_all
            self._show()
            return
        parameter, model = MODELS[state.settings.model].parameter, state.settings.model
        options: tuple[tuple[str, Value], ...] = ()
        if name == "each":
            model = _BY_PERIOD[parameter]
            if len(dataset.ids) < _REGIONS_A_PERIOD * len(dataset.periods):
                options = (("errors", "independent"),)
        else:
            model = f"panel_{model}" if f"panel_{model}" in MODELS else _TOGETHER[parameter]
        state.change(model=model, method="ml", options=options)

    def _show(self) -> None:
        state, snapshot = self._state, self._state.snapshot
        drawn = snapshot, state.dataset, state.settings.model, state.dragging, self._lists_all
        if drawn == self._drawn:
            return
        self._drawn, self.view.visible = drawn, len(state.dataset.periods) > 1
        if snapshot and (courses := courses_of(snapshot.fit)):
            self._body.draw(*self._charts(courses))
        else:
            self._body.draw(self._offers() if self.view.visible else "")

    def _offers(self) -> Markup:
        state = self._state
        periods, parts = counted(len(state.dataset.periods), "period"), []
        if MODELS[state.settings.model].data == "panel":
            text = f"This model takes all {periods}. The map shows period {state.settings.period}."
        else:
            text = (
                f"This fit is of period {state.settings.period} alone, and the data have {periods}."
            )
            parts.append(action("Fit them all, with fixed effects", "all"))
        parts.append(
            action("Draw the coefficients over time", "each", "An equation for each period")
        )
        return tag("div", tag("span", text), *parts, class_="offers")

    def _charts(self, courses: CoefficientPaths) -> Iterator[Markup]:
        state, is_time = self._state, courses.axis == "period"
        keys = [key("band", "95% interval")]
        if is_time:
            keys.append(key("dot here", f"{state.settings.period}, on the map"))
        means = f"Elsewhere this page shows their means over the {courses.axis}s."
        yield title(f"Coefficients {'over time' if is_time else 'by region'}", *keys, means)
        charts, width = [], _ROW_WIDTH // min(len(courses.by_term), _IN_A_ROW)
        for term, course in list(courses.by_term.items())[:_MOST_CHARTS]:
            if not (state.dragging and term in self._spans):  # held, so that change shows
                self._spans[term] = span_of(course)
            verdict = ""
            if (p := course.p_equal) is not None:
                verdict = f"{'differs' if p < 0.05 else 'could be equal'} ({p_statement(p)})"
            caption = tag("div", tag("b", SYMBOLS.get(term, term)), verdict, class_="caption")
            chart = course_chart(
                course, courses.labels, self._spans[term], is_time, state.settings.period, width
            )
            charts.append(tag("div", caption, chart, data_course=term))
        yield tag("div", *charts, class_="courses")
        label = (
            "Hide the list" if self._lists_all else f"List all {len(courses.rows):,} coefficients"
        )
        yield tag("div", action(label, "list"), class_="offers")
        if self._lists_all:
            yield _table(courses)
