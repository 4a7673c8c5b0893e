"""Intervals and p-values, by the normal distribution or Student's t."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..numerics.arrays import Floats

TAILS = (0.025, 0.975)


def standard_quantiles(levels: Sequence[float], degrees_of_freedom: int | None) -> Floats:
    if degrees_of_freedom is None:
        return np.asarray(special.ndtri(levels))
    return np.asarray(special.stdtrit(degrees_of_freedom, levels))


def critical_value(degrees_of_freedom: int | None) -> float:
    return float(standard_quantiles(TAILS, degrees_of_freedom)[1])


def two_sided_p(ratios: Floats, degrees_of_freedom: int | None) -> Floats:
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
