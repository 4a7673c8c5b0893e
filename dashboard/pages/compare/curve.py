"""The specification curve: one estimate under every W."""

from functools import partial
from typing import Any

import param

import whichw as ww
from whichw.fitting import MODELS, why_not_compared
from whichw.selection import MEASURES, SYMBOLS

from ...components.embedded_chart import EmbeddedChart
from ...components.html import Live, tag
from ...components.layout import bar, card
from ...components.view import Export
from ...components.widgets import menu, multi_select, select
from ...state.store import State
from .card import CompareCard
from .choices import act, chosen_curve, use_button


class CurveCard(CompareCard):
    """The curve, with the menus of the estimate and of further models. A click picks a W."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._measure = select(
            "Estimate under every W",
            "An impact or a coefficient. The indirect impact is the spillover to other regions.",
            lambda measure: state.change(compared=measure),
        )
        self._models = multi_select(
            "Also fit the models",
            "Each is fitted under every W, beside the model in the sidebar.",
            lambda models: state.change(more_models=tuple(models)),
        )
        self._figure = EmbeddedChart("specification", self._pick, is_main=True)
        self._hint = Live(partial(act, state))
        self._curve: Any = None
        self._picked_model = ""
        self._show_models()
        controls = bar(self._measure.widget, self._models.widget)
        self.layout = card(controls, self._figure, self._hint, basis=600)

    def _pick(self, x: float, _: float) -> None:
        if self._curve is not None and round(x) in self._curve.index:
            self._picked_model = self._curve.model[round(x)]
            self.state.change(picked=self._curve.weights[round(x)])
            self._draw()  # the same W may have been picked under another model

    @param.depends("state.model", "state.more_models", watch=True)
    def _show_models(self) -> None:
        settings = self.state.settings
        others = {
            name: model.label
            for name, model in MODELS.items()
            if name != settings.model and not why_not_compared(name, settings.model)
        }
        self._models.show([m for m in settings.more_models if m in others], options=menu(others))

    @param.depends("comparison", "state.compared", "state.picked", "state.labels", watch=True)
    def _draw(self) -> None:
        found, picked = self.comparison, self.state.settings.picked
        self._curve = curve = chosen_curve(self.state, found, self.derived) if found else None
        if found is None or curve is None:
            self._figure.clear()
            self._hint.draw()
            return
        term, measure, labels = curve.term[0], curve.kind[0], self.state.settings.labels
        options = self.derived.get(("menu", term, labels), lambda: self._estimates(found, term))
        self._measure.show(f"{measure}:{term}", options=dict(options))
        drawn = {"term": term, "measure": measure, "current": self.current, "marked": picked}
        plot = partial(found.plot, labels=self.labels, **drawn)
        self._figure.draw(self.derived, (labels, *drawn.values()), plot)
        hint = tag("small", "Lines: 95% intervals. Click a W to use it.")
        if picked in set(curve.weights):
            is_fitted = self._picked_model in set(curve.model[curve.weights == picked])
            model = self.other_model(self._picked_model) if is_fitted else ""
            named = f", {MODELS[model].label.lower()} " if model else " "
            hint = tag("span", tag("code", picked), named, use_button(picked, model=model))
        self._hint.draw(tag("div", hint, class_="legend", data_curve_legend=""))

    def _estimates(self, found: ww.Comparison, shown: str) -> dict[str, Any]:
        """Make the menu of the estimates, which always has the term on show."""
        offered = found.estimates[["kind", "term"]].drop_duplicates().to_numpy().tolist()
        labels = {
            f"{kind}:{term}": SYMBOLS.get(term) or f"{kind.capitalize()}: {self.labels(term)}"
            for kind, term in sorted(offered, key=lambda pair: MEASURES.index(pair[0]))
            if kind == "coefficient" or found.row_for(term) == term or term == shown
        }
        return menu(labels)

    def exports(self) -> list[Export]:
        """Offer the curve on show, and its estimates."""
        curve, figure = self._curve, self._figure.make_figure
        return [Export("Specification curve", curve.copy, figure)] if figure else []
