"""How Conley's standard errors change with their cut-off, with a slider that sets it."""

from functools import partial

import numpy as np
import pandas as pd
import panel as pn

import whichw as ww
from whichw.fitting import Interval, longest_cutoff
from whichw.formatting import rounded
from whichw.options import Value

from ...components.html import Live, title
from ...components.layout import bar, card, plot_pane, row
from ...components.slider import SliderSlot
from ...components.view import Export, on_change
from ...components.widgets import fill, menu, select
from ...plots.curve import CurvePlot
from ...sidebar.model_options import set_option
from ...state.store import State
from ...tasks import Task
from .card import FitCard

_HEADING = "Sensitivity to Conley's cut-off"
_ADVICE = "It too is a choice of W. Report a cut-off past which the curve stops rising."
_TICKS = 40


def _has_cutoff(fit: ww.Fit) -> bool:
    return fit.options.get("covariance") == "conley"


class CutoffCard(FitCard):
    """The curve of one standard error against the cut-off. It is there only for Conley's errors."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._task: Task[ww.Fit, pd.DataFrame] = Task(
            state, lambda fit, _: fit.std_errors_by_cutoff, name="cutoffs", page="explore"
        )
        self._task.param.watch(lambda *_: self._draw(), ["result"])
        self.layout = pn.Column(margin=0, sizing_mode="stretch_width")
        self._row: object = None
        self._update()

    def _build(self) -> None:
        self._title, self._plot = Live(), CurvePlot(False, "cutoff")
        self._menu = select(
            "Std. error of",
            "The coefficient to follow along the cut-off.",
            lambda name: self.state.change(cutoff_term=name),
            sizing_mode=None,
            width=170,
        )
        help = "Errors of regions that are farther apart are taken as independent."
        self._slider = SliderSlot(self.state, "Cut-off", help, self._move)
        parts = bar(self._title, self._menu.widget), plot_pane(self._plot.figure), self._slider.view
        self._row = row(card(*parts, basis=840))

    def _move(self, cutoff: Value, is_held: bool) -> None:
        set_option(self.state, "cutoff", cutoff, dragging=is_held)

    @on_change("state.fit.result", "state.dragging", "state.cutoff_term")
    def _update(self) -> None:
        if not (self.fit and _has_cutoff(self.fit)):
            self._task.cancel()
        elif not self.state.dragging:
            self._task.submit(self.fit)
        self._draw()

    def _term(self, fit: ww.Fit) -> str:
        names, chosen = list(fit.estimate.names), self.state.settings.cutoff_term
        slopes = [name for name in names if name != "Intercept"]
        return chosen if chosen in names else (slopes or names)[0]

    def _draw(self) -> None:
        fit, table = self.fit, self._task.result
        if not (fit and _has_cutoff(fit) and self.is_on_show):
            fill(self.layout, [])
            return
        if self._row is None:
            self._build()
        regions, term = self.state.dataset.regions, self._term(fit)
        self._title.draw(title(_HEADING, _ADVICE))
        labels = {name: fit.symbols.get(name, name) for name in fit.estimate.names}
        self._menu.show(term, options=menu(labels))
        steps = np.linspace(0, longest_cutoff(regions), _TICKS + 1)[1:]
        ticks = list(dict.fromkeys(rounded(step, 2) for step in steps))
        cutoff = dict(self.state.settings.options).get("cutoff") or fit.options["cutoff"]
        self._slider.show(ticks, cutoff, regions.unit)
        if table is not None and term in table:
            points = {x: Interval(y, y, y) for x, y in table[term].dropna().items()}
            self._plot.draw(points, list(table.index), f"Cut-off, {regions.unit}")
        error = fit.coefficient_array[fit.estimate.names.index(term), 1]
        self._plot.mark(float(str(fit.options["cutoff"])), float(error))
        fill(self.layout, [self._row])

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        figure = partial(fit.plot, "cutoff", labels=self.labels)
        return (
            [Export(_HEADING, lambda: fit.std_errors_by_cutoff, figure)] if _has_cutoff(fit) else []
        )
