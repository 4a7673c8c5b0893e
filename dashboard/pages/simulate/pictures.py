"""The cards that draw a simulation: its curves, its heat map, and one point's distributions."""

from collections.abc import Iterable

import numpy as np
import panel as pn
from markupsafe import Markup

from whichw.experiments import AXES

from ...components.html import Live, key, ramp, tag, title
from ...components.layout import bar, card, plot_pane
from ...components.widgets import fill, menu, select
from ...plots.errors import HEIGHT, PALETTE, Distributions, ErrorCurves, HeatMap, colour_of
from ...state.store import State
from . import work as words
from .shown import Shown, show
from .work import Overview

_MOST_OUTLINES = 4
_STEPS = (
    "The truth is known: by default your fit, with your map and X.",
    "Many new outcomes are drawn from it.",
    "Each is estimated again under a W that is partly or wholly wrong.",
    "The curves show how far the estimates then fall from the truth.",
)


def _numbers(overview: Overview, estimators: Iterable[str]) -> dict[int, str]:
    """An estimator keeps its colour, whichever others are on show."""
    return {overview.design.estimators.index(e): words.estimator_label(e) for e in estimators}


def _keys(names: dict[int, str]) -> list[Markup]:
    return [key("dot", name, colour_of(number)) for number, name in names.items()]


def _axis_title(axis: str) -> str:
    return "" if axis == "case" else AXES[axis].label


class CurveCard:
    def __init__(self, state: State) -> None:
        self._state = state
        self._overview: Overview | None = None
        self._quantity = select(
            "Show", "Impacts mean the same under every W, and ρ does not.",
            lambda name: show(state, quantity=name),
        )  # fmt: skip
        self._measure = select(
            "Measure", "Half the samples miss by more than the median error.",
            lambda name: show(state, measure=name),
        )  # fmt: skip
        self._plot, self._legend = ErrorCurves(self._pick), Live()
        self._drawn = [
            bar(self._quantity.widget, self._measure.widget),
            plot_pane(self._plot.figure),
            self._legend,
        ]
        steps = tag("ol", *(tag("li", step) for step in _STEPS))
        self._empty = [Live().draw(tag("div", tag("h2", "How it works"), steps, class_="how"))]
        self.card = card(*self._empty, basis=600)
        self.card.min_height = HEIGHT + 90

    def _pick(self, place: int, curve: int) -> None:
        if overview := self._overview:
            estimators = overview.estimators_of(Shown.of(self._state, overview).quantity)
            at = {f"at {axis}": place for axis in list(overview.axes)[:1]}
            show(self._state, estimator=estimators[curve], **at)

    def draw(self, overview: Overview | None, shown: Shown | None) -> None:
        self._overview = overview
        fill(self.card, self._drawn if overview else self._empty)
        if overview is None or shown is None:
            return
        quantity, measure, _, place = shown
        labels = {name: words.quantity_label(name) for name in overview.quantities}
        self._quantity.show(quantity, options=menu(labels))
        measures = {m: words.measure_label(quantity, m) for m in overview.measures_of(quantity)}
        self._measure.show(measure, options=menu(measures))
        names = _numbers(overview, overview.estimators_of(quantity))
        values, errors = (overview.grid(quantity, column) for column in (measure, f"{measure}_se"))
        if len(place) == 2:
            values, errors = values[:, place[1]], errors[:, place[1]]
        axis, steps = next(iter(overview.axes.items()), ("case", [""]))
        is_share = words.is_share(quantity, measure)
        self._plot.label(steps, _axis_title(axis), measures[measure], is_share)
        aim = {"coverage": 0.95, "mean": None, "median": None}.get(measure, 0.0)
        self._plot.draw(np.atleast_2d(values), np.atleast_2d(errors), names, axis != "case", aim)
        self._plot.mark(place[0] if place else 0)
        detail = [f"For {overview.where(place, 1)}."] * (len(place) == 2)
        if not np.isnan(errors).all():
            detail.append(f"{'Whiskers' if axis == 'case' else 'Bands'}: 95% Monte Carlo error.")
        hint = tag("small", " ".join([*detail, "Click a point."]))
        self._legend.draw(tag("div", *_keys(names), hint, class_="legend"))


class HeatCard:
    def __init__(self, state: State) -> None:
        self._state = state
        self._axes: list[str] = []
        self._title, self._plot = Live(), HeatMap(self._pick)
        self.card = card(self._title, plot_pane(self._plot.figure), basis=840)

    def _pick(self, *place: int) -> None:
        show(self._state, **{f"at {axis}": at for axis, at in zip(self._axes, place, strict=True)})

    def draw(self, overview: Overview, shown: Shown) -> None:
        quantity, measure, estimator, place = shown
        self._axes = list(overview.axes)
        values = overview.grid(quantity, measure)[
            ..., overview.estimators_of(quantity).index(estimator)
        ]
        texts = [words.in_words(value, quantity, measure, "") for value in values.ravel()]
        titles = {_axis_title(axis): steps for axis, steps in overview.axes.items()}
        self._plot.draw(values, texts, titles, place)
        known = np.sort(values[~np.isnan(values)])
        ends = [words.in_words(value, quantity, measure) for value in (*known[:1], *known[-1:])]
        heading = f"{words.quantity_label(quantity)}: {words.estimator_label(estimator)}"
        scale = ramp(ends[0], PALETTE, ends[1]) if ends else ""
        label = tag("span", words.measure_label(quantity, measure))
        self._title.draw(title(heading, label, scale, "Click a cell for its curves."))


class DistributionCard:
    def __init__(self, state: State) -> None:
        self._state = state
        self._axes: list[str] = []
        self._estimator = select(
            "Samples of", "Whose estimates are filled in.", lambda name: show(state, estimator=name)
        )
        self._place = select(
            "At", "A point of the sweep. A click on a curve picks one too.", self._go
        )
        self._plot, self._legend = Distributions(), Live()
        controls = bar(self._estimator.widget, self._place.widget)
        self.card: pn.Column = card(controls, plot_pane(self._plot.figure), self._legend, basis=400)

    def _go(self, text: str) -> None:
        place = zip(self._axes, text.split(), strict=True)
        show(self._state, **{f"at {axis}": int(at) for axis, at in place})

    def draw(self, overview: Overview, shown: Shown) -> None:
        quantity, _, estimator, place = shown
        self._axes, offered = list(overview.axes), overview.estimators_of(quantity)
        self._estimator.show(
            estimator, options=menu({e: words.estimator_label(e) for e in offered})
        )
        points = np.ndindex(*map(len, overview.axes.values()))
        places = {" ".join(map(str, at)): overview.where(at) or "The one point" for at in points}
        self._place.show(" ".join(map(str, place)), options=menu(places))
        drawn = list(
            dict.fromkeys([estimator, *(offered if len(offered) <= _MOST_OUTLINES else ())])
        )
        truth = float(overview.grid(quantity, "truth")[place][0])
        found = words.histogram(
            [overview.draws(quantity, each, place) for each in drawn], truth, are_equal=False
        )
        names = _numbers(overview, drawn)
        self._plot.draw(found, list(names), truth, words.quantity_label(quantity))
        keys = _keys(names) + [key("dashed", "Truth")] * (not np.isnan(truth))
        rest = f"{found.outside:,} off the scale" if found.outside else ""
        self._legend.draw(tag("div", *keys, tag("small", rest), class_="legend"))
