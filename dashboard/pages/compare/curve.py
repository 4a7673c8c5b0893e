"""The specification curve: one estimate under every W."""

from collections.abc import Sequence
from functools import partial

from whichw.fitting import MODELS, why_not_compared

from ...components.html import Live, key, tag
from ...components.layout import bar, card, plot_pane
from ...components.widgets import menu, multi_select, select
from ...plots.specification import SpecificationPlot
from ...state.store import State
from ...theme import BLUE, GREY, ORANGE
from .choices import act, measure_of, measures_of, use_button
from .work import Overview


class CurveCard:
    def __init__(self, state: State) -> None:
        self._state = state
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
        self._plot = SpecificationPlot(lambda recipe: state.change(picked=recipe))
        self._legend = Live(partial(act, state))
        controls = bar(self._measure.widget, self._models.widget)
        panes = map(plot_pane, self._plot.figures)
        self.card = card(controls, *panes, self._legend, basis=600)

    def draw(self, overview: Overview | None, models: Sequence[str]) -> None:
        settings = self._state.settings
        others = {
            name: m.label
            for name, m in MODELS.items()
            if name != settings.model and not why_not_compared(name, settings.model)
        }
        self._models.show([m for m in settings.more_models if m in others], options=menu(others))
        if overview is None or overview.estimates.empty:
            self._plot.draw(None, None, "", "")
            self._legend.draw()
            return
        term, kind = measure_of(self._state, overview)
        self._measure.show(f"{kind}:{term}", options=menu(measures_of(overview)))
        estimates = overview.estimates
        fits = estimates[(estimates.term == term) & (estimates.kind == kind)]
        fits = fits.merge(overview.table[["weights", "model", "family", "neighbours", "plausible"]])
        labels = {name: MODELS[name].label if len(models) > 1 else "" for name in MODELS}
        fits = fits.assign(model=fits.model.map(labels)).sort_values("estimate", kind="stable")
        average = None
        if kind in overview.impacts and term in overview.impacts.index:
            average = overview.impacts.loc[term, [kind, f"{kind}_lower", f"{kind}_upper"]].tolist()
        self._plot.draw(fits, average, settings.recipe, settings.picked)
        keys = [key("dot", "plausible", BLUE), key("dot", "not", GREY), key("dot", "yours", ORANGE)]
        keys += [key("band", "average over W")] * (average is not None)
        hint = tag(
            "small", "Lines: 95% intervals. Larger dots: more neighbours. Click one to use it."
        )
        if settings.picked in set(fits.weights):
            hint = tag("span", tag("code", settings.picked), " ", use_button(settings.picked))
        self._legend.draw(tag("div", *keys, hint, class_="legend", data_curve_legend=""))
