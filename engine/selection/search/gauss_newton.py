"""Geniaux's (2012) Gauss-Newton regression, for the bandwidth and sharpness of a kernel.

With instruments Z = [X, WX, W²X, W³X], Q = [X, Wy], Q̃ its projection on Z and θ the regression of
y on Q̃, the fitted values are H = Q̃θ. A step is the regression of y − H on H's derivatives.
"""

from collections.abc import Sequence

import numpy as np

from ...models.estimate import Problem
from ...models.two_stage import lagged_regressors
from ...numerics.arrays import Floats, Sparse, reduce_rows, row_of_entries, with_values
from ...weighting.weights import Weights
from .criteria import INSTRUMENT_ORDER


def kernel_derivatives(w: Weights) -> dict[str, Sparse]:
    """Compute ∂W/∂h and ∂W/∂k of a row-standardised exp(−(d/h)^k)."""
    matrix, h, k = w.operator.matrix, *(float(str(w.parsed_recipe[name])) for name in "hk")
    rows = row_of_entries(matrix)
    ratios = w.space.nearby.between(w.rows[rows], w.rows[matrix.indices]) / h
    exponents = ratios**k

    def centred(values: Floats) -> Sparse:
        means = reduce_rows(np.add, with_values(matrix, matrix.data * values))
        return with_values(matrix, matrix.data * (values - means[rows]))

    logs = np.log(ratios, out=np.zeros_like(ratios), where=ratios > 0)
    return {"h": centred(exponents * k / h), "k": centred(-exponents * logs)}


def _pseudo_inverse(columns: Floats) -> Floats:
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return np.linalg.pinv(columns / lengths, 1e-10) / lengths[:, None]


def linearised(problem: Problem, derivatives: Sequence[Sparse]) -> tuple[Floats, Floats]:
    """Compute the residuals y − H, and the derivative of H along each of W's."""
    x, y, matrix = problem.design.x, problem.design.y, problem.w.matrix
    powers = [problem.regressors, *lagged_regressors(problem, INSTRUMENT_ORDER)]
    z, q = np.hstack([x, *powers[1:]]), np.column_stack([x, problem.wy])
    z_inverse = _pseudo_inverse(z)
    first_stage = z_inverse @ q
    projected = z @ first_stage
    q_inverse = _pseudo_inverse(projected)
    theta = q_inverse @ y
    residuals, slopes = y - projected @ theta, []
    for dw in derivatives:
        d_powers = [np.zeros_like(powers[0])]
        for power in powers[:-1]:
            d_powers.append(dw @ power + matrix @ d_powers[-1])
        dz = np.hstack([np.zeros_like(x), *d_powers[1:]])
        dq, moved = np.column_stack([np.zeros_like(x), dw @ y]), dz @ first_stage
        d_projected = (
            moved + z @ (z_inverse @ (dq - moved)) + z_inverse.T @ (dz.T @ (q - projected))
        )
        d_theta = q_inverse @ (q_inverse.T @ (d_projected.T @ residuals) - d_projected @ theta)
        slopes.append(d_projected @ theta + projected @ d_theta)
    return residuals, np.column_stack(slopes)


def step(residuals: Floats, slopes: Floats) -> Floats:
    """Regress the residuals on the slopes, except where the fit is flat, as at a tiny h."""
    is_live = np.linalg.norm(slopes, axis=0) > 1e-9 * np.linalg.norm(residuals)
    return _pseudo_inverse(slopes * is_live) @ residuals
