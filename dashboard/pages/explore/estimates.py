"""The estimates at a glance: key figures, pinned fits, and intervals drawn against zero."""

import math
from collections.abc import Iterator

from markupsafe import Markup

import whichw as ww
from whichw.fitting import MODELS, Interval, estimator_for, title_of
from whichw.formatting import counted, fixed, number, p_statement

from ...components.html import Live, action, tag
from ...components.layout import card
from ...components.view import Export, on_change
from ...plots.intervals import interval_row
from ...state.history import FITTED
from ...state.pins import PIN_LETTERS, Pin, add_pin, can_pin, remove_pin
from ...state.store import State
from .card import FitCard, on_refit

_HEIGHT = 344
_VIEWS = {"impacts": "Impacts", "coefficients": "Coefficients"}
Groups = dict[str, dict[str, Interval]]


def _groups(intervals: dict[tuple[str, str], Interval], view: str, fit: ww.Fit) -> Groups:
    """Arrange the estimates of ``fit`` or of a pin in groups that share a unit, and so a scale."""
    symbols, changes = fit.symbols, fit.changes
    spatial: Groups = {}
    coefficients: Groups = {}
    impacts: Groups = {}
    for (kind, name), interval in intervals.items():
        if kind != "coefficient":
            if name in changes:
                impacts.setdefault(name, {})[kind] = interval
            continue
        row = {"": Interval(*[interval.estimate] * 3) if math.isnan(interval.lower) else interval}
        if name in symbols:
            spatial[symbols[name]] = row
        else:
            coefficients[name] = row
    rows = impacts if view == "impacts" and impacts else coefficients
    return spatial | (_by_regressor(rows, fit.regimes) if fit.regimes else rows)


def _by_regressor(rows: Groups, regimes: tuple[str, ...]) -> Groups:
    """Put each regressor's regimes side by side. With no spillover, one impact is enough."""
    groups: Groups = {}
    for name, kinds in rows.items():
        regime = max((each for each in regimes if name.endswith(f"[{each}]")), key=len, default="")
        if kinds.get("indirect") == (0, 0, 0):
            kinds = {"": kinds["total"]}
        group = groups.setdefault(name.removesuffix(f"[{regime}]"), {})
        group |= {f"{regime} {kind}".strip(): interval for kind, interval in kinds.items()}
    return groups


def _key_figure(name: str, label: str, text: str) -> Markup:
    return tag("div", tag("small", label), tag("b", text, data_figure=name))


def _key_figures(fit: ww.Fit) -> Markup:
    cells = []
    if fit.spatial:
        symbol, interval = fit.spatial
        cells.append(_key_figure("spatial", f"Spatial {symbol}", number(interval.estimate, 4)))
    if {"rho", "lambda"} <= fit.symbols.keys():
        second = fit.intervals["coefficient", "lambda"].estimate
        cells.append(_key_figure("lambda", "Spatial λ", number(second, 4)))
    if fit.loglik is None:
        cells.append(_key_figure("loglik", "Likelihood and AIC", "none by this method"))
    else:
        cells.append(_key_figure("loglik", "Log-likelihood", fixed(fit.loglik, 2)))
        aic = "none" if fit.aic is None else fixed(fit.aic, 2)
        cells.append(_key_figure("aic", "AIC", aic))
    effective = fixed(fit.weights.summary.effective_neighbours, 1)
    cells.append(_key_figure("effective", "Effective neighbours", effective))
    return tag("div", *cells, class_="figures")


def _tests(fit: ww.Fit) -> Markup:
    results = [f"{test.label}: {p_statement(test.p_value)}." for test in fit.valid_tests[:3]]
    count = len(fit.suggested_models)
    label = counted(count, "suggestion") if count else "All tests"
    link = tag("button", f"{label} ↓", data_reveal="diagnostics", class_="plain")
    return tag("p", tag("small", " ".join(results), " ", link if results else ""), class_="tests")


def _pin_row(pin: Pin, now: ww.Fit) -> Markup:
    settings = pin.settings
    model, method = (
        MODELS[settings.model],
        title_of(estimator_for(settings.model, settings.method)).label,
    )
    period = "all periods" if model.data == "panel" else settings.period
    facts = [*filter(None, [settings.formula, period, f"{model.label} by {method}"])]
    if pin.spatial:
        facts.append(f"{pin.spatial[0]} = {number(pin.spatial[1].estimate)}")
    if pin.sample_hash != now.sample_hash:
        facts.append("other y or regions, so no AIC comparison")
    elif pin.aic is not None and now.aic is not None:
        gap = pin.aic - now.aic
        verdict = f"AIC {abs(gap):,.1f} {'better' if gap < 0 else 'worse'} than now"
        facts.append(verdict if abs(gap) >= 0.05 else "the same AIC as now")
    text = tag("span", tag("code", settings.recipe), tag("small", ", ".join(facts)))
    return tag(
        "div",
        tag("b", pin.letter, class_=f"pin {pin.letter}"),
        text,
        action("Use", f"use:{pin.letter}", f"Go back to {settings.formula} with this W"),
        action("✕", f"drop:{pin.letter}", f"Unpin {pin.letter}"),
        class_="pinned",
        data_pin=pin.letter,
    )


