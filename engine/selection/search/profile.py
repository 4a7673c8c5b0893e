"""The top of a smooth log-likelihood in several parameters, and the ends of their intervals.

Both work on positions from 0 to 1 along each axis, and take no derivatives from the caller.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from ...numerics.arrays import Floats

Value = Callable[[Floats], float]
_NO_FIT = 1e3  # how far below the start a W with no fit is taken to lie
NEAR_ENOUGH = 0.02  # in log-likelihood


def local_maximum(
    value: Value, start: Floats, radii: tuple[float, float], least_gain: float = 0
) -> Floats:
    """Climb from ``start``, with steps that shrink from the first of ``radii`` to the second.

    It stops sooner if a run of steps gains less than ``least_gain``, as on a flat ridge.
    """
    tops, run = [value(start)], 4 + 3 * len(start)
    options = {
        "initial_tr_radius": radii[0],
        "final_tr_radius": radii[1],
        "maxfev": max(150, 50 * len(start)),
    }

    def loss(positions: Floats) -> float:
        found = max(value(positions), tops[0] - _NO_FIT)
        tops.append(max(tops[-1], found))
        return -found

    def stop_if_flat(_: Floats) -> None:
        if len(tops) > run + 2 * len(start) and tops[-1] - tops[-run] < least_gain:
            raise StopIteration

    return minimize(
        loss, start, method="COBYQA", bounds=Bounds(0, 1), callback=stop_if_flat, options=options
    ).x


def _width(fall: Value, best: Floats, axis: int, drop: float) -> float:
    """Find roughly how far one position can move, with the others held, before it falls so much."""
    side = 1 if best[axis] < 0.5 else -1
    room, width = max(best[axis], 1 - best[axis]), 0.03
    for _ in range(4):
        ratio = fall(best + side * width * np.eye(len(best))[axis]) / drop
        width = min(width * np.clip(max(ratio, 1e-9) ** -0.5, 0.1, 5), room)
        if 0.5 < ratio < 2 or width == room:
            break
    return float(width)


def profile_ends(value: Value, best: Floats, drop: float) -> Floats:
    """Find the lowest and the highest point along each axis that is within ``drop`` of the top.

    The result runs over the axes, the two ends, and the positions of such a point.
    """
    top, inside = value(best), [best]

    def fall(positions: Floats) -> float:
        positions = np.clip(positions, 0, 1)
        found = min(top - value(positions), _NO_FIT)
        if found <= drop + NEAR_ENOUGH:
            inside.append(positions)
        return found

    # In these units the region is about a ball, in which the optimiser needs few steps.
    widths = np.array([_width(fall, best, axis, drop) for axis in range(len(best))])
    bounds = Bounds(-best / widths, (1 - best) / widths)
    limit = {"type": "ineq", "fun": lambda steps: 1 - fall(best + steps * widths) / drop}
    options = {"eps": 0.01, "ftol": 0.003, "maxiter": 10}
    for outward in np.vstack([np.eye(len(best)), -np.eye(len(best))]):
        if max(outward @ (each - 0.5) for each in inside) > 0.5 - 1e-6:
            continue  # the interval reaches this end of the range
        minimize(
            lambda steps, slope=-outward: (slope @ steps, slope),
            np.clip(outward, bounds.lb, bounds.ub),
            method="SLSQP",
            jac=True,
            bounds=bounds,
            constraints=limit,
            options=options,
        )
    found = np.array(inside)
    return np.stack([found[found.argmin(axis=0)], found[found.argmax(axis=0)]], axis=1)
