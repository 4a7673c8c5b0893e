"""What a search found: its estimates, the decay curves it allows, and its bootstrap."""

from collections.abc import Iterator
from functools import partial

from markupsafe import Markup

import whichw as ww
from whichw.formatting import fixed, number, p_statement

from ...components.html import Live, action, join, key, table, tag, title
from ...components.layout import card, plot_pane
from ...plots.confidence_band import AllowedPlot, BootstrapPlot
from ...state.request import SYMBOLS
from ...state.store import State
from ...theme import BLUE, GREY, ORANGE
from .surface_arrays import decays_of, null_ratios
from .work import SearchWork

_NO_DECAY = "This family does not go by distance, so it has no decay curve."


def _rows(result: "ww.Search") -> Iterator[tuple[str, str, str]]:
    intervals, known = result.intervals, result.fit.coefficients
    spatial = {name: known.estimate[name] for name in ("rho", "lambda") if name in known.index}
    for name, value in (result.parameters | spatial).items():
        symbol, write = SYMBOLS.get(name, name), "{:g}".format if isinstance(value, int) else number
        if name in intervals.index:
            ends = " to ".join(map(write, intervals.loc[name, ["lower", "upper"]]))
            yield symbol + ", allowing for the search" * (name in spatial), write(value), ends
        elif name not in spatial:
            yield symbol, write(value), ""
        if name in spatial:
            ends = " to ".join(map(write, known.loc[name, ["lower", "upper"]]))
            yield f"{symbol}, with W taken as known", write(value), ends


def _families(result: "ww.Search") -> Markup:
    found = result.families
    column, heading = (
        ("aic_gap", "AIC less the best") if "aic_gap" in found else (found.columns[1], "SSR")
    )
    write = partial(fixed, decimals=1) if column == "aic_gap" else partial(number, digits=5)
    rows = [
        (
            tag("code", row.weights),
            write(row[column]),
            action("Use", name, f"Make {row.weights} the current W"),
        )
        for name, row in found.iterrows()
    ]
    return table("families", ("The best of each family", heading, ""), rows)


class EstimatesCard:
    def __init__(self, state: State) -> None:
        self._state = state
        self._work: SearchWork | None = None
        self._title, self._plot, self._body = Live(), AllowedPlot(), Live(self._use)
        self._pane = plot_pane(self._plot.figure)
        self.card = card(self._title, self._pane, self._body, basis=390)

    def _use(self, family: str) -> None:
        if self._work and self._work.result and family in self._work.result.families.index:
            self._state.adopt(*self._work.offer(family))

    def draw(self, work: SearchWork | None, waiting: str) -> None:
        state, self._work = self._state, work
        land, result = (work.land, work.result) if work else (None, None)
        decays = decays_of(land, result, state.parsed_recipe) if land else None
        self._pane.visible = decays is not None
        if decays is None:
            self._title.draw(title("Decay with distance", _NO_DECAY if land else waiting))
        else:
            self._plot.draw(decays, state.dataset.regions.unit)
            keys = [key("line", "best", BLUE)]
            keys += [key("line", "also allowed", f"{BLUE}55")] * bool(decays.allowed)
            keys += [key("line", "your W", ORANGE)] * (decays.current is not None)
            self._title.draw(title("Decay with distance", *keys))
        if work is None or result is None:
            self._body.draw(tag("h2", "The best W"), tag("p", waiting, class_="muted"))
            return
        recipe = result.weights.recipe
        is_used = recipe == state.settings.recipe and state.request.tuning is not None
        button = tag("small", "In use") if is_used else action("Use this W", result.family)
        self._body.draw(
            tag("div", tag("h2", "The best W"), button, class_="saving"),
            tag("code", recipe, data_best=""),
            table("search", ("", "Estimate", "95% interval"), _rows(result)),
            _families(result) if len(result.families) > 1 else "",
            *(tag("p", warning, class_="warning") for warning in work.warnings),
        )


class BootstrapCard:
    def __init__(self) -> None:
        self._title, self._finding = Live(), Live()
        self._plot = BootstrapPlot("Gain from the best W over none (2 × score)")
        self.card = card(self._title, plot_pane(self._plot.figure), self._finding, basis=390)

    def draw(self, result: "ww.Search | None", waiting: str) -> None:
        ratios = null_ratios(result)
        self._plot.draw(ratios)
        heading = "Would noise have given as much?"
        if ratios is None or result is None or result.p_value is None:
            self._title.draw(title(heading, waiting))
            self._finding.draw()
            return
        keys = (
            key("", f"{len(ratios[1])} searches with no dependence", GREY),
            key("line", "your data", BLUE),
        )
        self._title.draw(title(heading, *keys))
        words = (
            "No: there is dependence to find"
            if result.is_identified
            else "It might: W is not identified"
        )
        finding = join([tag("b", words), f" ({p_statement(result.p_value)})."])
        self._finding.draw(tag("p", finding, data_identified=result.is_identified))