class EstimatesCard(FitCard):
    """The key figures, the pins, and a forest plot in HTML that is light enough for a drag."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._buttons, self._drawn_buttons = Live(self._act, margin=4), ("", False)
        self._body = Live(self._act, height=_HEIGHT, styles={"overflow-y": "auto"})
        self.layout = card(self._buttons, self._body, basis=400)
        self._spans: dict[str, tuple[float, float]] = {}
        self._draw()
        self._draw_buttons()

    def _act(self, name: str) -> None:
        verb, _, letter = name.partition(":")
        if name in _VIEWS:
            self.state.change(estimates=name)
        elif name == "pin":
            add_pin(self.state)
        for pin in self.state.pins:
            if pin.letter == letter and verb == "drop":
                remove_pin(self.state, pin)
            elif pin.letter == letter:
                self.state.change(**{name: getattr(pin.settings, name) for name in FITTED})

    @on_change(
        "state.fit.result",
        "state.fit.is_current",
        "state.pins",
        "state.dragging",
        "state.estimates",
    )
    def _draw_buttons(self) -> None:
        shown = self.state.settings.estimates
        is_pin_disabled = self.state.dragging or not can_pin(self.state)
        if (shown, is_pin_disabled) == self._drawn_buttons:
            return
        self._drawn_buttons = shown, is_pin_disabled
        views = (
            tag("button", label, data_action=name, aria_pressed=str(name == shown).lower())
            for name, label in _VIEWS.items()
        )
        hint = f"Pin this fit, to compare with. Up to {len(PIN_LETTERS)} stay in view."
        disabled = {"disabled": ""} if is_pin_disabled else {}
        pin = tag("button", "Pin this fit", data_action="pin", title=hint, **disabled)
        self._buttons.draw(tag("div", tag("div", *views), pin, class_="buttons"))

    @on_refit("state.estimates", "state.pins", "state.dragging")
    def _draw(self) -> None:
        fit, view = self.fit, self.state.settings.estimates
        if fit is None:
            self._body.draw(tag("p", "No estimates yet.", class_="muted"))
            return
        header = (tag("th", title) for title in ("", "", "Estimate", "95% interval, against zero"))
        self._body.draw(
            _key_figures(fit),
            *(_pin_row(pin, fit) for pin in self.state.pins),
            *(tag("p", warning, class_="warning") for warning in fit.warnings),
            tag("table", tag("tr", *header), *self._rows(fit, view), class_="forest"),
            tag("small", fit.covariance_in_words) if fit.covariance_in_words else "",
            _tests(fit),
        )

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        state = self.state
        pins = {pin.letter: pin.summary for pin in state.pins}
        is_pinned = state.fit.result_request in [
            state.workspace.request(p.settings) for p in state.pins
        ]
        fits: list[object] = [*(pins[letter] for letter in sorted(pins))]
        fits += [] if is_pinned else [fit]
        return [Export("Regression table", fits=fits.copy)]

    def _rows(self, fit: ww.Fit, view: str) -> Iterator[Markup]:
        pins = [pin for pin in self.state.pins if pin.outcome == fit.outcome]
        pinned = {pin.letter: _groups(pin.intervals, view, fit) for pin in pins}
        for group, rows in _groups(fit.intervals, view, fit).items():
            others = {letter: groups.get(group, {}) for letter, groups in pinned.items()}
            if not (self.state.dragging and group in self._spans):  # held, so that change shows
                ends = [
                    end for each in (rows, *others.values()) for i in each.values() for end in i
                ]
                low, high = 1.25 * min(0, *ends), 1.25 * max(0, *ends)
                self._spans[group] = low, high if high > low else 1
            name = self.labels(group)
            for place, (kind, interval) in enumerate(rows.items()):
                beside = [(letter, each[kind]) for letter, each in others.items() if kind in each]
                yield tag(
                    "tr",
                    tag("th", name, rowspan=len(rows), title=name) if place == 0 else "",
                    tag("td", kind, class_="muted"),
                    tag("td", number(interval.estimate)),
                    tag(
                        "td",
                        interval_row(interval, beside, self._spans[group]),
                        title=f"{number(interval.lower)} to {number(interval.upper)}",
                    ),
                    class_="first" if place == 0 else "",
                )
