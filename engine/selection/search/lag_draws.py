"""The bootstrap's outcomes, laid out once for the lag model under any number of Ws."""

from typing import NamedTuple

import numpy as np

from ...models.estimate import Problem
from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares
from ...numerics.loops import LANES, aligned_block, column_products


class LagSquares(NamedTuple):
    """The inner products of each outcome's residuals e on X, and those of its spatial lag."""

    own: Floats
    mixed: Floats
    lagged: Floats

    def squares(self, rhos: Floats) -> Floats:
        """Return the residual sums of squares, by ρ and then by outcome."""
        rhos = rhos[:, None]
        return np.maximum(self.own - rhos * (2 * self.mixed - rhos * self.lagged), 1e-15 * self.own)


def _blocks(columns: Floats) -> list[Floats]:
    blocks = []
    for first in range(0, columns.shape[1], LANES):
        own, block = columns[:, first : first + LANES], aligned_block(len(columns))
        block[:, : own.shape[1]], block[:, own.shape[1] :] = own, 0
        blocks.append(block)
    return blocks


class LagDraws:
    """Outcomes of which the first is y. Their differences from it are kept in single precision."""

    def __init__(self, solver: LeastSquares, draws: Floats) -> None:
        self._solver, self._residuals = solver, solver.residuals(draws)
        self._own = np.square(self._residuals).sum(axis=0)
        self._size = float(np.abs(self._residuals).max())
        self._differences = _blocks((draws - draws[:, :1]) / self._size)
        self._errors = _blocks(self._residuals / self._size)

    def under(self, problem: Problem) -> LagSquares:
        """Fit them all under the W of a problem with the same y and X, to about six digits."""
        w, of_y = problem.w, self._solver.residuals(problem.wy)
        length = float(np.linalg.norm(of_y)) or 1.0
        axes = np.vstack([of_y / length, self._solver.basis.T]).astype(np.float32)
        found = []
        for differences, errors in zip(self._differences, self._errors, strict=True):
            lags = w.single.times(differences)
            products = column_products(errors, lags), column_products(lags, lags)
            found.append(np.vstack([*products, axes @ lags]))
        with_errors, with_itself, with_y, *with_x = np.hstack(found)[:, : len(self._own)]
        unit = self._size * w.radius
        mixed = of_y @ self._residuals + self._size * unit * with_errors
        unexplained = with_itself - np.square(with_x).sum(axis=0)
        lagged = of_y @ of_y + 2 * length * unit * with_y + unit**2 * unexplained
        return LagSquares(self._own, mixed, lagged)
