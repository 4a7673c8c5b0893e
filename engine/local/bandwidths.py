"""Choosing a bandwidth: one for the whole map, or one for each region."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..errors import InputError
from ..formatting import rounded
from ..numerics.arrays import Floats, Ints, Mask
from ..parallel.progress import Reporter, stage
from ..regions.neighbour_index import NeighbourIndex
from .grams import DEPENDENT
from .regression import LocalRegression, aicc
from .sweeps import FIRST_COUNT, SortedDistances, Sweep, exact_sweep, sweep_within
from .windows import Kernel, Windows

LOCAL_SIZES = (20, 35, 60, 100, 170, 300, 500)
_EVERY_COUNT_UP_TO = 300
_MOST_PAIRS = 1e9  # in the widest window that is tried, summed over the map
_SUMS_AT_ONCE = 60_000
_CLEAR_RISE = 30  # in AICc
_NEARLY_DEPENDENT = 1e-4  # so little of a column is new that the error of a series could show


def default_window(n: int) -> int:
    """How many regions inform a choice that is made for one of them."""
    return max(min(200, n // 3), 2)


def choice_kernel(window: int) -> tuple[Kernel, int]:
    """A bisquare over so many regions, which falls to 0 at the next one."""
    return Kernel(stretch=1.0), window + 1


class BandwidthScore(NamedTuple):
    score: float
    singular: int
    """How many regions have no estimate."""


@dataclass(frozen=True, eq=False)
class BandwidthCurve:
    """The score of each bandwidth that a search tried."""

    criterion: str
    points: dict[float, BandwidthScore]
    best: float
    limits: tuple[float, float]


def _errors_along(
    regression: LocalRegression, sweep: Sweep, bandwidths: Floats, report: Reporter
) -> Iterator[tuple[Ints, list[Floats]]]:
    """Some regions, and the parts of `LocalRegression.errors` by region and bandwidth."""
    held: list[tuple[Ints, Floats]] = []
    done = size = 0
    windows, least = sweep.distances.windows, DEPENDENT if sweep.is_exact else _NEARLY_DEPENDENT
    for found in sweep.along(bandwidths):
        held.append(found)
        done, size = done + len(found[0]), size + found[1].size
        if size > _SUMS_AT_ONCE or done == windows.n:
            report(done / windows.n)
            rows, sums = (np.concatenate(part) for part in zip(*held, strict=True))
            places = rows.repeat(len(bandwidths))
            parts = regression.errors(sums.reshape(len(places), -1), places, least)
            yield rows, [np.reshape(part, (len(rows), -1)).astype(float) for part in parts]
            held, size = [], 0


def _totals(parts: Sequence[Any]) -> Floats:
    residuals, leverages, left_out, singular = parts
    alone = leverages > 1 - _NEARLY_DEPENDENT  # a region that all but fits itself
    summed = residuals**2, leverages, left_out**2, singular, alone
    return np.array([part.sum(axis=0) for part in summed])


@dataclass(frozen=True, eq=False)
class BandwidthSearch:
    """Finds the best single bandwidth within some limits."""

    windows: Windows
    kernel: Kernel
    criterion: str
    limits: tuple[float, float]
    spacing: float

    @classmethod
    def on(
        cls, windows: Windows, nearby: NeighbourIndex, kernel: Kernel, criterion: str, size: int
    ) -> "BandwidthSearch":
        """Set the limits for a regression with ``size`` instruments."""
        n = windows.n
        most = n if n * n <= _MOST_PAIRS else int(max(_MOST_PAIRS / n / kernel.reach**2, 200))
        if kernel.adaptive:
            return cls(windows, kernel, criterion, (min(size + 2, n), most), nearby.spacing)
        low = nearby.typical_distance(size + 1) / (1 if kernel.shape == "bisquare" else 3)
        high = 2 * nearby.span if most == n else nearby.spacing * np.sqrt(4 * most)
        limits = rounded(low), rounded(max(high, 2 * low))
        return cls(windows, kernel, criterion, limits, nearby.spacing)

    def near(self, bandwidth: float) -> "BandwidthSearch":
        ends = np.clip([bandwidth / 1.5, bandwidth * 1.5], *self.limits)
        low, high = (ends.round() if self.kernel.adaptive else ends).tolist()
        return replace(self, limits=(low, high))

    def spaced(self, low: float, high: float, count: int) -> Floats:
        if not self.kernel.adaptive:
            return np.unique([rounded(value) for value in np.geomspace(low, high, count)])
        if high - low < count:
            return np.arange(low, high + 1, dtype=float)
        return np.unique(np.geomspace(low, high, count).round())

    def points(
        self, regression: LocalRegression, sweep: Sweep, bandwidths: Floats, report: Reporter
    ) -> dict[float, BandwidthScore]:
        along = _errors_along(regression, sweep, bandwidths, report)
        totals = np.sum([_totals(parts) for _, parts in along], axis=0)
        scores, singular = self._scores(regression, totals).tolist(), totals[3].astype(int).tolist()
        found = dict(zip(bandwidths.tolist(), map(BandwidthScore, scores, singular), strict=True))
        if not sweep.is_exact and (is_doubtful := totals[3:].any(axis=0)).any():
            exact = exact_sweep(sweep.distances, regression.products)
            found |= self.points(regression, exact, bandwidths[is_doubtful], lambda _: report(1))
        return found

    def distances(self) -> SortedDistances:
        return SortedDistances(self.windows, self.kernel)

    def _scores(self, regression: LocalRegression, totals: Floats) -> Floats:
        variance, n = regression.scales[-1] ** 2, self.windows.n
        if self.criterion == "aicc":
            return aicc(totals[0] * variance, totals[1], n)
        return totals[2] * variance / n

    def _parts(self) -> list[Floats]:
        """The grid, cut where a window holds about 200 regions, then 800, and so on."""
        n = self.windows.n
        # The criterion is jagged in a count, so on a small map every one is tried.
        is_small = self.kernel.adaptive and n <= _EVERY_COUNT_UP_TO
        steps = 32 if self.kernel.shape == "bisquare" else 18
        grid = self.spaced(*self.limits, n if is_small else steps)
        counts = grid if self.kernel.adaptive else (grid / self.spacing) ** 2 * np.log(2)
        ends = FIRST_COUNT * 4 ** np.arange(6)
        cuts = np.searchsorted(counts, ends[3 * ends < n], "right")
        return [part for part in np.split(grid, cuts) if len(part)]

    def _is_past_minimum(
        self, regression: LocalRegression, points: dict[float, BandwidthScore]
    ) -> bool:
        """Whether the score has risen far from its best, and is still below the global model's."""
        n, scores = self.windows.n, [point.score for point in points.values() if not point.singular]
        if len(scores) < 4 or not min(scores) < scores[-3] < scores[-2] < scores[-1]:
            return False
        everywhere = np.broadcast_to(regression.products.sum(axis=0), regression.products.shape)
        parts = regression.errors(everywhere, np.arange(n))
        overall = self._scores(regression, _totals([part[:, None] for part in parts]))[0]
        last, best = scores[-1], min(scores)
        rise = last - best if self.criterion == "aicc" else n * np.log(last / best)
        return bool(rise > _CLEAR_RISE and last < overall)

    def completed(
        self, regression: LocalRegression, curve: BandwidthCurve, report: Reporter
    ) -> BandwidthCurve:
        """Add to a curve the wide windows that the search left out."""
        rest = np.array([b for b in np.concatenate(self._parts()) if b not in curve.points])
        if not len(rest):
            return curve
        ends, products = (rest[0], rest[-1]), regression.products
        sweep = sweep_within(ends, self.distances(), products, stage(report, 0, 0.3))
        points = self.points(regression, sweep, rest, stage(report, 0.3, 1))
        return replace(curve, points=curve.points | points)

    def curve(
        self,
        regression: LocalRegression,
        report: Reporter,
        distances: SortedDistances | None = None,
    ) -> BandwidthCurve:
        """Search for the best of the bandwidths at which the fewest regions are singular.

        Wide windows cost the most, so they are left out once the score has clearly turned.
        Several searches on one map can share their ``distances``.
        """
        points: dict[float, BandwidthScore] = {}
        parts, distances = self._parts(), distances or self.distances()
        sweep = sweep_within(self.limits, distances, regression.products, stage(report, 0, 0.2))
        for done, part in enumerate(parts):
            share = stage(report, 0.2 + done / len(parts) / 2, 0.2 + (done + 1) / len(parts) / 2)
            points |= self.points(regression, sweep, part, share)
            if self._is_past_minimum(regression, points):
                break

        def bracket() -> tuple[float, float, float]:
            tried = sorted(points)
            place = tried.index(_best(points))
            return tried[max(place - 1, 0)], tried[place], tried[min(place + 1, len(tried) - 1)]

        def add(bandwidths: Floats) -> None:
            points.update(self.points(regression, sweep, bandwidths, lambda _: report(0.85)))

        def loss(bandwidth: float) -> float:
            add(np.array([bandwidth := rounded(bandwidth, 6)]))
            score, singular = points[bandwidth]
            is_fair = np.isfinite(score) and singular <= start.singular
            return score if is_fair else start.score + abs(start.score)

        low, best, high = bracket()
        if not self.kernel.adaptive:
            start = points[best]
            minimize_scalar(loss, bounds=(low, high), options={"xatol": 1e-5 * best, "maxiter": 25})
        while self.kernel.adaptive:
            grid = self.spaced(low, high, 24 if self.kernel.shape == "bisquare" else 7)
            fresh = [bandwidth for bandwidth in grid if bandwidth not in points]
            if not fresh:
                break
            add(np.array(fresh))
            low, best, high = bracket()
        in_order = dict(sorted(points.items()))
        return BandwidthCurve(self.criterion, in_order, _best(points), self.limits)


