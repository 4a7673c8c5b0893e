"""Drawing new outcomes from a fitted model."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.lu.factors import factor
from .estimate import Estimate, Problem


def wild_errors(errors: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Draw columns of the errors with random signs, which keeps each region's own variance."""
    return errors[:, None] * rng.choice([-1.0, 1.0], (len(errors), draws))


def resampled_errors(errors: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Draw columns from the centred errors, with replacement."""
    return rng.choice(errors - errors.mean(), (draws, len(errors))).T


def simulator(problem: Problem, estimate: Estimate) -> Callable[[Floats], Floats]:
    """Return a function from columns of errors to their y. It factors once for all batches."""
    x = problem.design.x
    mean = (x @ estimate.values[: x.shape[1]])[:, None]
    if len(estimate.values) == x.shape[1]:
        return lambda errors: mean + errors
    factors = factor(problem.w, float(estimate.values[-1]))
    if estimate.rho is None:
        return lambda errors: mean + factors.solve_block(errors)
    return lambda errors: factors.solve_block(mean + errors)


def draw_outcomes(problem: Problem, estimate: Estimate, errors: Floats) -> Floats:
    return simulator(problem, estimate)(errors)
