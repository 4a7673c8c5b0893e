"""How an estimate changes over the whole range of the slider last touched."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import param

import whichw as ww
from whichw import plotting
from whichw.fitting import MODELS, Interval, methods_of
from whichw.weighting import WeightParameter, parse_recipe

from ...components.html import Live, action, tag
from ...components.layout import bar, card, plot_pane
from ...components.view import Export
from ...components.widgets import menu, select
from ...jobs import Job
from ...plots.curve import CurvePlot
from ...sidebar.weight_parameters import sliders_of, ticks
from ...sidebar.weights import unit_of
from ...state.request import FitRequest
from ...state.store import State
from ...tasks import Task
from .card import FitCard, on_refit

_WITHOUT_W = ("ols", "random_coefficients", "regimes", "expansion", "panel", "sur")
_MOST_POINTS, _MOST_ON_A_LARGE_MAP = 25, 9


@dataclass(frozen=True, slots=True)
class SweepRequest:
    """The sidebar's fit, to be repeated at several values of one parameter of W."""

    base: FitRequest
    parameter: WeightParameter
    values: tuple[float, ...]


class SweepPoint(NamedTuple):
    """What a curve needs of one fit. The fit is let go, as its W may be large."""

    measures: dict[str, Interval]
    sample_hash: int
    is_preview: bool


Sweep = dict[float, SweepPoint | None]
"""The values that are done, with None where the model cannot be fitted."""


def measures_of(fit: ww.Fit) -> dict[str, Interval]:
    """Give all that a curve can follow, by the values of the setting ``measure``."""
    found = {f"{kind}:{term}": interval for (kind, term), interval in fit.intervals.items()}
    points = {name: fit.measure_values.get(name) for name in ("loglik", "mape")}
    if fit.spatial and math.isnan(fit.spatial[1].lower):
        points["spatial"] = fit.spatial[1].estimate
    elif fit.spatial:
        found["spatial"] = fit.spatial[1]
    return found | {name: Interval(y, y, y) for name, y in points.items() if y is not None}


def sweep(request: SweepRequest, job: Job) -> Sweep:
    """Preview the fit at each value, from coarse to fine, so that the curve's shape shows early."""
    points: Sweep = job.result or {}
    recipe, values = parse_recipe(request.base.recipe), request.values
    # Steps of 8, then 4, 2 and 1. The first value is often the widest W, so it comes late.
    for place in sorted(range(len(values)), key=lambda i: -min(i & -i or 4, 8)):
        if values[place] in points:
            continue
        if not job.report(len(points) / len(values)):
            raise ww.Cancelled
        there = replace(request.base, recipe=str(request.parameter.set_in(recipe, values[place])))
        try:
            fit = there.fit(preview=True, progress=lambda _: job.report(job.share))
            point = SweepPoint(measures_of(fit), fit.sample_hash, fit.is_preview)
        except ww.InputError:
            point = None
        job.publish(points := points | {values[place]: point})
    return points


