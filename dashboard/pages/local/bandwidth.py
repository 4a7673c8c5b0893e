"""The bandwidth's slider and curve, over the coefficients of the whole map or of one region."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from bokeh import events

from whichw.formatting import number, p_value
from whichw.local import BANDWIDTH_CRITERIA
from whichw.options import Value

from ...components.html import Live, action, join, table, tag, term_label
from ...components.layout import card, plot_pane
from ...components.region_finder import finder
from ...components.slider_slot import SliderSlot
from ...plots.base import fit_range
from ...plots.curve import CurvePlot
from ...state.request import Interval
from ...state.store import State
from .gwr_work import GwrPicture, GwrWork

_SHARPNESSES: list[Value] = [step / 10 for step in range(5, 61)]


def _overall(summary: pd.DataFrame, variation: pd.DataFrame | None) -> Iterator[tuple[object, ...]]:
    for term, found in summary.iterrows():
        p = None if variation is None else variation.p_value[term]
        test = "…" if p is None else tag("b" if p <= 0.05 else "span", p_value(p))
        sizes = [f"{found.bandwidth:,g}"] if "bandwidth" in found else []
        yield (
            term_label(term),
            number(found["global"]),
            *sizes,
            f"{found.share_significant:.0%}",
            test,
        )


def _own(found: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    for term, row in found.iterrows():
        cells: tuple[object, ...] = "none", ""
        if pd.notna(row.estimate):
            cells = (
                tag("b" if row.significant else "span", number(row.estimate)),
                number(row.std_error),
            )
        yield term_label(term), *cells, number(row["global"])


class BandwidthCard:
    def __init__(self, state: State) -> None:
        self._state = state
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
        self._plot.figure.on_event(events.Tap, self._tapped)
        self._pane, self._best, self._body = (
            plot_pane(self._plot.figure),
            Live(self._act),
            Live(self._act),
        )
        parts = self._slider.view, self._sharpness.view, self._best, self._pane, self._body
        self.card = card(*parts, self._find.widget, basis=300)
        self._ticks: list[float] = []
        self._drawn: object = None

    def _act(self, name: str) -> None:
        if name == "best":
            self._state.change(bandwidth=None)
        else:
            self._state.change(place="")

    def _tapped(self, event: Any) -> None:
        if self._ticks:
            self._state.change(bandwidth=min(self._ticks, key=lambda tick: abs(tick - event.x)))

    def draw(
        self, picture: GwrPicture | None, work: GwrWork | None, variation: pd.DataFrame | None
    ) -> None:
        state, s = self._state, self._state.settings
        self._sharpness.show(_SHARPNESSES * (s.kernel == "power"), s.sharpness, "")
        self._find.show_text(s.place)
        self._pane.visible = not isinstance(s.bandwidth, str)
        if isinstance(s.bandwidth, str):
            self._slider.show([], None, "")
            self._best.draw()
        elif work and work.curve:
            self._draw_curve(work, work.curve.best)
        if picture is None:
            self._body.draw()
            return
        warnings = (tag("p", warning, class_="warning") for warning in picture.warnings)
        own = picture.at(s.place) if s.place else None
        if own is None:
            sizes = ["Size"] * ("bandwidth" in picture.summary)
            header = "", "Global", *sizes, "Signif.", "Varies, p"
            body = table("local summary", header, _overall(picture.summary, variation))
            footer = "Signif.: where it differs from 0. A small p: it varies more than by chance."
            heading = tag("h2", "Over the whole map")
        else:
            body = table("own regression", ("", "Here", "Std. error", "Global"), _own(own))
            footer = (
                f"Bold: significant. Local R² {number(picture.result.local_r2.fillna(0)[s.place])}."
            )
            name = state.dataset.names[state.dataset.place_of[s.place]]
            heading = tag(
                "div", tag("h2", f"Around {name}"), action("Clear", "clear"), class_="saving"
            )
        self._body.draw(
            join([heading, tag("div", body, class_="compact scroll"), tag("small", footer)]),
            *warnings,
        )

    def _draw_curve(self, work: GwrWork, best: float) -> None:
        s = self._state.settings
        unit = "regions" if work.asked.kernel.adaptive else self._state.dataset.regions.unit
        here = best if s.bandwidth is None else float(s.bandwidth)
        self._ticks = sorted({*work.ticks, best})
        self._slider.show(self._ticks, here, unit)
        criterion = BANDWIDTH_CRITERIA[work.asked.criterion]
        if work.curve is not self._drawn:
            self._drawn = work.curve
            points = {size: Interval(score, score, score) for size, score in work.scores.items()}
            self._plot.draw(points, self._ticks, "")
            fit_range(self._plot.figure.y_range, work.span_of_scores)
        self._plot.mark(here, work.score_at(here))
        button = action("Go there", "best") if here != best else ""
        self._best.draw(
            tag(
                "div",
                tag("small", f"{criterion} is lowest at {best:,g} {unit}."),
                button,
                class_="saving",
            )
        )
