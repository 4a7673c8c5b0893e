"""The sentence that opens the Explore page, and how its fit stands."""

import math
from contextlib import suppress

from markupsafe import Markup

import whichw as ww
from whichw.fitting import LEVEL, Interval, estimator_for, methods_of, title_of
from whichw.formatting import number, p_statement
from whichw.labels import NO_LABELS, Labels
from whichw.regions import factors_to_absorb, parse_formula

from ...components.headline import STOP, Headline, Status, notes_link
from ...components.html import action, join, tag
from ...components.view import on_change
from ...sidebar.model_options import carried_over, set_option
from ...state.store import State
from .card import FitCard
from .notes import act_on_offer, notes_of, snap_offer

_VARIATION = {  # by test: what it means to keep its null, and to reject it
    "chow_wald": ("the regimes could share their coefficients", "the regimes' coefficients differ"),
    "expansion": ("the slopes could be the same everywhere", "the slopes drift across the map"),
}


def _holds_zero(interval: Interval) -> bool:
    return interval.lower <= 0 <= interval.upper


def _dependence(fit: ww.Fit, labels: Labels) -> Markup:
    if (rounds := fit.estimate.tables.get("Rounds")) is not None:
        before, after = (tag("b", f"{number(error)}%") for error in rounds["MAPE_%"])
        return join(["the filter takes the mean percentage error from ", before, " to ", after])
    if fit.spatial is None:
        moran = next((test for test in fit.valid_tests if test.name == "moran"), None)
        if moran is None:
            return Markup("the model has no spatial parameter")
        is_clear = moran.p_value < LEVEL
        finding = "still show a spatial pattern" if is_clear else "show no clear pattern"
        figure = tag("b", f"Moran's I = {number(moran.statistic)}")
        return join([f"the residuals {finding} (", figure, f", {p_statement(moran.p_value)})"])
    symbol, interval = fit.spatial
    figure = tag("b", f"{symbol} = {number(interval.estimate)}")
    if math.isnan(interval.lower):
        return join([figure, " has no interval"])
    subject = labels(fit.outcome) if symbol.startswith("ρ") else "their errors"
    finding = f"neighbours {'are alike' if interval.estimate > 0 else 'contrast'} in {subject}"
    if _holds_zero(interval):
        finding = "the data cannot tell whether neighbours matter"
    return join([finding, " (", figure, ")"])


def _impact(interval: Interval, where: str) -> Markup:
    doubt = " (could be 0)" if _holds_zero(interval) else ""
    return join([tag("b", number(interval.estimate)), f" {where}{doubt}"])


def sentence(fit: ww.Fit, term: str, labels: Labels = NO_LABELS) -> Markup:
    """Sum a fit up: its spatial dependence, and the impacts of ``term`` or else of the first."""
    means = "" if fit.overall is fit else "on average over the equations, "
    parts: list[object] = ["Under this W, ", means, _dependence(fit, labels)]
    p_values = {test.name: test.p_value for test in fit.valid_tests}
    for name, findings in _VARIATION.items():
        if name in p_values:
            finding = findings[p_values[name] < LEVEL]
            return join([*parts, f", and {finding} (", tag("b", p_statement(p_values[name])), ")."])
    if changes := fit.changes:
        term = next(each for each in (fit.row_for(term), *changes) if each in changes)
        direct, indirect = fit.intervals["direct", term], fit.intervals["indirect", term]
        parts.append(
            f", and {labels(changes[term])} goes with a change in {labels(fit.outcome)} of "
        )
        parts.append(_impact(direct, "in the region itself"))
        if indirect.lower != indirect.upper:
            parts += [" and ", _impact(indirect, "across the others")]
    return join([*parts, "."])


class FitHeadline(FitCard):
    """The fit's sentence or its error, and the badge that says whether it is exact."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._headline, self._error = Headline(state, self._act), ""
        self._before_drag = self.fit
        self.layout = self._headline.view
        self._draw()

    def _act(self, name: str) -> None:
        state, (verb, _, value) = self.state, name.partition(":")
        if verb == "method" and value in methods_of(state.settings.model):
            state.change(
                method=value,
                options=carried_over(state.settings.options, state.settings.model, value),
            )
        elif verb == "unbalanced":
            set_option(state, verb, value)
        elif verb in ("stop", "resume"):
            state.fit.stop_or_resume(verb)
        else:
            act_on_offer(state, name)

    @on_change(
        "state.fit.result",
        "state.fit.is_current",
        "state.fit.status",
        "state.fit.progress",
        "state.fit.error",
        "state.measure",
        "state.rejected",
        "state.is_loading",
        "state.dragging",
    )
    def _draw(self) -> None:
        state, task = self.state, self.state.fit
        # An error stays between the steps of a drag, or it would flicker.
        if task.error or task.is_current or not state.dragging:
            self._error = task.error
        text: object = "Building W, and fitting the model…"
        if self.fit:
            text = sentence(self.fit, state.settings.measure.partition(":")[2], self.labels)
        if not (task.is_current or (self.fit and self.fit.formula == state.settings.formula)):
            text = _why_slow(state) or text
        offers = [snap_offer(state)] if state.rejected or self._error else []
        if self._error and state.dataset.is_large:
            offers += _quicker_methods(state)
        if self._error.startswith("The panel is unbalanced"):
            offers += _for_gaps(state)
        self._headline.show(text, self._status(), self._error, offers)

    def _status(self) -> Status:
        state, task, fit = self.state, self.state.fit, self.fit
        if self._error:
            return Status("problem", "Last good result" if fit else "No result")
        if fit and fit.is_preview and state.dragging:
            return Status("preview", "Preview", ["Exact on release"])
        if not state.dragging:
            self._before_drag = fit
        # Once the fits follow a drag the badge holds still, or it would flicker with each step.
        if not (fit and (task.is_current or fit is not self._before_drag)):
            return Status("stale", "Updating…")
        if fit.is_preview and task.status == "running":
            return Status("preview", "Preview", [f"Exact fit: {task.progress:.0%} ", STOP])
        if fit.is_preview:
            return Status("preview", "Preview", [action("Fit exactly", "resume")])
        notes = notes_link(len(notes_of(state)))
        if fit.is_sampled:
            return Status("sampled", "Approximate", notes)
        return Status("exact", "Exact fit", notes)


def _why_slow(state: State) -> str:
    """Name a factor that makes the coming fit slow. The fit's own note would come too late."""
    with suppress(ww.InputError):  # the fit will report it
        formula = parse_formula(state.settings.formula)
        for label, count in factors_to_absorb(state.request.regions, formula).items():
            return (
                f"{label} has {count:,} levels, and a column for each is slow. If they only need "
                "an effect each, take it out of the regressors, and absorb it under More options."
            )
    return ""


def _for_gaps(state: State) -> list[Markup]:
    """Offer the other ways with an unbalanced panel that the estimator has."""
    settings, labels = state.settings, {"keep": "Keep the regions with gaps", "drop": "Drop them"}
    options = estimator_for(settings.model, settings.method).options
    ways = next((each.choices for each in options if each.name == "unbalanced"), ())
    if ("unbalanced", "keep") in settings.options or "keep" not in ways:
        labels = {"drop": "Drop the regions with gaps"}
    return [action(label, f"unbalanced:{way}") for way, label in labels.items()]


def _quicker_methods(state: State) -> list[Markup]:
    """Offer the model's methods that need no log-determinant."""
    return [
        action(f"Fit by {title_of(estimator).label}", f"method:{name}")
        for name, estimator in methods_of(state.settings.model).items()
        if name in ("iv", "gmm") and name != state.settings.method
    ]
