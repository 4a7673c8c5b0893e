"""Intervals and p-values, by the normal distribution or Student's t."""

import numpy as np
from scipy import special

from ..numerics.arrays import Floats

TAILS = (0.025, 0.975)


def critical_value(degrees_of_freedom: int | None) -> float:
    if degrees_of_freedom is None:
        return float(special.ndtri(TAILS[1]))
    return float(special.stdtrit(degrees_of_freedom, TAILS[1]))


def two_sided_p(ratios: Floats, degrees_of_freedom: int | None) -> Floats:
    if degrees_of_freedom is None:
        return np.asarray(2 * special.ndtr(-np.abs(ratios)))
    return np.asarray(2 * special.stdtr(degrees_of_freedom, -np.abs(ratios)))
