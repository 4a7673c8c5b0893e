"""The bandwidth's slider and curve, over the coefficients of the whole map or of one region."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw.fitting import LEVEL, Interval
from whichw.formatting import number, p_value
from whichw.labels import Labels
from whichw.local import BANDWIDTH_CRITERIA
from whichw.options import Value

from ...components.html import Live, action, table, tag, term_label
from ...components.layout import card, plot_pane
from ...components.region_finder import finder
from ...components.slider import SliderSlot
from ...components.task_page import TaskCard
from ...components.view import Export, on_change
from ...plots.base import fit_range
from ...plots.curve import CurvePlot
from ...plots.gestures import on_tap
from ...state.store import State
from ...tasks import Task

_SHARPNESSES: list[Value] = [step / 10 for step in range(5, 61)]


def _overall(
    summary: pd.DataFrame, variation: pd.DataFrame | None, labels: Labels
) -> Iterator[tuple[object, ...]]:
    for term, found in summary.iterrows():
        p = None if variation is None else variation.p_value[term]
        test = "…" if p is None else tag("b" if p <= LEVEL else "span", p_value(p))
        sizes = [f"{found.bandwidth:,g}"] if "bandwidth" in found else []
        share = f"{found.share_significant:.0%}"
        yield term_label(term, labels), number(found["global"]), *sizes, share, test


def _own(found: pd.DataFrame, labels: Labels) -> Iterator[tuple[object, ...]]:
    for term, row in found.iterrows():
        cells: tuple[object, ...] = "none", ""
        if pd.notna(row.estimate):
            estimate = tag("b" if row.significant else "span", number(row.estimate))
            cells = estimate, number(row.std_error)
        yield term_label(term, labels), *cells, number(row["global"])


class BandwidthCard(TaskCard):
    """The slider and its curve, whose marker follows a drag, over a table of the coefficients."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._slider = SliderSlot(
            state,
            "Window size",
            "The bandwidth of the local regressions. It is apart from that of W.",
            lambda value, held: state.change(bandwidth=value, dragging=held),
        )
        self._sharpness = SliderSlot(
            state,
            "Window sharpness",
            "The k of exp(−(d/h)^k). 1 is exponential, and more is nearer a flat disc.",
            lambda value, held: state.change(sharpness=value, dragging=held),
        )
        self._plot, self._find = CurvePlot(True, "bandwidth"), finder(state)
        self._plot.figure.height = 150
        on_tap(self._plot.figure, self._tapped)
        self._pane = plot_pane(self._plot.figure)
        self._body = Live(lambda _: state.change(place=""))
        self._best = Live(lambda _: state.change(bandwidth=None))
        parts = self._slider.view, self._sharpness.view, self._best, self._pane, self._body
        self.layout = card(*parts, self._find.widget, basis=300)
        self._ticks: list[float] = []
        self._curve: pd.DataFrame | None = None
        self._draw_sliders()

    def _tapped(self, x: float, _: float) -> None:
        if self._ticks:
            self.state.change(bandwidth=min(self._ticks, key=lambda tick: abs(tick - x)))

    @on_change(
        "task.result", "state.dragging", "state.bandwidth", "state.kernel", "state.sharpness"
    )
    def _draw_sliders(self) -> None:
        s, results = self.state.settings, self.task.result
        self._sharpness.show(_SHARPNESSES if s.kernel == "power" else [], s.sharpness, "")
        self._pane.visible = not isinstance(s.bandwidth, str)
        if isinstance(s.bandwidth, str):
            self._slider.show([], None, "")
            self._best.draw()
        elif results and results.best and (self.task.is_current or self.state.dragging):
            self._draw_curve(results.best, results.curve, s.bandwidth or results.best.bandwidth)

    def _draw_curve(self, best: ww.GWR, curve: pd.DataFrame, here: float) -> None:
        scores = curve.iloc[:, 0].sort_index()
        if curve is not self._curve:
            self._curve, self._ticks = curve, sorted({*best.bandwidth_grid, best.bandwidth})
            points = {size: Interval(y, y, y) for size, y in scores.to_dict().items()}
            self._plot.draw(points, self._ticks, "")
            # The steep wall at the narrow end is cut off, or it would flatten the rest.
            top = max(1.5 * scores.iloc[-1] - 0.5 * scores.min(), scores.quantile(0.85))
            fit_range(self._plot.figure.y_range, [scores.min(), top])
        self._slider.show(self._ticks, here, best.unit)
        self._plot.mark(here, float(np.interp(np.log(here), np.log(scores.index), scores)))
        lowest = f"{BANDWIDTH_CRITERIA[curve.columns[0]]} is lowest at {best.bandwidth:,g}"
        button = action("Go there", "best") if here != best.bandwidth else ""
        self._best.draw(tag("div", tag("small", f"{lowest} {best.unit}."), button, class_="saving"))

    @on_change("task.result", "state.place")
    def _draw_table(self) -> None:
        id, results = self.state.settings.place, self.task.result
        self._find.show_text(id)
        if results is None:
            self._body.draw()
            return
        local = results.main
        if id in local.by_id.index:
            header = ["", "Here", "Std. error", "Global"]
            heading = self.region_heading()
            body = table("own regression", header, _own(local.at(id), self.labels))
            footer = "This window has no R²."
            if pd.notna(r2 := local.local_r2[id]):
                footer = f"Bold: significant. Local R² {number(r2)}."
        else:
            summary, heading = local.summary, tag("h2", "Over the whole map")
            sizes = ["Size"] if "bandwidth" in summary else []
            header = ["", "Global", *sizes, "Signif.", "Varies, p"]
            body = table("local summary", header, _overall(summary, results.variation, self.labels))
            footer = "Signif.: where it differs from 0. A small p: it varies more than by chance."
        warnings = (tag("p", warning, class_="warning") for warning in local.warnings)
        body = tag("div", body, class_="compact scroll")
        self._body.draw(heading, body, tag("small", footer), *warnings)

    def exports(self) -> list[Export]:
        if (results := self.task.result) is None:
            return []
        local, best, id = results.main, results.best, self.state.settings.place
        summary = partial(pd.concat, [local.summary, results.variation], axis=1)
        found = [Export("Over the whole map", summary)]
        if id in local.by_id.index:
            found.append(Export(f"Around {id}", partial(local.at, id)))
        if best:
            found.append(
                Export("Bandwidth curve", lambda: best.curve, partial(best.plot, "bandwidth"))
            )
        return found
