"""The sentence that opens the Explore page, and how its fit stands."""

import math

from markupsafe import Markup

from whichw.fitting import methods_of, title_of
from whichw.formatting import number, p_statement

from ...components.headline import STOP, Headline, Status, notes_link
from ...components.html import action, join, tag
from ...state.request import Figures, Interval
from ...state.store import State
from .notes import act_on_offer, notes_of, snap_offer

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


class FitHeadline(Headline):
    def __init__(self, state: State) -> None:
        super().__init__(state, self._take)
        state.watch(
            self._draw,
            "settings",
            "snapshot",
            "problem",
            "rejected",
            "activity",
            "is_loading",
            "dragging",
        )

    def _take(self, name: str) -> None:
        state, (verb, _, method) = self._state, name.partition(":")
        if verb == "method" and method in methods_of(state.settings.model):
            state.change(method=method, options=())
        elif verb in ("stop", "refit"):
            (state.stop if verb == "stop" else state.refit)()
        else:
            act_on_offer(state, name)

    def _draw(self) -> None:
        state, snapshot = self._state, self._state.snapshot
        text: object = "Building W, and fitting the model…"
        if snapshot:
            text = sentence(snapshot.figures, state.settings.measure.partition(":")[2])
        offers = [snap_offer(state)] if state.rejected or state.problem else []
        if state.problem and state.dataset.is_large:
            offers += _quicker_methods(state)
        self.show(text, self._standing(), state.problem, offers)

    def _standing(self) -> Status:
        state, snapshot = self._state, self._state.snapshot
        if state.problem:
            return Status("problem", "Last good result" if snapshot else "No result")
        if snapshot and snapshot.figures.is_preview and (state.dragging or state.is_current):
            idle = "Exact on release" if state.dragging else action("Fit exactly", "refit")
            return Status(
                "preview", "Preview", [f"{state.activity} ", STOP] if state.activity else [idle]
            )
        if not state.is_current:
            return Status("stale", "Updating…")
        if snapshot and snapshot.figures.is_sampled:
            return Status("sampled", "Approximate", notes_link(len(notes_of(state))))
        return Status("exact", "Exact fit", notes_link(len(notes_of(state))))


def _quicker_methods(state: State) -> list[Markup]:
    """Those that need no log-determinant."""
    return [
        action(f"Fit by {title_of(estimator).label}", f"method:{name}")
        for name, estimator in methods_of(state.settings.model).items()
        if name in ("iv", "gmm") and name != state.settings.method
    ]
