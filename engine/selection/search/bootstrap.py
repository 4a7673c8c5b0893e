"""The search's gain over no W, for y and for each outcome that is drawn with no dependence."""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from .objective import Objective
from .search_space import Point

_CLOSE = 0.25  # in log-likelihood; several times the error of a draw's interpolated top


def _gains(objectives: Sequence[Objective]) -> dict[tuple[Objective, Point], Floats]:
    """Give each grid point's gains in log-likelihood, less the price of its parameters."""
    s = objectives[0].search_problem
    assert s.draws is not None
    squares = np.square(s.without_w.problem.design.solver.residuals(s.draws)).sum(axis=0)
    null = s.without_w.of_squares(squares)
    return {
        (objective, point): of_draws - null - objective.penalty
        for objective in objectives
        for point, of_draws in objective.scores_of_draws().items()
    }


def likelihood_ratios(objectives: Sequence[Objective]) -> Floats:
    """Compute twice each outcome's gain. The first objective is that of the best W."""
    return 2 * (np.max(list(_gains(objectives).values()), axis=0) + objectives[0].penalty)


def deciding_points(objectives: Sequence[Objective]) -> list[tuple[Objective, Point]]:
    """List the points near the tops of y and of any draws that gain about as much as y does.

    Once these are scored, no interpolation can change the p-value.
    """
    by_point = _gains(objectives)
    gains = np.array(list(by_point.values()))
    tops = gains.max(axis=0)
    is_close = np.abs(tops - tops[0]) < _CLOSE
    if is_close.sum() == 1:
        return []
    is_deciding = (gains > tops - _CLOSE)[:, is_close].any(axis=1)
    return [key for key, decides in zip(by_point, is_deciding, strict=True) if decides]
