"""Finding the W with the highest score."""

from collections.abc import Callable, Iterable

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from . import gauss_newton
from .objective import Objective
from .profile import local_maximum
from .search_space import Point

StopCheck = Callable[[], None]
"""Called between scores, so that the work can be stopped."""

DIGITS = 4
_CHEAP_LINKS = 1_000_000
_NUDGE = 0.02  # of an axis's length
_NEAR_THE_TOP = 5.0  # a preview this far below the top cannot be the top
_MOST_FINALISTS = 12
_LONGEST_STEP = 0.7  # in ln h and ln k
_MOST_STEPS = 50
_NO_GAIN = 1e-5


def best_of(objective: Objective, points: Iterable[Point], check_stop: StopCheck) -> Point:
    values = {}
    for point in points:
        check_stop()
        values[point] = objective.value(point)
    best = max(values, key=values.__getitem__)
    if best in objective.failures:
        raise InputError(f"No W of this search could be fitted. {objective.failures[best]}")
    return best


def coarse_maximum(objective: Objective, check_stop: StopCheck) -> Point:
    """Find the best of a coarse grid. On a large map, wide Ws are left to the optimiser."""
    if not objective.space.is_smooth:
        return best_of(objective, objective.points(), check_stop)
    n = len(objective.search_problem.regions)
    axes = objective.space.axes
    stride = 2 if n * n <= _CHEAP_LINKS / 10 or any(axis.option.period for axis in axes) else 4
    points = list(objective.points(stride if len(axes) <= 2 else 1))  # that grid is coarse already
    if n * n > _CHEAP_LINKS:
        points = [point for point in points if objective.links(point) <= _CHEAP_LINKS] or points
    return best_of(objective, points, check_stop)


def _local_maximum(
    objective: Objective,
    start: Floats,
    gradient: Floats,
    radii: tuple[float, float],
    check_stop: StopCheck,
) -> Floats:
    def value(positions: Floats) -> float:
        check_stop()
        return objective.value(objective.space.point(positions)) + float(gradient @ positions)

    return local_maximum(value, start, radii)


def _error_gradient(objective: Objective, positions: Floats, check_stop: StopCheck) -> Floats:
    """Estimate the slope of the previews' error, or 0 along an axis that is at its end."""
    gradient = np.zeros(len(positions))
    for place in np.flatnonzero((positions > 0) & (positions < 1)):
        nudge = _NUDGE * (1 if positions[place] < 0.5 else -1)
        errors = []
        for at in (positions, positions + nudge * np.eye(len(positions))[place]):
            check_stop()
            score = objective.score(objective.space.point(at), exact=True)
            errors += [score.error] if score and score.error is not None else []
        gradient[place] = (errors[-1] - errors[0]) / nudge if errors else 0
    return gradient


def smooth_maximum(objective: Objective, start: Point, check_stop: StopCheck) -> Point:
    """Maximise the score: with previews, roughly and then again with their error taken out."""
    space, flat = objective.space, np.zeros(len(start))
    if objective.scores[start].error == 0:
        return space.point(
            _local_maximum(objective, space.positions(start), flat, (0.06, 1e-5), check_stop),
            DIGITS,
        )
    rough = _local_maximum(objective, space.positions(start), flat, (0.1, 0.01), check_stop)
    rough = np.where(rough < 1e-6, 0, np.where(rough > 1 - 1e-6, 1, rough))
    gradient = _error_gradient(objective, rough, check_stop)
    return space.point(_local_maximum(objective, rough, gradient, (0.01, 1e-3), check_stop), DIGITS)


def stepwise_maximum(objective: Objective, start: Point, check_stop: StopCheck) -> Point:
    """Try finer values around the best, then settle among the finalists by exact scores."""
    (axis,), (grid,) = objective.space.axes, objective.grids
    place = grid.index(start[0])
    ends = axis.position(np.array(grid)[[max(place - 1, 0), min(place + 1, len(grid) - 1)]])
    finer = [
        objective.space.point(axis.position(np.array([v])), DIGITS)
        for v in axis.values(ends[0], ends[1], 17)
    ]
    top = objective.value(best_of(objective, [start, *finer], check_stop))
    finalists = [point for point, s in objective.scores.items() if s.value >= top - _NEAR_THE_TOP]
    values = {}
    for point in sorted(sorted(finalists), key=objective.value, reverse=True)[:_MOST_FINALISTS]:
        check_stop()
        if score := objective.score(point, exact=True):
            values[point] = score.value + (score.error or 0)
    return max(values, key=values.__getitem__)


def gauss_newton_path(objective: Objective, start: Point, check_stop: StopCheck) -> list[Point]:
    """Take steps in ln h and ln k, each capped, kept in range, and halved until SSR_iv falls."""
    space = objective.space
    path = [best_of(objective, [space.point(space.positions(start))], check_stop)]
    spans = np.log([axis.high / axis.low for axis in space.axes])
    for _ in range(_MOST_STEPS):
        here = path[-1]
        w, problem = objective.problem(here)
        derivatives = gauss_newton.kernel_derivatives(w)
        along = [
            derivatives[axis.name] * value for axis, value in zip(space.axes, here, strict=True)
        ]
        residuals, slopes = gauss_newton.linearised(problem, along)
        positions, move = space.positions(here), gauss_newton.step(residuals, slopes)
        is_blocked = np.where(move > 0, positions > 1 - 1e-9, positions < 1e-9)
        if is_blocked.any():
            move = gauss_newton.step(residuals, slopes * ~is_blocked)
        move *= _LONGEST_STEP / max(np.abs(move).max(), _LONGEST_STEP)
        while np.abs(move).max() > 1e-4:
            check_stop()
            if objective.value(there := space.point(positions + move / spans)) > objective.value(
                here
            ):
                path.append(there)
                break
            move /= 2
        if objective.value(path[-1]) - objective.value(here) < _NO_GAIN:
            break
    return path
