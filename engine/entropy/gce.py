"""Generalised cross entropy: y = Xβ + ρWy + e, with W drawn to a prior (Fernández-Vázquez 2011).

At a fixed ρ the program is convex, and w_ni is the prior's times exp(ρ Σ_t λ_nt y_it). Its value
g(ρ) is then minimised over ρ, where it can have two minima.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints, Sparse, row_of_entries, with_values
from ..numerics.jit import compiled
from ..parallel.progress import Reporter
from .dual import DualPoint, Program, Solve, Spatial, minimise, with_low_rank
from .one_period import TiltedRows

_SCANNED = 21
_MOST_STEPS = 80


@compiled(fastmath=True)
def _tilt_rows(
    starts: Ints, columns: Ints, priors: Floats, y: Floats, tilts: Floats
) -> tuple[float, float, Floats, Floats]:
    """Σ ln Σ prior·exp(a), Σ max a, the new weights, and Wy."""
    weights, lags, log_sum, largest = np.empty(len(priors)), np.zeros_like(y), 0.0, 0.0
    for row in range(len(y)):
        first, last = starts[row], starts[row + 1]
        if first == last:
            continue
        for entry in range(first, last):
            a = 0.0
            for t in range(y.shape[1]):
                a += tilts[row, t] * y[columns[entry], t]
            weights[entry] = a
        top, total = weights[first:last].max(), 0.0
        for entry in range(first, last):
            weights[entry] = priors[entry] * np.exp(weights[entry] - top)
            total += weights[entry]
        for entry in range(first, last):
            weights[entry] /= total
            for t in range(y.shape[1]):
                lags[row, t] += weights[entry] * y[columns[entry], t]
        log_sum, largest = log_sum + top + np.log(total), largest + top
    return log_sum, largest, weights, lags


@compiled(fastmath=True)
def _covariances(starts: Ints, columns: Ints, weights: Floats, y: Floats, lags: Floats) -> Floats:
    """Compute for each region the covariance of its neighbours' series under its weights."""
    periods = y.shape[1]
    result, gap = np.zeros((len(y), periods, periods)), np.empty(periods)
    for row in range(len(y)):
        for entry in range(starts[row], starts[row + 1]):
            for t in range(periods):
                gap[t] = y[columns[entry], t] - lags[row, t]
            for s in range(periods):
                weighted = weights[entry] * gap[s]
                for t in range(periods):
                    result[row, s, t] += weighted * gap[t]
    return result


class GceTerms:
    """GCE's spatial terms at one λ and one ρ."""

    def __init__(self, prior: Sparse, y: Floats, rho: float, multipliers: Floats) -> None:
        self._prior, self._y, self._rho = prior, y, rho
        found = _tilt_rows(prior.indptr, prior.indices, prior.data, y, rho * multipliers)
        self.log_sum, self.largest, self.weights, self.lags = found
        self.fitted = rho * self.lags
        self._inverse: Solve | None = None

    @cached_property
    def _roots(self) -> Floats:
        """For each region a matrix U, where UU' is the covariance of its neighbours' series."""
        prior, counts = self._prior, np.diff(self._prior.indptr)
        rows = row_of_entries(prior)
        roots = np.zeros((len(counts), counts.max(), self._y.shape[1]))
        gaps = (self._y[prior.indices] - self.lags[rows]) * np.sqrt(self.weights)[:, None]
        roots[rows, np.arange(prior.nnz) - prior.indptr[rows]] = gaps
        return roots.swapaxes(1, 2)

    @cached_property
    def _covariances(self) -> Floats:
        return _covariances(
            self._prior.indptr, self._prior.indices, self.weights, self._y, self.lags
        )

    @property
    def _is_thin(self) -> bool:
        """Whether there are fewer neighbours than periods, so that U is the smaller matrix."""
        return bool(np.diff(self._prior.indptr).max() < 0.7 * self._y.shape[1])

    def spread(self, multipliers: Floats) -> Floats:
        """Each region's covariance times its own multipliers."""
        column = multipliers[..., None]
        if self._is_thin:
            return (self._roots @ (self._roots.swapaxes(1, 2) @ column))[..., 0]
        return (self._covariances * column).sum(axis=1)

    def _by_blocks(self, diagonal: Floats) -> Solve:
        if self._is_thin:
            roots = self._rho * self._roots
            scaled = roots / diagonal[..., None]
            core = np.linalg.inv(np.eye(roots.shape[2]) + roots.swapaxes(1, 2) @ scaled)
            return lambda b: b / diagonal[..., None] - scaled @ (core @ (scaled.swapaxes(1, 2) @ b))
        blocks = self._rho**2 * self._covariances + diagonal[..., None] * np.eye(diagonal.shape[1])
        return partial(np.matmul, np.linalg.inv(blocks))

    def inverse(self, diagonal: Floats, x: Floats) -> Solve:
        """Invert the Hessian region by region, and keep that for the step in ρ that follows."""
        self._inverse = self._inverse or with_low_rank(self._by_blocks(diagonal), x)
        return self._inverse

    def forget(self) -> None:
        """Free the Hessian's blocks, which hold a number for each region and pair of periods."""
        self._inverse = None
        for name in ("_roots", "_covariances"):
            self.__dict__.pop(name, None)


