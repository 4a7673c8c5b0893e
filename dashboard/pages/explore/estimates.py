"""The estimates at a glance: key figures, pinned fits, and intervals drawn against zero."""

import math
from collections.abc import Iterator

import panel_material_ui as pmui
from markupsafe import Markup

from whichw.fitting import MODELS
from whichw.formatting import counted, fixed, number, p_statement

from ...components.html import Live, action, tag
from ...components.layout import bar, card
from ...components.widgets import Bound
from ...plots.intervals import interval_row
from ...state.history import FITTED
from ...state.request import Figures, Interval
from ...state.store import PIN_LETTERS, State
from ...state.workspace import Pin
from .snapshot import Snapshot

_HEIGHT = 344
Groups = dict[str, dict[str, Interval]]


def _groups(figures: Figures, view: str) -> Groups:
    """The plot's rows. Those of one group share a scale, since they share a unit."""
    intervals = {name: row.interval for name, row in figures.coefficients.items()}
    for name, interval in intervals.items():
        if math.isnan(interval.lower):
            intervals[name] = Interval(*[interval.estimate] * 3)
    groups = {symbol: {"": intervals.pop(name)} for name, symbol in figures.symbols.items()}
    rows = {name: {"": interval} for name, interval in intervals.items()}
    rows = figures.impacts if view == "impacts" and figures.impacts else rows
    return groups | (_by_regressor(rows, figures.regimes) if figures.regimes else rows)


def _by_regressor(rows: Groups, regimes: tuple[str, ...]) -> Groups:
    """A regressor's regimes side by side. With no spillover, its impacts are all one."""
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


def _key_figures(snapshot: Snapshot) -> Markup:
    figures, cells = snapshot.figures, []
    if figures.spatial:
        symbol, interval = figures.spatial
        cells.append(_key_figure("spatial", f"Spatial {symbol}", number(interval.estimate, 4)))
    if {"rho", "lambda"} <= figures.symbols.keys():
        second = figures.coefficients["lambda"].interval.estimate
        cells.append(_key_figure("lambda", "Spatial λ", number(second, 4)))
    if figures.loglik is None:
        cells.append(_key_figure("loglik", "Likelihood and AIC", "none by this method"))
    else:
        cells.append(_key_figure("loglik", "Log-likelihood", fixed(figures.loglik, 2)))
        aic = "none" if figures.aic is None else fixed(figures.aic, 2)
        cells.append(_key_figure("aic", "AIC", aic))
    effective = fixed(snapshot.summary.effective_neighbours, 1)
    cells.append(_key_figure("effective", "Effective neighbours", effective))
    return tag("div", *cells, class_="figures")


def _tests(figures: Figures) -> Markup:
    results = [f"{test.label}: {p_statement(test.p_value)}." for test in figures.tests[:3]]
    label = counted(len(figures.suggestions), "suggestion") if figures.suggestions else "All tests"
    link = tag("button", f"{label} ↓", data_reveal="diagnostics", class_="plain")
    return tag("p", tag("small", " ".join(results), " ", link if results else ""), class_="tests")


def _pin_row(pin: Pin, now: Figures) -> Markup:
    settings, figures = pin.settings, pin.figures
    facts = [*filter(None, [settings.period, MODELS[settings.model].label])]
    if figures.spatial:
        facts.append(f"{figures.spatial[0]} = {number(figures.spatial[1].estimate)}")
    if figures.sample != now.sample:
        facts.append("other y or regions, so no AIC comparison")
    elif figures.aic is not None and now.aic is not None:
        gap = figures.aic - now.aic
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


class EstimatesCard:
    def __init__(self, state: State) -> None:
        self._state = state
        views = pmui.RadioButtonGroup(
            options={"Impacts": "impacts", "Coefficients": "coefficients"}, size="small", margin=4
        )
        self._view = Bound(views, lambda view: state.change(estimates=view))
        self._pin = pmui.Button(
            label="Pin this fit",
            description=f"Pin this fit, to compare with. Up to {len(PIN_LETTERS)} stay in view.",
            variant="outlined",
            size="small",
            margin=4,
            on_click=lambda _: state.pin(),
        )
        self._body = Live(self._act, height=_HEIGHT, styles={"overflow-y": "auto"})
        self.card = card(bar(views, Live(), self._pin), self._body, basis=400)
        self._spans: dict[str, tuple[float, float]] = {}
        self._drawn: object = None
        state.watch(self._show, "settings", "snapshot", "pins", "dragging")

    def _act(self, name: str) -> None:
        verb, _, letter = name.partition(":")
        for pin in self._state.pins_here:
            if pin.letter == letter and verb == "drop":
                self._state.unpin(pin)
            elif pin.letter == letter:
                self._state.change(**{name: getattr(pin.settings, name) for name in FITTED})

    def _show(self) -> None:
        state, snapshot, view = self._state, self._state.snapshot, self._state.settings.estimates
        self._view.show(view)
        self._pin.disabled = state.dragging or not state.can_pin
        drawn = snapshot, view, state.pins_here, state.dragging
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if snapshot is None:
            self._body.draw(tag("p", "No estimates yet.", class_="muted"))
            return
        figures = snapshot.figures
        header = (tag("th", title) for title in ("", "", "Estimate", "95% interval, against zero"))
        self._body.draw(
            _key_figures(snapshot),
            *(_pin_row(pin, figures) for pin in state.pins_here),
            *(tag("p", warning, class_="warning") for warning in figures.warnings),
            tag("table", tag("tr", *header), *self._rows(figures, view), class_="forest"),
            _tests(figures),
        )

    def _rows(self, figures: Figures, view: str) -> Iterator[Markup]:
        pins = self._state.pins_here
        pinned = {
            p.letter: _groups(p.figures, view) for p in pins if p.figures.outcome == figures.outcome
        }
        for group, rows in _groups(figures, view).items():
            others = {letter: groups.get(group, {}) for letter, groups in pinned.items()}
            if not (self._state.dragging and group in self._spans):  # held, so that change shows
                ends = [
                    end for each in (rows, *others.values()) for i in each.values() for end in i
                ]
                low, high = 1.25 * min(0, *ends), 1.25 * max(0, *ends)
                self._spans[group] = low, high if high > low else 1
            for place, (kind, interval) in enumerate(rows.items()):
                beside = [(letter, each[kind]) for letter, each in others.items() if kind in each]
                yield tag(
                    "tr",
                    tag("th", group, rowspan=len(rows), title=group) if place == 0 else "",
                    tag("td", kind, class_="muted"),
                    tag("td", number(interval.estimate)),
                    tag(
                        "td",
                        interval_row(interval, beside, self._spans[group]),
                        title=f"{number(interval.lower)} to {number(interval.upper)}",
                    ),
                    class_="first" if place == 0 else "",
                )
