"""The sentence that opens the page, or the message that takes its place, and the fit's status."""

import math

from markupsafe import Markup

from whichw._live.figures import Figures, Interval
from whichw.phrases import number, p_statement

from ..markup import Live, action, join, tag
from ..state import State
from .layout import bar
from .notes import act_on_offer, notes_of, snap_offer
from .status import notes_link, status

_VARIATION = {  # by test: what it means to keep its null, and to reject it
    "chow_wald": ("the regimes could share their coefficients", "the regimes' coefficients differ"),
    "expansion": ("the slopes could be the same everywhere", "the slopes drift across the map"),
}


def _holds_zero(interval: Interval) -> bool:
    return interval.lower <= 0 <= interval.upper


def _dependence(figures: Figures) -> Markup:
    if "Rounds" in figures.tables:
        before, after = (tag("b", f"{number(e)}%") for e in figures.tables["Rounds"]["MAPE_%"])
        return join(["the filter takes the mean percentage error from ", before, " to ", after])
    if figures.spatial is None:
        moran = next((test for test in figures.tests if test.name == "moran"), None)
        if moran is None:
            return Markup("the model has no spatial parameter")
        finding = (
            "still show a spatial pattern" if moran.p_value < 0.05 else "show no clear pattern"
        )
        figure = tag("b", f"Moran's I = {number(moran.statistic)}")
        return join([f"the residuals {finding} (", figure, f", {p_statement(moran.p_value)})"])
    symbol, interval = figures.spatial
    if math.isnan(interval.lower):
        return join([tag("b", f"{symbol} = {number(interval.estimate)}"), " has no interval"])
    subject = figures.outcome if symbol.startswith("ρ") else "their errors"
    finding = f"neighbours {'are alike' if interval.estimate > 0 else 'contrast'} in {subject}"
    if _holds_zero(interval):
        finding = "the data cannot tell whether neighbours matter"
    return join([finding, " (", tag("b", f"{symbol} = {number(interval.estimate)}"), ")"])


def sentence(figures: Figures, term: str | None) -> Markup:
    parts: list[object] = [
        "Under this W, ",
        "on average over the equations, " * figures.are_means,
        _dependence(figures),
    ]
    p_values = {test.name: test.p_value for test in figures.tests}
    for name, findings in _VARIATION.items():
        if name in p_values:
            finding = findings[p_values[name] < 0.05]
            return join([*parts, f", and {finding} (", tag("b", p_statement(p_values[name])), ")."])
    if figures.impacts:
        term = term if term in figures.impacts else next(iter(figures.impacts))
        direct, indirect = (figures.impacts[term][kind] for kind in ("direct", "indirect"))
        parts += [
            f", and one unit more {term} goes with a change in {figures.outcome} of ",
            tag("b", number(direct.estimate)),
            " in the region itself" + " (could be 0)" * _holds_zero(direct),
        ]
        if indirect.lower != indirect.upper:
            parts += [
                " and ",
                tag("b", number(indirect.estimate)),
                " across the others" + " (could be 0)" * _holds_zero(indirect),
            ]
    return join([*parts, "."])


class Headline:
    def __init__(self, state: State) -> None:
        self._state = state
        self._sentence = Live(lambda name: act_on_offer(state, name))
        self._status = Live(self._act, sizing_mode=None, width=150)
        self.view = bar(self._sentence, self._status)
        names = "settings", "snapshot", "problem", "refusal", "activity", "dragging"
        state.watch(self._show, *names)

    def _act(self, name: str) -> None:
        (self._state.stop if name == "stop" else self._state.refit)()

    def _show(self) -> None:
        state = self._state
        if message := state.refusal or state.problem:
            self._sentence.draw(
                tag("p", message, " ", snap_offer(state), class_="headline problem", role="alert")
            )
        elif state.snapshot is None:
            self._sentence.draw(tag("p", "Fitting the model…", class_="headline"))
        else:
            text = sentence(state.snapshot.figures, state.settings.measure.partition(":")[2])
            self._sentence.draw(tag("p", text, class_="headline"))
        kind, label, detail = self._standing()
        self._status.draw(status(kind, label, detail))

    def _standing(self) -> tuple[str, str, list[object]]:
        state, snapshot = self._state, self._state.snapshot
        busy: list[object] = (
            [f"{state.activity} ", action("Stop", "stop")] if state.activity else []
        )
        if state.is_opening:
            return "stale", "Working…", busy
        if state.problem:
            return "problem", "Last good result" if snapshot else "No result", []
        if snapshot and snapshot.figures.is_preview and (state.dragging or state.is_current):
            idle = "Exact on release" if state.dragging else action("Fit exactly", "refit")
            return "preview", "Preview", busy or [idle]
        if not state.is_current:
            return "stale", "Updating…", []
        return "exact", "Exact fit", notes_link(len(notes_of(state)))