class OnePeriodTerms:
    """The same terms in a cross-section, where the weights are needed only at the end."""

    def __init__(self, rows: TiltedRows, rho: float, multipliers: Floats) -> None:
        self._rows, self._rho, self._tilts = rows, rho, rho * multipliers
        self.log_sum, self.largest, self.lags, self._variances = rows.tilted(self._tilts)
        self.fitted = rho * self.lags
        self._inverse: Solve | None = None

    @cached_property
    def weights(self) -> Floats:
        prior = self._rows.prior
        return _tilt_rows(prior.indptr, prior.indices, prior.data, self._rows.y, self._tilts)[2]

    def spread(self, multipliers: Floats) -> Floats:
        """Each region's variance times its own multiplier."""
        return self._variances * multipliers

    def inverse(self, diagonal: Floats, x: Floats) -> Solve:
        """Invert the Hessian, and keep that for the step in ρ that follows."""
        if self._inverse is None:
            shares = (1 / (self._rho**2 * self._variances + diagonal))[..., None]
            self._inverse = with_low_rank(partial(np.multiply, shares), x)
        return self._inverse

    def forget(self) -> None:
        self._inverse = None


class GceSolution(NamedTuple):
    """The best at one ρ, with the derivatives of g and of λ along ρ."""

    rho: float
    objective: float
    slope: float
    curvature: float
    drift: Floats
    state: DualPoint
    prior: Sparse

    @property
    def weights(self) -> Sparse:
        terms = self.state.spatial
        assert isinstance(terms, GceTerms | OnePeriodTerms)
        return with_values(self.prior, terms.weights)


class _ScanPoint(NamedTuple):
    """What a scan keeps of a solution. The whole ones would take gigabytes on a large map."""

    rho: float
    objective: float
    slope: float
    multipliers: Floats
    drift: Floats


def _scan_point(found: GceSolution) -> _ScanPoint:
    return _ScanPoint(found.rho, found.objective, found.slope, found.state.multipliers, found.drift)


class Gce:
    """Solves the GCE program: ρ and λ to ``precision``, and the objective to about its square."""

    def __init__(
        self, program: Program, prior: Sparse, report: Reporter, precision: float = 1e-8
    ) -> None:
        self._program, self._prior, self._report = program, prior, report
        self._precision = precision
        y = np.ascontiguousarray(program.y)
        self._terms: Callable[[float, Floats], Spatial] = partial(GceTerms, prior, y)
        if y.shape[1] == 1:
            self._terms = partial(OnePeriodTerms, TiltedRows(prior, y))
        self.ends = float(program.rho.points.min()), float(program.rho.points.max())
        self._share = 0.0

    def at(self, rho: float, near: GceSolution | _ScanPoint | None = None) -> GceSolution | None:
        self._report(self._share)
        program, near = self._program, _scan_point(near) if isinstance(near, GceSolution) else near
        start = near.multipliers + (rho - near.rho) * near.drift if near else None
        state = minimise(program, partial(self._terms, rho), start, self._precision)
        if state is None:
            return None
        terms, multipliers = state.spatial, state.multipliers
        assert isinstance(terms, GceTerms | OnePeriodTerms)
        tilt = program.rho.tilt_for(rho)
        own, spread = program.rho.tilted(np.array([tilt])), terms.spread(multipliers)
        pull = terms.lags + rho * spread
        drift = -state.inverse(program)(pull)
        slope = tilt - np.vdot(multipliers, terms.lags)
        curvature = (
            1 / max(own.variance[0], 1e-300) - np.vdot(multipliers, spread) - np.vdot(pull, drift)
        )
        objective = tilt * rho - own.log_sum - state.value
        terms.forget()
        return GceSolution(
            rho, objective, float(slope), float(curvature), drift, state, self._prior
        )

    def descend(self, best: GceSolution, low: float, high: float) -> GceSolution:
        """Newton's method on the slope of g within a bracket, bisecting where that fails."""
        tolerance = self._precision * (self.ends[1] - self.ends[0])
        for _ in range(_MOST_STEPS):
            low, high = (low, best.rho) if best.slope > 0 else (best.rho, high)
            rho = best.rho - best.slope / best.curvature if best.curvature > 0 else np.inf
            if abs(rho - best.rho) < tolerance or high - low < tolerance:
                break
            rho = rho if low < rho < high else (low + high) / 2
            found = self.at(rho, best)
            if found and found.objective <= best.objective + 1e-11 * max(1, best.objective):
                best = found
            else:  # nothing fits there, or the minimum was passed
                low, high = (low, rho) if rho > best.rho else (rho, high)
        return best

    def minima(self) -> list[GceSolution]:
        """Scan ρ for every minimum, the lowest first. There is none if nothing fits at any ρ."""
        grid = np.linspace(*self.ends, _SCANNED + 2)
        found: dict[int, _ScanPoint | None] = {}
        middle = len(grid) // 2
        for place in sorted(range(1, len(grid) - 1), key=lambda place: abs(place - middle)):
            self._share = 0.9 * len(found) / _SCANNED
            solution = self.at(grid[place], found.get(place - np.sign(place - middle)))
            found[place] = _scan_point(solution) if solution else None
        minima = []
        for place, here in found.items():
            if here is None:
                continue
            # A minimum lies just downhill of here, unless the next point is lower still.
            side = -1 if here.slope > 0 else 1
            there = found.get(place + side)
            is_lowest = there is None or there.objective >= here.objective
            if is_lowest and (start := self.at(here.rho, here)):
                minima.append(self.descend(start, *sorted((here.rho, grid[place + side]))))
        distinct = {round(each.rho / (grid[1] - grid[0]), 3): each for each in minima}
        return sorted(distinct.values(), key=lambda each: each.objective)

    def nearest_minimum(self, near: GceSolution | None) -> GceSolution | None:
        """Descend from an earlier solution or the middle of ρ's support; scan if neither fits."""
        is_inside = near is not None and self.ends[0] < near.rho < self.ends[1]
        start = self.at(near.rho, near) if near and is_inside else self.at(sum(self.ends) / 2)
        return self.descend(start, *self.ends) if start else next(iter(self.minima()), None)
