"""The Ws, and the values of ρ, that the likelihood does not reject."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from ...numerics.arrays import Floats
from ..calibration import inflation
from ..ranking import PLAUSIBLE_GAP
from .criteria import RHOS, Score
from .lookahead import Lookahead
from .objective import Objective
from .optimize import StopCheck
from .profile import NEAR_ENOUGH, profile_ends
from .search_space import Point
from .surface import GridPlan

_BOXED = 6.0  # the box holds every node whose score is this near to the top
_FEWEST_NODES = 9
_OUTWARD = (0.35, 0.7, 1)
_FINE = {1: 801, 2: 121}


def drop_for(parameters: int) -> float:
    """Compute how far the log-likelihood falls at the edge of a 95% region."""
    return float(special.chdtri(parameters, 0.05) / 2)


@dataclass(frozen=True, eq=False)
class ConfidenceSet:
    """The log-likelihood around its top, on a fine grid."""

    grids: list[Floats]
    values: Floats
    """The log-likelihoods, with NaN where there is no fit."""
    drop: float
    """The region is where the values are within this of the top."""
    own_drop: float
    """One parameter's interval is where the values are within this of the top."""
    top: float
    along_rho: Floats | None
    """For each point that is near enough to the top, its log-likelihood along ``RHOS``."""
    inflation: float
    """How many times deeper unequal variances make each drop."""
    is_scattered: bool = False
    """If so, there is no grid: each of ``grids`` holds one coordinate of all the points."""

    def points(self, drop: float) -> Floats:
        """List the points whose log-likelihood is within ``drop`` of the top."""
        places = np.nonzero(self.values >= self.top - drop)
        places = places * len(self.grids) if self.is_scattered else places
        return np.column_stack([grid[at] for grid, at in zip(self.grids, places, strict=True)])

    def crossings(self, axis: int) -> list[float]:
        """Find where, between nodes, a smooth parameter's profile falls by ``own_drop``."""
        if self.is_scattered:
            return []
        others = tuple(each for each in range(self.values.ndim) if each != axis)
        heights = np.fmax.reduce(self.values, axis=others) - (self.top - self.own_drop)
        at, grid = np.flatnonzero(heights[:-1] * heights[1:] < 0), self.grids[axis]
        shares = heights[at] / (heights[at] - heights[at + 1])
        return list(grid[at] + shares * (grid[at + 1] - grid[at]))


def _resampled(values: Floats, old: Sequence[Floats], new: Sequence[Floats]) -> Floats:
    for axis, (knots, at) in enumerate(zip(old, new, strict=True)):
        values = make_interp_spline(knots, values, min(3, len(knots) - 1), axis=axis)(at)
    return values


def inflation_at(objective: Objective, best: Point) -> float:
    """Find how much unequal variances widen the region, from the Ws on each side of the best."""
    if (key := (best, "inflation")) not in objective.cache:
        objective.cache[key] = _inflation(objective.snapshot(), best)
    return float(objective.cache[key])


def _inflation(objective: Objective, best: Point) -> float:
    space, null = objective.space, objective.search_problem.without_w.problem

    def errors(point: Point) -> Floats:
        score = objective.score(point)
        point, score = (point, score) if score else (best, objective.scores[best])
        found = (
            objective.likelihood(point, objective.is_preview)
            .refits()
            .at(np.array([score.rho]))[1][:, 0]
        )
        return null.source.by_period(found)

    centre, directions = space.positions(best), []
    for step in np.diag([1 / (len(grid) - 1) for grid in objective.grids]):
        up, down = (space.point(np.clip(centre + side * step, 0, 1)) for side in (1, -1))
        directions.append(errors(up) - errors(down))
    own = errors(best)
    variance = float(np.square(own).sum()) / (null.w.n - null.design.solver.absorbed)
    dependence = objective.problem(best, rough=True)[1].dependence
    dependence = dependence and dependence.on_grid(null.source)
    return inflation(own, np.stack(directions, axis=-1), variance, dependence)


def _box(objective: Objective, best: Point, depth: float) -> list[list[float]]:
    """Lay a grid, fine enough for a spline, over the nodes near the top and one more each side."""
    values, grids = objective.known(objective.grids), []
    near = np.nonzero(values >= objective.value(best) - depth)
    for axis, grid, places, own in zip(
        objective.space.axes, objective.grids, near, best, strict=True
    ):
        beside = int(np.abs(axis.position(np.array(grid)) - axis.position(own)).argmin())
        first = max(min([*places, beside]) - 1, 0)
        last = min(max([*places, beside]) + 1, len(grid) - 1)
        steps = last - first
        while steps + 1 < _FEWEST_NODES:
            steps *= 2
        ends = first / (len(grid) - 1), last / (len(grid) - 1)
        grids.append(axis.values(*ends, steps + 1))
    return grids


