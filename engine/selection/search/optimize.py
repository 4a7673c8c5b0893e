"""Finding the top of a landscape."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import Bounds, minimize

from ...errors import InputError
from ...numerics.arrays import Floats
from . import gauss_newton
from .objective import Objective
from .search_space import Point

Pause = Callable[[], None]
"""Called between scores, so that the work can be stopped."""

DIGITS = 4
_CHEAP_LINKS = 1_000_000
_NUDGE = 0.02  # of an axis's length
_CONTENDING = 5.0  # a preview this far below the top cannot be the top
_MOST_CONTENDERS = 12
_LONGEST_STEP = 0.7  # in ln h and ln k
_MOST_STEPS = 50
_NO_GAIN = 1e-5


def best_of(land: Objective, points: Iterable[Point], pause: Pause) -> Point:
    values = {}
    for point in points:
        pause()
        values[point] = land.value(point)
    best = max(values, key=values.__getitem__)
    if best in land.failures:
        raise InputError(f"No W of this search could be fitted. {land.failures[best]}")
    return best


def rough_top(land: Objective, pause: Pause) -> Point:
    """The best of a coarse grid. On a large map, the climb reaches the wide Ws if it needs to."""
    if not land.plan.is_smooth:
        return best_of(land, land.points(), pause)
    n = len(land.setting.regions)
    points = list(land.points(2 if n * n <= _CHEAP_LINKS / 10 else 4))
    if n * n > _CHEAP_LINKS:
        points = [point for point in points if land.links(point) <= _CHEAP_LINKS] or points
    return best_of(land, points, pause)


def _local_top(
    land: Objective, start: Floats, tilt: Floats, radii: tuple[float, float], pause: Pause
) -> Floats:
    floor = land.value(land.plan.point(start)) - 1e3  # stands in where there is no fit

    def loss(positions: Floats) -> float:
        pause()
        return -max(land.value(land.plan.point(positions)), floor) - float(tilt @ positions)

    # It needs few scores, and no derivatives, which the previews are too noisy to give.
    options = {"initial_tr_radius": radii[0], "final_tr_radius": radii[1], "maxfev": 150}
    return minimize(loss, start, method="COBYQA", bounds=Bounds(0, 1), options=options).x


def _tilt(land: Objective, positions: Floats, pause: Pause) -> Floats:
    """The slope of the previews' error. It is left at 0 along an axis that is at its end."""
    tilt = np.zeros(len(positions))
    for place in np.flatnonzero((positions > 0) & (positions < 1)):
        nudge = _NUDGE * (1 if positions[place] < 0.5 else -1)
        errors = []
        for at in (positions, positions + nudge * np.eye(len(positions))[place]):
            pause()
            score = land.score(land.plan.point(at), exact=True)
            errors += [score.error] if score and score.error is not None else []
        tilt[place] = (errors[-1] - errors[0]) / nudge if errors else 0
    return tilt


def smooth_top(land: Objective, start: Point, pause: Pause) -> Point:
    """Climb the scores. Previews are climbed roughly, and then again with their error taken out."""
    plan, flat = land.plan, np.zeros(len(start))
    if land.scores[start].error == 0:
        return plan.point(
            _local_top(land, plan.positions(start), flat, (0.06, 1e-5), pause), DIGITS
        )
    rough = _local_top(land, plan.positions(start), flat, (0.1, 0.01), pause)
    rough = np.where(rough < 1e-6, 0, np.where(rough > 1 - 1e-6, 1, rough))
    tilt = _tilt(land, rough, pause)
    return plan.point(_local_top(land, rough, tilt, (0.01, 1e-3), pause), DIGITS)


def stepped_top(land: Objective, start: Point, pause: Pause) -> Point:
    """Try finer values around the best, then settle among the contenders by exact scores."""
    (axis,), (grid,) = land.plan.axes, land.grids
    place = grid.index(start[0])
    ends = axis.position(np.array(grid)[[max(place - 1, 0), min(place + 1, len(grid) - 1)]])
    finer = [
        land.plan.point(axis.position(np.array([v])), DIGITS)
        for v in axis.values(ends[0], ends[1], 17)
    ]
    top = land.value(best_of(land, [start, *finer], pause))
    contenders = [point for point, s in land.scores.items() if s.value >= top - _CONTENDING]
    values = {}
    for point in sorted(sorted(contenders), key=land.value, reverse=True)[:_MOST_CONTENDERS]:
        pause()
        if score := land.score(point, exact=True):
            values[point] = score.value + (score.error or 0)
    return max(values, key=values.__getitem__)


def gauss_newton_path(land: Objective, start: Point, pause: Pause) -> list[Point]:
    """Steps in ln h and ln k, each capped, kept in range, and halved until SSR_iv falls."""
    plan = land.plan
    path = [best_of(land, [plan.point(plan.positions(start))], pause)]
    spans = np.log([axis.high / axis.low for axis in plan.axes])
    for _ in range(_MOST_STEPS):
        here = path[-1]
        w, problem = land.problem(here)
        derivatives = gauss_newton.kernel_derivatives(w)
        along = [
            derivatives[axis.name] * value for axis, value in zip(plan.axes, here, strict=True)
        ]
        residuals, slopes = gauss_newton.linearised(problem, along)
        positions, move = plan.positions(here), gauss_newton.step(residuals, slopes)
        is_blocked = np.where(move > 0, positions > 1 - 1e-9, positions < 1e-9)
        if is_blocked.any():
            move = gauss_newton.step(residuals, slopes * ~is_blocked)
        move *= _LONGEST_STEP / max(np.abs(move).max(), _LONGEST_STEP)
        while np.abs(move).max() > 1e-4:
            pause()
            if land.value(there := plan.point(positions + move / spans)) > land.value(here):
                path.append(there)
                break
            move /= 2
        if land.value(path[-1]) - land.value(here) < _NO_GAIN:
            break
    return path
