"""Covariance matrices that allow for unequal variances (Anselin 1988, 8.3.3)."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares


def robust(kind: str, solver: LeastSquares, residuals: Floats) -> Floats:
    """``"white"`` is HC0, ``"adjusted"`` HC2, and ``"jackknife"`` leaves out each region."""
    influence = solver.basis @ solver.coefficients(solver.basis).T * residuals[:, None]
    if kind == "white":
        return influence.T @ influence
    left = 1 - np.square(solver.basis).sum(axis=1, keepdims=True)
    if left.min() < 1e-10:
        raise InputError(
            f"The {kind} covariance is undefined here, because one region alone determines a "
            "coefficient. Merge its category with another, or use the covariance white."
        )
    if kind == "adjusted":
        return influence.T @ (influence / left)
    shifts = influence / left
    shifts -= shifts.mean(axis=0)
    return (1 - 1 / len(shifts)) * shifts.T @ shifts