def _picks(grid: list[float]) -> list[int]:
    return [0, len(grid) // 2, len(grid) - 1]


def _checked_points(grids: list[list[float]]) -> list[Point]:
    """List a grid's corners, the middles of its edges, and its middle."""
    return list(itertools.product(*([grid[i] for i in _picks(grid)] for grid in grids)))


def _errors(
    objective: Objective, grids: list[list[float]], check_stop: StopCheck, ahead: Lookahead
) -> Floats:
    """Interpolate the previews' error from exact scores at a grid's corners, edges and middle."""
    picks, points, errors = list(map(_picks, grids)), _checked_points(grids), []
    for _ in ahead.score(objective, points[::-1], exact=True):  # the widest first
        check_stop()
    for point in points:
        score = objective.score(point, exact=True)
        errors.append(np.nan if score is None or score.error is None else score.error)
    known = np.reshape(errors, [3] * len(grids))
    known[np.isnan(known)] = 0 if np.isnan(known).all() else np.nanmean(known)
    return _resampled(
        known, [np.array(p) for p in picks], [np.arange(len(g), dtype=float) for g in grids]
    )


def _scattered(
    objective: Objective, best: Point, wider: float, check_stop: StopCheck
) -> ConfidenceSet:
    """Outline the set by the ends of each parameter's interval, as a grid would be too large."""
    space, centre = objective.space, objective.space.positions(best)

    def value(positions: Floats) -> float:
        check_stop()
        return objective.value(space.point(positions))

    ends = profile_ends(value, centre, wider * drop_for(1) - NEAR_ENOUGH).reshape(-1, len(best))
    # The widest ρ lies part of the way out.
    outline = [space.point(centre + share * (end - centre)) for end in ends for share in _OUTWARD]
    scores = {point: found for point in [best, *outline] if (found := objective.score(point))}
    exact = objective.score(best, exact=True)
    shift = (exact and exact.error) or 0
    values = np.array([score.value for score in scores.values()]) + shift
    curves = np.array([score.along_rho for score in scores.values()]) + shift
    top, drops = float(values.max()), (wider * drop_for(len(best)), wider * drop_for(1))
    return ConfidenceSet(list(np.transpose(list(scores))), values, *drops, top, curves, wider, True)


def confidence_set_of(
    objective: Objective, best: Point, check_stop: StopCheck, ahead: Lookahead
) -> ConfidenceSet:
    space, wider = objective.space, inflation_at(objective, best)
    if len(space.axes) > 2:
        return _scattered(objective, best, wider, check_stop)
    grids = (
        _box(objective, best, wider * _BOXED)
        if space.is_smooth
        else [sorted(point[0] for point in objective.scores)]
    )
    if space.is_smooth:
        ahead.begin(objective, _checked_points(grids)[::-1], exact=True)
    far_off: dict[Point, Score] = {}
    plan = GridPlan(objective, grids, far_off, drawn=False)
    later = plan.later_rounds(objective.value(best), wider * _BOXED)
    for points in itertools.chain([plan.first], later):
        for _ in ahead.score(objective, points):
            check_stop()
    scores = []
    for point in itertools.product(*grids):
        check_stop()
        is_near = (
            not space.is_smooth and objective.value(point) >= objective.value(best) - wider * _BOXED
        )
        scores.append(far_off.get(point) or objective.score(point, exact=is_near))
    values = np.reshape([s.value if s else np.nan for s in scores], [len(grid) for grid in grids])
    if space.is_smooth:
        errors = _errors(objective, grids, check_stop, ahead)
    else:
        shift = objective.scores[best].error or 0
        errors = np.array([shift if not s or s.error is None else s.error for s in scores])
    values, curves = values + errors, None
    if objective.scores[best].along_rho is not None:
        blank = np.full(len(RHOS), np.nan)
        curves = np.array([s.along_rho if s else blank for s in scores]).reshape(*values.shape, -1)
        curves += errors[..., None]
    fine = [np.array(grid) for grid in grids]
    if space.is_smooth and not np.isnan(values).any():
        old = [axis.position(grid) for axis, grid in zip(space.axes, fine, strict=True)]
        new = [np.linspace(each[0], each[-1], _FINE[len(old)]) for each in old]
        fine = [axis.value(at) for axis, at in zip(space.axes, new, strict=True)]
        values = _resampled(values, old, new)
        curves = None if curves is None else _resampled(curves, old, new)
    top = float(np.nanmax(values))
    drops = (drop_for(len(grids)), drop_for(1)) if space.is_smooth else (PLAUSIBLE_GAP / 2,) * 2
    near = curves if curves is None else curves[values >= top - wider * drop_for(1)]
    return ConfidenceSet(fine, values, wider * drops[0], wider * drops[1], top, near, wider)


def rho_interval(curves: Floats, region: ConfidenceSet) -> tuple[float, float]:
    """Find the span of ρ in which some W's log-likelihood, one of ``curves``, is near the top."""
    cut = region.top - region.inflation * drop_for(1)
    places = [*np.flatnonzero(curves.max(axis=0) >= cut), *curves.argmax(axis=1)]
    window = slice(max(min(places) - 3, 0), max(places) + 4)
    fine = np.linspace(RHOS[window][0], RHOS[window][-1], 1001)
    inside = fine[_resampled(curves[:, window].T, [RHOS[window]], [fine]).max(axis=1) >= cut]
    return float(inside[0]), float(inside[-1])
