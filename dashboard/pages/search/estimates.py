"""What a search found: its estimates, the decay curves that it allows, and its bootstrap."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

import whichw as ww
from whichw.formatting import fixed, number, p_statement
from whichw.plotting import ORANGE
from whichw.selection import SYMBOLS
from whichw.weighting import decay_curves

from ...components.figure import FigurePane
from ...components.html import Live, action, key, tag, title
from ...components.layout import card
from ...components.table import Column, Table
from ...components.task_page import is_usable
from ...components.view import Export, on_change
from ...state.store import State
from ...tasks import Task
from .card import SearchCard, SliderMark
from .request import SearchRequest

_DECAY, _NOISE = "Decay with distance", "Would noise have given as much?"


def _estimates(found: ww.Search) -> pd.DataFrame:
    """List W's parameters, and then ρ or λ with and without allowing for the search."""
    intervals, known, rows = found.intervals, found.fit.coefficients, {}
    for name, value in found.parameters.items():
        ends = intervals.loc[name, ["lower", "upper"]] if name in intervals.index else [np.nan] * 2
        rows[SYMBOLS.get(name, name)] = value, *ends
    method = "" if found.fit.method == "ml" else " by 2SLS"
    for name in known.index.intersection(["rho", "lambda"]):
        for label, table in (
            ("allowing for the search", intervals),
            ("with W taken as known", known),
        ):
            if name in table.index:
                rows[f"{SYMBOLS[name]}{method}, {label}"] = tuple(table.loc[name, list(intervals)])
    return pd.DataFrame.from_dict(rows, "index", float, list(intervals)).rename_axis("parameter")


def _written(value: float) -> str:
    return f"{value:g}" if value.is_integer() else number(value)


def _interval(row: dict[str, Any]) -> str:
    return "" if np.isnan(row["lower"]) else f"{_written(row['lower'])} to {_written(row['upper'])}"


def _use_button(row: dict[str, Any]) -> object:
    return action("Use", f"use:{row['family']}", f"Make {row['weights']} the current W")


_ESTIMATES = {
    "parameter": Column("Parameter"),
    "estimate": Column("Estimate", _written),
    "lower": Column("95% interval", cell=_interval),
}


class BestWeightsCard(SearchCard):
    """Shows the best W: its decay with distance, its parameters, and the other families' best."""

    def __init__(self, state: State, task: Task[SearchRequest, ww.Search]) -> None:
        super().__init__(state, task)
        self._title, self._figure = Live(), FigurePane(height=220, name="decay")
        self._mark, self._why_no_decay = SliderMark("current decay"), ""
        self._best, self._warnings = Live(self._use), Live()
        self._table, self._families = Table("search"), Table("families", self._use)
        tables = self._table, self._families
        self.layout = card(
            self._title, self._figure, self._best, *tables, self._warnings, basis=390
        )

    def _use(self, name: str) -> None:
        found, family = self.task.result, name.removeprefix("use:")
        if found and family in found.families.index and is_usable(self.state, self.task):
            self.state.adopt(found.families.weights[family], found.tuning_of(family))

    @param.depends("task.result", watch=True)
    def _draw(self) -> None:
        found = self.task.result
        try:
            figure, self._why_no_decay = found.plot("decay") if found else None, ""
        except ww.InputError as error:
            figure, self._why_no_decay = None, str(error)
        self._figure.draw(figure)
        self._table.draw(_estimates(found).reset_index() if found else None, _ESTIMATES)
        self._draw_families(found.families if found and len(found.families) > 1 else None)
        warnings = found.warnings if found else ()
        self._warnings.draw(*(tag("p", warning, class_="warning") for warning in warnings))
        self._draw_current()

    def _draw_families(self, families: pd.DataFrame | None) -> None:
        columns = {"weights": Column("The best of each family", max_width=190)}
        if families is not None:
            families = families.reset_index(names="family")
            if "aic_gap" in families:
                columns["aic_gap"] = Column("AIC less the best", partial(fixed, decimals=1))
            else:
                columns[families.columns[-1]] = Column("SSR", partial(number, digits=5))
        self._families.draw(families, columns | {"use": Column("", cell=_use_button)})

    @on_change("state.request", "task.status")
    def _draw_current(self) -> None:
        """Draw all that depends on the sidebar's W: its own curve, and whether it is the best."""
        state, found = self.state, self.task.result
        if found is None:
            self._title.draw(title(_DECAY, self.waiting))
            self._best.draw(tag("h2", "The best W"), tag("p", self.waiting, class_="muted"))
            return
        detail: object = self._why_no_decay
        if self._figure.figure:
            plot, spacing = self._figure.model, state.dataset.space.nearby.spacing
            distances = np.geomspace(plot.x_range.start, plot.x_range.end, 120)
            curves = decay_curves(state.parsed_recipe, distances, spacing)
            x, y = (distances, curves[0][1]) if curves else ([], [])
            self._mark.move(plot, "line", x, y, color=ORANGE, line_width=2.5, line_dash="6 3")
            detail = key("line", "your W", ORANGE) if curves else ""
        self._title.draw(title(_DECAY, detail))
        recipe = found.weights.recipe
        is_used = recipe == state.settings.recipe and state.request.tuning is not None
        button = tag("small", "In use") if is_used else action("Use this W", f"use:{found.family}")
        heading = tag("div", tag("h2", "The best W"), button, class_="saving")
        self._best.draw(heading, tag("code", recipe, data_best=""))

    def exports(self) -> list[Export]:
        """Offer the decay curves, the estimates, and each family's best."""
        if (found := self.task.result) is None:
            return []
        exports = [Export(_DECAY, figure=lambda: figure)] if (figure := self._figure.figure) else []
        exports.append(Export("The best W", partial(_estimates, found)))
        if len(found.families) > 1:
            exports.append(Export("The best of each family", lambda: found.families))
        return exports


class BootstrapCard(SearchCard):
    """Sets the search's gain against its gains on data with no dependence."""

    def __init__(self, state: State, task: Task[SearchRequest, ww.Search]) -> None:
        super().__init__(state, task)
        self._title, self._figure = Live(), FigurePane(height=190, name="bootstrap")
        self.layout = card(self._title, self._figure, basis=390)

    @param.depends("task.result", "task.status", watch=True)
    def _draw(self) -> None:
        found = self.task.result
        if found is None or found.p_value is None:
            self._title.draw(title(_NOISE, self.waiting))
            self._figure.draw(None)
            return
        words = "It might: W is not identified"
        if found.is_identified:
            words = "No: there is dependence to find"
        finding = tag("b", words), f" ({p_statement(found.p_value)})."
        self._title.draw(tag("h2", _NOISE), tag("p", *finding, data_identified=found.is_identified))
        self._figure.draw(found.plot("bootstrap"))

    def exports(self) -> list[Export]:
        """Offer the gains, that of the data first, and their picture."""
        found, figure = self.task.result, self._figure.figure
        if not (found and figure):
            return []
        gains = (
            pd.Series(found.likelihood_ratios, name="gain").rename({0: "data"}).rename_axis("draw")
        )
        return [Export("Bootstrap of the search", gains.to_frame, lambda: figure)]
