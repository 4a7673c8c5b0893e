"""Newton's method for a likelihood of several parameters, some of them bounded."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats

_MAX_STEPS = 300


class NotConverged(ArithmeticError):
    """The search ran out of steps, or could not rise. ``point`` is where it stood."""

    def __init__(self, point: Floats) -> None:
        super().__init__("The search for the maximum of the likelihood did not settle.")
        self.point = point


def definite_inverse(information: Floats) -> Floats | None:
    """Invert a matrix, whatever its units. Return None unless it is clearly positive definite."""
    if not len(information):
        return information
    diagonal = information.diagonal()
    if not (np.isfinite(information).all() and diagonal.min() > 0):
        return None
    scales = diagonal**-0.5
    root, failed = lapack.dpotrf(information * (scales[:, None] * scales), lower=True)
    if failed or root.diagonal().min() < 1e-6:
        return None
    half = lapack.dtrtri(root, lower=True)[0] * scales
    return half.T @ half


def _step(
    point: Floats, gradient: Floats, curvatures: list[Floats], low: Floats, high: Floats
) -> Floats:
    """Compute Newton's step, holding each parameter that it would push past its bound."""
    held, step = low == high, gradient
    while True:
        held |= ((point <= low) & (step < 0)) | ((point >= high) & (step > 0))
        inverses = (definite_inverse(matrix[np.ix_(~held, ~held)]) for matrix in curvatures)
        inverse = next((each for each in inverses if each is not None), None)
        if inverse is None:
            raise NotConverged(point)
        step = np.zeros_like(point)
        step[~held] = inverse @ gradient[~held]
        if not (((point <= low) & (step < 0)) | ((point >= high) & (step > 0))).any():
            return step


def newton_ascent(
    value: Callable[[Floats], float],
    derivatives: Callable[[Floats], tuple[Floats, list[Floats]]],
    start: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float = 1e-13,
) -> Floats:
    """Find the local maximum uphill of ``start``. ``value`` is −∞ where the model is undefined.

    ``derivatives`` gives the gradient, and stand-ins for minus the Hessian, the best first. The
    search ends when a step would gain less than ``tolerance``.
    """
    low, high = bounds
    point = np.clip(start, low, high)
    current = value(point)
    for _ in range(_MAX_STEPS):
        gradient, curvatures = derivatives(point)
        step = _step(point, gradient, curvatures, low, high)
        if gradient @ step < tolerance:
            return np.clip(point + step, low, high)
        limits = np.where(step > 0, high, low)
        room = np.divide(limits - point, step, out=np.full_like(step, np.inf), where=step != 0)
        for size in min(1.0, room.min()) * 0.5 ** np.arange(50):
            proposal = np.where(room <= size, limits, point + size * step)
            if (reached := value(proposal)) >= current - 1e-13 * (abs(current) + 1):
                point, current = proposal, reached
                break
        else:
            break
    raise NotConverged(point)
