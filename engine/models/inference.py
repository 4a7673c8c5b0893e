"""Robust covariances, and intervals and p-values by the normal distribution or Student's t."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares

TAILS = (0.025, 0.975)
OF_THE_BOOK = ("white", "adjusted", "jackknife")
"""The covariances that `robust` computes."""


def standard_quantiles(
    levels: Sequence[float], degrees_of_freedom: Floats | float | None
) -> Floats:
    if degrees_of_freedom is None:
        return np.asarray(special.ndtri(levels))
    return np.asarray(special.stdtrit(degrees_of_freedom, levels))


def critical_value(degrees_of_freedom: float | None) -> float:
    return float(standard_quantiles(TAILS, degrees_of_freedom)[1])


def two_sided_p(ratios: Floats, degrees_of_freedom: Floats | float | None) -> Floats:
    if degrees_of_freedom is None:
        return np.asarray(2 * special.ndtr(-np.abs(ratios)))
    return np.asarray(2 * special.stdtr(degrees_of_freedom, -np.abs(ratios)))


def parameter_table(names: Sequence[str], values: Floats, errors: Floats) -> pd.DataFrame:
    columns = {
        "estimate": values,
        "std_error": errors,
        "p_value": two_sided_p(values / errors, None),
    }
    return pd.DataFrame(columns, list(names))


def robust(kind: str, solver: LeastSquares, residuals: Floats) -> Floats:
    """Compute a covariance that allows for unequal variances (Anselin 1988, 8.3.3).

    ``"white"`` is HC0, ``"adjusted"`` is HC2, and ``"jackknife"`` leaves out each region.
    """
    influence = solver.basis @ solver.coefficients(solver.basis).T * residuals[:, None]
    if kind == "white":
        return influence.T @ influence
    left = 1 - solver.leverages[:, None]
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