def _best(points: dict[float, BandwidthScore]) -> float:
    scored = {b: (singular, score) for b, (score, singular) in points.items() if score < np.inf}
    if not scored:
        raise InputError(
            "No bandwidth can be scored: there are too few regions for so many coefficients, or "
            "one region alone determines one. Use fewer regressors, or the criterion aicc."
        )
    return min(sorted(scored, reverse=True), key=scored.__getitem__)


def local_bandwidths(
    regression: LocalRegression, windows: Windows, kernel: Kernel, report: Reporter
) -> Floats:
    """Find for each region the size whose leave-one-out errors are least over a window around it.

    A region's own error alone is far too noisy a guide.
    """
    n = windows.n
    wide_enough = [size for size in LOCAL_SIZES if size > regression.instruments + 1]
    sizes = np.unique(np.minimum(wide_enough or [n], n)).astype(float)
    squares, is_singular = np.empty((n, len(sizes))), np.empty((n, len(sizes)), bool)
    sweep = exact_sweep(SortedDistances(windows, kernel, is_reused=False), regression.products)
    for rows, (_, _, left_out, singular) in _errors_along(regression, sweep, sizes, report):
        squares[rows], is_singular[rows] = np.minimum(left_out**2, 1e6), singular > 0
    smoothed = windows.sums(*choice_kernel(default_window(n)), squares)
    is_barred: Mask = is_singular & ~is_singular.all(axis=1, keepdims=True)
    return sizes[np.where(is_barred, np.inf, smoothed).argmin(axis=1)]
