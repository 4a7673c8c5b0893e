"""The Ws, and the values of ρ, that the likelihood does not reject."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from ...numerics.arrays import Floats
from ..ranking import PLAUSIBLE_GAP
from .criteria import RHOS
from .objective import Objective
from .optimize import Pause
from .search_space import Point

_BOXED = 6.0  # the box holds every node whose score is this near to the top
_FEWEST_NODES = 9
_FINE = {1: 801, 2: 121}


def drop_for(parameters: int) -> float:
    """How far the log-likelihood falls at the edge of a 95% region."""
    return float(special.chdtri(parameters, 0.05) / 2)


@dataclass(frozen=True, eq=False)
class ConfidenceSet:
    """The log-likelihood around its top, on a fine grid."""

    grids: list[Floats]
    values: Floats
    """NaN where there is no fit."""
    drop: float
    """The region is where the values are within this of the top."""
    own_drop: float
    """The same for one parameter's interval."""
    top: float
    along_rho: Floats | None
    """For each point within ``drop_for(1)`` of the top, its log-likelihood along ``RHOS``."""

    def points(self, drop: float) -> Floats:
        places = np.nonzero(self.values >= self.top - drop)
        return np.column_stack([grid[at] for grid, at in zip(self.grids, places, strict=True)])


def _resampled(values: Floats, old: Sequence[Floats], new: Sequence[Floats]) -> Floats:
    for axis, (knots, at) in enumerate(zip(old, new, strict=True)):
        values = make_interp_spline(knots, values, min(3, len(knots) - 1), axis=axis)(at)
    return values


def _box(land: Objective, best: Point) -> list[list[float]]:
    """A grid over the nodes near the top and one more on each side, with enough for a spline."""
    values, grids = land.known(land.grids), []
    near = np.nonzero(values >= land.value(best) - _BOXED)
    for axis, grid, places, own in zip(land.plan.axes, land.grids, near, best, strict=True):
        beside = int(np.abs(axis.position(np.array(grid)) - axis.position(own)).argmin())
        first, last = (
            max(min([*places, beside]) - 1, 0),
            min(max([*places, beside]) + 1, len(grid) - 1),
        )
        steps = last - first
        while steps + 1 < _FEWEST_NODES:
            steps *= 2
        ends = first / (len(grid) - 1), last / (len(grid) - 1)
        grids.append(axis.values(*ends, steps + 1))
    return grids


def _errors(land: Objective, grids: list[list[float]], pause: Pause) -> Floats:
    """The previews' error on a grid, from exact scores at its corners, edges and middle."""
    picks, errors = [[0, len(grid) // 2, len(grid) - 1] for grid in grids], []
    for point in itertools.product(*([g[i] for i in p] for g, p in zip(grids, picks, strict=True))):
        pause()
        score = land.score(point, exact=True)
        errors.append(np.nan if score is None or score.error is None else score.error)
    known = np.reshape(errors, [3] * len(grids))
    known[np.isnan(known)] = 0 if np.isnan(known).all() else np.nanmean(known)
    return _resampled(
        known, [np.array(p) for p in picks], [np.arange(len(g), dtype=float) for g in grids]
    )


def region_of(land: Objective, best: Point, pause: Pause) -> ConfidenceSet:
    plan = land.plan
    grids = _box(land, best) if plan.is_smooth else [sorted(point[0] for point in land.scores)]
    scores = []
    for point in itertools.product(*grids):
        pause()
        is_near = not plan.is_smooth and land.value(point) >= land.value(best) - _BOXED
        scores.append(land.score(point, exact=is_near))
    values = land.known(grids)
    if plan.is_smooth:
        errors = _errors(land, grids, pause)
    else:
        shift = land.scores[best].error or 0
        errors = np.array([shift if not s or s.error is None else s.error for s in scores])
    values, curves = values + errors, None
    if land.scores[best].along_rho is not None:
        blank = np.full(len(RHOS), np.nan)
        curves = np.array([s.along_rho if s else blank for s in scores]).reshape(*values.shape, -1)
        curves += errors[..., None]
    fine = [np.array(grid) for grid in grids]
    if plan.is_smooth and not np.isnan(values).any():
        old = [axis.position(grid) for axis, grid in zip(plan.axes, fine, strict=True)]
        new = [np.linspace(each[0], each[-1], _FINE[len(old)]) for each in old]
        fine = [axis.value(at) for axis, at in zip(plan.axes, new, strict=True)]
        values = _resampled(values, old, new)
        curves = None if curves is None else _resampled(curves, old, new)
    top = float(np.nanmax(values))
    drops = (drop_for(len(grids)), drop_for(1)) if plan.is_smooth else (PLAUSIBLE_GAP / 2,) * 2
    return ConfidenceSet(
        fine, values, *drops, top, curves if curves is None else curves[values >= top - drop_for(1)]
    )


def rho_interval(curves: Floats, top: float) -> tuple[float, float]:
    """The values of ρ at which some W's log-likelihood, one of ``curves``, comes near the top."""
    cut = top - drop_for(1)
    places = [*np.flatnonzero(curves.max(axis=0) >= cut), *curves.argmax(axis=1)]
    window = slice(max(min(places) - 3, 0), max(places) + 4)
    fine = np.linspace(RHOS[window][0], RHOS[window][-1], 1001)
    inside = fine[_resampled(curves[:, window].T, [RHOS[window]], [fine]).max(axis=1) >= cut]
    return float(inside[0]), float(inside[-1])
