"""The card for a panel: its coefficients over time, or the way to a model that has them."""

from collections.abc import Iterator
from functools import partial

from markupsafe import Markup

import whichw as ww
from whichw.fitting import LEVEL, MODELS, CoefficientPaths, coefficient_paths
from whichw.formatting import counted, number, p_statement, p_value
from whichw.options import Value

from ...components.html import Live, action, join, key, table, tag, title
from ...components.layout import card, row
from ...components.view import Export, on_change
from ...plots.coefficient_path import Span, path_chart, span_of
from ...sidebar.model_options import carried_over
from ...state.store import State
from .card import FitCard

_BY_PERIOD = {"rho": "sur_lag", "lambda": "sur_error", None: "sur"}
_TOGETHER = {"rho": "panel_lag", "lambda": "panel_error", None: "panel"}
_REGIONS_A_PERIOD = 5  # with fewer, the covariances between periods are poorly known
_MOST_CHARTS = 15
_ROW_WIDTH, _IN_A_ROW = 1000, 5


def _table(fit: ww.Fit) -> Markup:
    rows = [
        (name, number(value, 4), *((number(error, 4), p_value(p)) if error >= 0 else ("held", "")))
        for name, value, error, p, *_ in fit.coefficients.itertuples()
    ]
    body = table("every coefficient", ("", "Estimate", "Std. error", "p"), rows)
    return join([tag("h2", "Every coefficient"), tag("div", body, class_="every")])


def _heading(paths: CoefficientPaths) -> str:
    return "Coefficients over time" if paths.axis == "period" else "Coefficients by region"


class PeriodsCard(FitCard):
    """A small chart of each coefficient by equation, or buttons that lead to such a model."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._body = Live(self._act)
        self.layout = row(card(self._body, basis=900))
        self._spans: dict[str, Span] = {}
        self._lists_all = False
        self._draw()

    def _act(self, name: str) -> None:
        state, dataset = self.state, self.state.dataset
        if name == "list":
            self._lists_all = not self._lists_all
            self._draw()
            return
        parameter, model = MODELS[state.settings.model].parameter, state.settings.model
        options: tuple[tuple[str, Value], ...] = ()
        if name == "each":
            model = _BY_PERIOD[parameter]
            if len(dataset.ids) < _REGIONS_A_PERIOD * len(dataset.periods):
                options = (("errors", "independent"),)
        else:
            model = f"panel_{model}" if f"panel_{model}" in MODELS else _TOGETHER[parameter]
            options = carried_over(state.settings.options, model, "ml")
        state.change(model=model, method="ml", options=options)

    @on_change("state.fit.result", "state.dataset", "state.model", "state.dragging")
    def _draw(self) -> None:
        self.layout.visible = len(self.state.dataset.periods) > 1
        if self.fit and (paths := coefficient_paths(self.fit)):
            self._body.draw(*self._charts(self.fit, paths))
        else:
            self._body.draw(self._offers() if self.layout.visible else "")

    def _offers(self) -> Markup:
        state = self.state
        periods, parts = counted(len(state.dataset.periods), "period"), []
        if MODELS[state.settings.model].data == "panel":
            first = (
                ", and starts from the first" if dict(state.settings.options).get("dynamic") else ""
            )
            text = f"This model takes all {periods}{first}. "
            text += f"The map shows period {state.settings.period}."
        else:
            text = (
                f"This fit is of period {state.settings.period} alone, and the data have {periods}."
            )
            parts.append(action("Fit them all, with fixed effects", "all"))
        parts.append(
            action("Draw the coefficients over time", "each", "An equation for each period")
        )
        return tag("div", tag("span", text), *parts, class_="offers")

    def _charts(self, fit: ww.Fit, paths: CoefficientPaths) -> Iterator[Markup]:
        state, is_time = self.state, paths.axis == "period"
        keys = [key("band", "95% interval")]
        if is_time:
            keys.append(key("dot here", f"{state.settings.period}, on the map"))
        means = f"Elsewhere this page shows their means over the {paths.axis}s."
        yield title(_heading(paths), *keys, means)
        charts, width = [], _ROW_WIDTH // min(len(paths.by_term), _IN_A_ROW)
        for term, path in list(paths.by_term.items())[:_MOST_CHARTS]:
            if not (state.dragging and term in self._spans):  # held, so that change shows
                self._spans[term] = span_of(path)
            verdict = ""
            if (p := path.p_equal) is not None:
                verdict = f"{'differs' if p < LEVEL else 'could be equal'} ({p_statement(p)})"
            caption = tag(
                "div",
                tag("b", fit.symbols.get(term) or self.labels(term)),
                verdict,
                class_="caption",
            )
            chart = path_chart(
                path, paths.labels, self._spans[term], is_time, state.settings.period, width
            )
            charts.append(tag("div", caption, chart, data_path=term))
        yield tag("div", *charts, class_="paths")
        label = f"List all {len(fit.estimate.names):,} coefficients"
        if self._lists_all:
            label = "Hide the list"
        yield tag("div", action(label, "list"), class_="offers")
        if self._lists_all:
            yield _table(fit)

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        if (paths := coefficient_paths(fit)) is None:
            return []
        figure = partial(fit.plot, "paths", labels=self.labels)
        return [Export(_heading(paths), lambda: fit.coefficients.rename_axis("term"), figure)]