class SensitivityCard(FitCard):
    """The curve of one estimate along a slider's range, with a mark where the slider stands."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._task: Task[SweepRequest, Sweep] = Task(
            state, sweep, name="sweep", page="explore", is_long=True
        )
        self._task.param.watch(
            lambda *_: self._draw(), ["result", "is_current", "status", "activity"]
        )
        self._plots: dict[bool, CurvePlot] = {}
        self._pane, self._title = plot_pane(), Live(self._task.stop_or_resume)
        self._menu = select(
            "Curve of",
            "The figure to follow along the slider last touched.",
            lambda measure: state.change(measure=measure),
            sizing_mode=None,
            width=150,
            margin=(4, 0, 0, 4),
        )
        self.layout = card(bar(self._title, self._menu.widget), self._pane, basis=360)
        self._update()

    @param.depends("state.request", "state.slider", watch=True)
    def _follow_sidebar(self) -> None:
        if self.is_on_show and self._submit():
            self._draw()

    @on_refit("state.fit.error", "state.measure")
    def _update(self) -> None:
        self._submit()  # the sidebar may have changed in the same batch
        self._draw()

    def _submit(self) -> bool:
        """Ask for the sweep of the slider last touched, and say whether that is a new request."""
        state, recipe, last = self.state, self.state.parsed_recipe, self._task.request
        sliders = {key: s for key, s in sliders_of(recipe).items() if not s.why_idle(recipe)}
        parameter = sliders.get(state.settings.slider) or next(reversed(sliders.values()), None)
        if parameter is None:
            self._task.cancel()
            return last is not None
        # The curve is the same wherever its own slider stands, so a drag leaves it in place.
        base = replace(state.request, recipe=str(parameter.set_in(recipe, 1)))
        if last and (last.base, last.parameter) == (base, parameter):
            return False
        stops = [t for t in ticks(state.dataset, recipe, parameter) if isinstance(t, int | float)]
        most = _MOST_ON_A_LARGE_MAP if state.dataset.is_large else _MOST_POINTS
        picks = np.linspace(0, len(stops) - 1, min(len(stops), most)).round().astype(int)
        self._task.submit(SweepRequest(base, parameter, tuple(stops[i] for i in picks)))
        return True

    @property
    def _points(self) -> Sweep:
        return self._task.result if self._task.result and self._task.is_current else {}

    def _choices(self) -> tuple[str, dict[str, str]]:
        """Give the measure on show, and the labels of all that are on offer."""
        settings, fit, labels = self.state.settings, self.fit, {}
        if fit and fit.spatial:
            labels["spatial"] = fit.spatial[0]
        elif parameter := MODELS[settings.model].parameter:
            labels["spatial"] = "ρ" if parameter == "rho" else "λ"
        if methods_of(settings.model)[settings.method].has_likelihood:
            labels["loglik"] = "Log-likelihood"
        for kind, term in fit.intervals if fit else ():
            if fit and kind != "coefficient" and term in fit.changes:
                labels[f"{kind}:{term}"] = f"{kind.capitalize()}: {self.labels(term)}"
        labels = labels or {"mape": "MAPE, %"}
        return settings.measure if settings.measure in labels else next(iter(labels)), labels

    def _curve(self, measure: str) -> dict[float, Interval | None]:
        return {
            x: point.measures.get(measure) if point else None for x, point in self._points.items()
        }

    def _labels(self, parameter: WeightParameter) -> tuple[str, str]:
        """Give the card's title and the label of its x axis."""
        name, unit = parameter.option.label, unit_of(self.state, parameter)
        return f"Sensitivity to {name[0].lower()}{name[1:]}", f"{name}, {unit}" if unit else name

    def _draw(self) -> None:
        if not self.is_on_show:
            return
        state, request, (measure, labels) = self.state, self._task.request, self._choices()
        self._menu.show(measure, options=menu(labels))
        self._pane.visible = request is not None
        if request is None:
            self._title.draw(tag("div", tag("h2", "This W has no slider to vary"), class_="title"))
            return
        parameter, (heading, axis) = request.parameter, self._labels(request.parameter)
        if (is_logarithmic := isinstance(parameter.option.slider, str)) not in self._plots:
            self._plots[is_logarithmic] = CurvePlot(is_logarithmic)
        plot = self._plots[is_logarithmic]
        value = parameter.value(state.parsed_recipe)
        here = [float(value)] if isinstance(value, int | float) else []
        plot.draw(self._curve(measure), [*request.values, *here] or [1], axis)
        now = measures_of(self.fit).get(measure) if self.fit and not state.fit.error else None
        plot.mark(here[0] if here else None, now.estimate if now else None)
        if self._pane.object is not plot.figure:
            self._pane.object = plot.figure
        share = len(self._points) / len(request.values) if request.values else 1.0
        detail = tag("small", *self._detail(measure, share), data_curve=f"{share:.0%}")
        self._title.draw(tag("div", tag("h2", heading), detail, class_="title"))

    def _detail(self, measure: str, share: float) -> list[object]:
        if share < 1 and self._task.status == "running":
            doing = self._task.activity or f"Filling in: {share:.0%}"
            return [f"{doing} ", action("Stop", "stop")]
        if share < 1:
            return [f"Stopped at {share:.0%} ", action("Go on", "resume")]
        fitted = [point for point in self._points.values() if point]
        if self.state.settings.model in _WITHOUT_W:
            return ["Flat, as this model does not use W."]
        if len({point.sample_hash for point in fitted}) > 1:
            return ["Not comparable: the regions differ."]
        words = ["From previews."] if any(point.is_preview for point in fitted) else []
        if missing := len(self._points) - len(fitted):
            words.append(f"No fit at {missing} values.")
        elif measure == "mape":
            words.append("Lower fits better.")
        elif measure != "loglik":
            words.append("Band: 95% interval.")
        return [" ".join(words) or "Higher fits better."]

    def exports(self) -> list[Export]:
        request, (measure, labels) = self._task.request, self._choices()
        rows = {x: interval for x, interval in self._curve(measure).items() if interval}
        if request is None or not rows:
            return []
        heading, axis = self._labels(request.parameter)
        table = pd.DataFrame(rows.values(), pd.Index(rows, name=axis)).sort_index()
        is_logarithmic = isinstance(request.parameter.option.slider, str)

        def figure() -> object:
            return plotting.interval_curve(table, heading, labels[measure], logx=is_logarithmic)

        return [Export(heading, table.copy, figure)]
