"""Newton's method on the dual of an entropy program, y = Xβ + spatial terms + e.

F(λ) = ΣL_b(X'λ) + ΣL_v(λ) + the spatial terms' own − λ'y, where L is the log of the mean of
exp(a·z) over a support. The least total divergence is −min F. Arrays are by region, then period.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.arrays import Floats
from .supports import Support, Tilted

Solve = Callable[[Floats], Floats]
_MOST_STEPS = 200
_LONGEST_TILT = 20


@dataclass(frozen=True, eq=False)
class Program:
    """The standardised data and the three supports."""

    y: Floats
    x: Floats
    """By region, period and regressor."""
    beta: Support
    rho: Support
    errors: Support

    def without(self, j: int) -> "Program":
        kept = np.arange(self.x.shape[2]) != j
        return replace(self, x=self.x[..., kept], beta=Support(self.beta.points[:, kept]))


class Spatial(Protocol):
    """The spatial terms at one λ."""

    log_sum: float
    largest: float
    fitted: Floats

    def inverse(self, diagonal: Floats, x: Floats) -> Solve:
        """Invert the Hessian: the ``diagonal``, plus xx', plus these terms' own part."""


class DualPoint(NamedTuple):
    multipliers: Floats
    value: float
    beta: Tilted
    errors: Tilted
    spatial: Spatial

    def inverse(self, program: Program, gradient: Floats | float = 0.0) -> Solve:
        """Return the function that multiplies by the inverse Hessian.

        An error at the end of its support has no variance, so its λ would take a huge step, and
        the line search would stall all the others. The ``gradient`` sets a floor against that.
        """
        points = program.errors.points
        floor = np.abs(gradient) / (_LONGEST_TILT / np.ptp(points) + np.abs(self.multipliers))
        diagonal = np.maximum(self.errors.variance, floor) + 1e-12 * np.square(points).max()
        return self.spatial.inverse(diagonal, program.x * np.sqrt(self.beta.variance))


def with_low_rank(solve: Solve, x: Floats) -> Solve:
    """Turn a solver of B, over a last axis of columns, into one of B + xx' (Woodbury)."""
    flat = x.reshape(x.shape[0] * x.shape[1], -1)
    solved = solve(x).reshape(flat.shape)
    core = np.linalg.inv(np.eye(flat.shape[1]) + flat.T @ solved)

    def inverse(target: Floats) -> Floats:
        correction = solved @ (core @ (solved.T @ target.ravel()))
        return solve(target[..., None])[..., 0] - correction.reshape(target.shape)

    return inverse


def minimise(
    program: Program,
    spatial: Callable[[Floats], Spatial],
    start: Floats | None = None,
    precision: float = 1e-8,
) -> DualPoint | None:
    """Minimise the dual, or give None if no values within the supports fit the data."""
    y, flat = program.y, program.x.reshape(program.y.size, -1)

    def at(multipliers: Floats) -> DualPoint:
        beta = program.beta.tilted(multipliers.ravel() @ flat)
        errors, terms = program.errors.tilted(multipliers), spatial(multipliers)
        value = beta.log_sum + errors.log_sum + terms.log_sum - float(np.vdot(multipliers, y))
        return DualPoint(multipliers, value, beta, errors, terms)

    state = at(np.zeros_like(y) if start is None else start)
    if state.value > 0:  # a start that is worse than none
        state = at(np.zeros_like(y))
    for _ in range(_MOST_STEPS):
        parts, size = (state.beta, state.errors, state.spatial), max(1, abs(state.value))
        # With each log-sum at its largest exponent, a negative F proves that nothing fits.
        if state.value + sum(part.largest - part.log_sum for part in parts) < -1e-9 * size:
            return None
        gradient = (
            (flat @ state.beta.mean).reshape(y.shape) + state.spatial.fitted + state.errors.mean - y
        )
        step = -state.inverse(program, gradient)(gradient)
        decrement = -float(np.vdot(gradient, step))
        if abs(decrement) < precision**2 * size:
            return state
        for halvings in range(60):
            proposed = at(state.multipliers + step / 2**halvings)
            if proposed.value <= state.value - 1e-4 * abs(decrement) / 2**halvings + 1e-13 * size:
                break
        else:
            return None
        state = proposed
    return None  # on the very edge of what the supports allow, where λ runs off without end
