"""How a figure changes over the whole range of the slider last touched."""

import math
from dataclasses import replace
from functools import partial

from whichw.fitting import MODELS, methods_of

from ...components.html import Live, action, tag
from ...components.layout import bar, card, plot_pane
from ...components.widgets import menu, select
from ...plots.curve import CurvePlot
from ...runner import Runner
from ...sidebar import weight_parameters
from ...sidebar.weight_parameters import WeightParameter
from ...sidebar.weights import unit_of
from ...state.request import SYMBOLS, Figures, Interval
from ...state.store import State
from .sweep import Sweep

_WITHOUT_W = ("ols", "random_coefficients", "regimes", "expansion", "panel", "sur")


def _measured(figures: Figures | None, measure: str) -> Interval | None:
    if figures is None:
        return None
    if measure == "spatial":
        if figures.spatial and math.isnan(figures.spatial[1].lower):
            return Interval(*[figures.spatial[1].estimate] * 3)
        return figures.spatial[1] if figures.spatial else None
    if measure == "mape":
        return Interval(*[figures.measures["mape"]] * 3)
    if measure == "loglik":
        return None if figures.loglik is None else Interval(*[figures.loglik] * 3)
    kind, _, term = measure.partition(":")
    return figures.impacts.get(term, {}).get(kind)


class SensitivityCard:
    def __init__(self, state: State) -> None:
        self._state = state
        self._plots: dict[bool, CurvePlot] = {}
        self._pane = plot_pane()
        self._runner: Runner[Sweep] = Runner(state, "sweep", self._draw, asks_first=False)
        self._title = Live(self._runner.act)
        self._measure = select(
            "Curve of",
            "The figure to follow along the slider last touched.",
            lambda measure: state.change(measure=measure),
            sizing_mode=None,
            width=150,
            margin=(4, 0, 0, 4),
        )
        self.card = card(bar(self._title, self._measure.widget), self._pane, basis=360)
        state.watch(self._show, "settings", "snapshot")

    def _knob(self) -> WeightParameter | None:
        recipe = self._state.parsed_recipe
        sliders = {
            k: s for k, s in weight_parameters.sliders_of(recipe).items() if not s.why_idle(recipe)
        }
        return sliders.get(self._state.settings.slider) or next(reversed(sliders.values()), None)

    def _show(self) -> None:
        state, knob = self._state, self._knob()
        if knob is None:
            self._runner.rest()
        else:
            # The curve is the same wherever its own slider stands, so a drag leaves it in place.
            key = replace(state.request, recipe=str(knob.turned(state.parsed_recipe, 1))), knob
            ticks = partial(weight_parameters.ticks, state.dataset, state.parsed_recipe, knob)
            self._runner.want(key, lambda: Sweep(state.request, knob, ticks()))
        self._draw()

    def _measures(self) -> dict[str, str]:
        settings, snapshot = self._state.settings, self._state.snapshot
        measures = {}
        if snapshot and snapshot.figures.spatial:
            measures["spatial"] = snapshot.figures.spatial[0]
        elif parameter := MODELS[settings.model].parameter:
            measures["spatial"] = SYMBOLS[parameter]
        if methods_of(settings.model)[settings.method].has_likelihood:
            measures["loglik"] = "Log-likelihood"
        for term, kinds in snapshot.figures.impacts.items() if snapshot else ():
            measures |= {f"{kind}:{term}": f"{kind.capitalize()}: {term}" for kind in kinds}
        return measures or {"mape": "MAPE, %"}

    def _draw(self) -> None:
        state, sweep, measures = self._state, self._runner.work, self._measures()
        measure = state.settings.measure
        measure = measure if measure in measures else next(iter(measures))
        self._measure.show(measure, options=menu(measures))
        self._pane.visible = sweep is not None
        if sweep is None:
            self._title.draw(tag("div", tag("h2", "This W has no slider to vary"), class_="title"))
            return
        knob, points = sweep.knob, sweep.points
        if (is_logarithmic := isinstance(knob.option.slider, str)) not in self._plots:
            self._plots[is_logarithmic] = CurvePlot(is_logarithmic)
        plot = self._plots[is_logarithmic]
        value, shown = knob.value(state.parsed_recipe), state.snapshot
        here = float(value) if isinstance(value, int | float) else None
        label = ", ".join(filter(None, [knob.option.label, unit_of(state, knob)]))
        curve = {x: _measured(figures, measure) for x, figures in points.items()}
        plot.draw(curve, [*sweep.values, *([] if here is None else [here])] or [1], label)
        now = _measured(shown.figures, measure) if shown and not state.problem else None
        plot.mark(here, now.estimate if now else None)
        if self._pane.object is not plot.figure:
            self._pane.object = plot.figure
        name = knob.option.label[0].lower() + knob.option.label[1:]
        detail = tag("small", *self._detail(sweep, measure), data_curve=f"{sweep.share_done:.0%}")
        self._title.draw(tag("div", tag("h2", f"Sensitivity to {name}"), detail, class_="title"))

    def _detail(self, sweep: Sweep, measure: str) -> list[object]:
        if sweep.share_done < 1:
            if not self._runner.is_running:
                return [f"Stopped at {sweep.share_done:.0%} ", action("Go on", "resume")]
            return [f"Filling in: {sweep.share_done:.0%} ", action("Stop", "stop")]
        fits = [figures for figures in sweep.points.values() if figures]
        if self._state.settings.model in _WITHOUT_W:
            return ["Flat, as this model does not use W."]
        if len({figures.sample for figures in fits}) > 1:
            return ["Not comparable: the regions differ."]
        words = ["From previews."] * any(figures.is_preview for figures in fits)
        if missing := len(sweep.points) - len(fits):
            words.append(f"No fit at {missing} values.")
        elif measure == "mape":
            words.append("Lower fits better.")
        elif measure != "loglik":
            words.append("Band: 95% interval.")
        return [" ".join(words) or "Higher fits better."]
