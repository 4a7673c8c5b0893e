"""Drawing new outcomes from a fitted model."""

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.factoring import factor
from .estimate import Estimate, Problem


def flipped(errors: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Columns of the errors with random signs, which keeps each region's own variance."""
    return errors[:, None] * rng.choice([-1.0, 1.0], (len(errors), draws))


def resampled(errors: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Columns drawn from the centred errors, with replacement."""
    return rng.choice(errors - errors.mean(), (draws, len(errors))).T


def draw_outcomes(problem: Problem, estimate: Estimate, errors: Floats) -> Floats:
    """The y that each column of ``errors`` gives."""
    x = problem.design.x
    mean = (x @ estimate.values[: x.shape[1]])[:, None]
    if len(estimate.values) == x.shape[1]:
        return mean + errors
    factors, is_lag = factor(problem.w, float(estimate.values[-1])), estimate.rho is not None
    spread = factors.solve_block(errors + is_lag * mean)
    return spread if is_lag else mean + spread
