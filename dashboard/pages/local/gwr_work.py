"""The work behind the maps of local coefficients. Arrays are in map order."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whichw.caching import LRUCache
from whichw.formatting import listing
from whichw.local.bandwidths import BandwidthCurve
from whichw.local.gwr import fit_gwr
from whichw.local.gwr_result import GWR, LEVEL
from whichw.local.setup import Setup, set_up
from whichw.local.windows import Kernel
from whichw.numerics.arrays import Floats, Mask
from whichw.parallel.progress import Progress, reporter, stage

from ...state.request import FitRequest

__all__ = ["MAPS", "GwrPicture", "GwrQuestion", "GwrWork", "Kernel", "Mapped"]

MAPS = {"coefficients": "Coefficients", "errors": "Standard errors", "fit": "Fit and conditioning"}
_TICKS = 60


@dataclass(frozen=True, slots=True)
class GwrQuestion:
    question: FitRequest
    """Its model is the local one. Its W matters only if that has spatial terms."""
    kernel: Kernel
    criterion: str
    bandwidth: float | str | None

    def set_up(self) -> Setup:
        q = self.question
        w = q.weights() if q.model != "ols" else ""
        return set_up(q.dataset.regions, q.formula, w, q.model, self.kernel, self.criterion)


class Mapped(NamedTuple):
    title: str
    values: Floats
    radii: Floats
    is_signed: bool = False
    is_muted: Mask | None = None


class GwrPicture:
    def __init__(self, asked: GwrQuestion, result: GWR) -> None:
        self.asked, self.result, self.dataset = asked, result, asked.question.dataset
        self.summary, self.warnings = result.summary, result._warnings
        self.singular = result._setup.rows[result._fits.culprits >= 0]
        self._maps: dict[str, list[Mapped]] = {}

    def maps(self, kind: str) -> list[Mapped]:
        if kind not in self._maps:
            self._maps[kind] = self._mapped(kind)
        return self._maps[kind]

    def _mapped(self, kind: str) -> list[Mapped]:
        found, on_map = self.result, self.result.by_id.on_map
        radii = on_map(found._fits.radii) * self.dataset.outline_scale
        names = ["ρ" if name == "rho" else name for name in found._names]
        sizes = (
            [Mapped("Bandwidth", on_map(found._fits.bandwidths[0]), radii[0])]
            if found._scale == "region"
            else []
        )
        if kind == "errors":
            return [Mapped(*each) for each in zip(names, on_map(found._errors), radii, strict=True)]
        if kind == "fit":
            middle = np.median(radii, axis=0)
            return [
                Mapped("Local R²", on_map(found._local_r2), middle),
                Mapped("Residuals", on_map(found._fits.residuals), middle, True),
                Mapped("Condition number", on_map(found._condition), middle),
                *sizes,
            ]
        columns = names, on_map(found._fits.coefficients), radii, on_map(found._significant) == 0
        return [
            Mapped(n, v, r, True, muted) for n, v, r, muted in zip(*columns, strict=True)
        ] + sizes

    def at(self, id: str) -> pd.DataFrame | None:
        return self.result.at(id) if id in self.result.by_id.index else None


class GwrWork:
    def __init__(self, asked: GwrQuestion, memory: LRUCache[Any]) -> None:
        self.asked, self._memory = asked, memory
        self.picture: GwrPicture | None = None
        self.curve: BandwidthCurve | None = None
        self.ticks: list[float] = []
        self.notes: tuple[str, ...] = ()
        self.variation: pd.DataFrame | None = None
        self.activity = "Fitting"

    def preview(self, last: GwrPicture | None, maps: str) -> GwrPicture | None:
        """For a drag: no search, so the last bandwidth stands in for the best."""
        bandwidth = self.asked.bandwidth
        if bandwidth is None and last and last.result._scale == "map":
            bandwidth = last.result.bandwidth
        if bandwidth is None or isinstance(bandwidth, str):
            return None
        picture = GwrPicture(self.asked, fit_gwr(self.asked.set_up(), bandwidth, reporter(None)))
        picture.maps(maps)
        return picture

    def run(self, progress: Progress) -> None:
        report, setup, bandwidth = reporter(progress), self.asked.set_up(), self.asked.bandwidth
        searcher, self.activity = setup.searcher, "Searching"
        if not isinstance(bandwidth, str):
            self.ticks = searcher.spaced(*searcher.limits, _TICKS).tolist()
            key = "curve", replace(self.asked, bandwidth=None)
            self.curve = self._memory.get(
                key, lambda: searcher.curve(setup.regression, stage(report, 0, 0.5))
            )
        if self.picture is None:
            result = fit_gwr(
                setup, bandwidth, stage(report, 0.5 * bool(self.curve), 0.7), self.curve
            )
            picture = GwrPicture(self.asked, result)
            for kind in MAPS:
                picture.maps(kind)
            self.notes, self.picture = result.notes, picture
        self.activity = "Testing"
        self.variation = self.picture.result.variation(progress=stage(report, 0.7, 0.85))
        if curve := self.curve:
            self.activity, whole = (
                "Filling in",
                ("whole curve", replace(self.asked, bandwidth=None)),
            )
            finish = partial(searcher.completed, setup.regression, curve, stage(report, 0.85, 1))
            self.curve = self._memory.get(whole, finish)

    @property
    def finding(self) -> str:
        """Which coefficients vary."""
        assert self.variation is not None
        p_values = self.variation.p_value.rename({"rho": "ρ"})
        names = p_values.index[p_values <= LEVEL]
        if len(names) in (0, len(self.variation)):
            return f"{'Every' if len(names) else 'No'} coefficient varies more than by chance."
        return (
            f"Only {listing(names, 4)} var{'ies' if len(names) == 1 else 'y'} more than by chance."
        )

    @property
    def scores(self) -> dict[float, float]:
        points = self.curve.points if self.curve else {}
        return {b: point.score for b, point in points.items() if np.isfinite(point.score)}

    def score_at(self, bandwidth: float) -> float:
        """As the curve is drawn."""
        scores = self.scores
        return float(np.interp(np.log(bandwidth), np.log(list(scores)), list(scores.values())))

    @property
    def span_of_scores(self) -> tuple[float, float]:
        """Short of the steep wall at the curve's narrow end, which would flatten the rest."""
        values = np.array(list(self.scores.values()))
        return values.min(), max(1.5 * values[-1] - 0.5 * values.min(), np.quantile(values, 0.85))
