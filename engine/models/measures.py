"""Measures of fit (Anselin 1988, 14.1). Fitted values are ρWy + Xβ, with the observed Wy."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Floats


def buse_r2(y: Floats, residuals: Floats, whiten: Callable[[Floats], Floats]) -> float:
    """Compute R² in the metric of the errors' covariance, about the generalised mean of y."""
    ones, total = whiten(np.ones(len(y))), whiten(y - y.mean())
    total = total - ones * (ones @ total) / (ones @ ones)
    return float(1 - np.square(whiten(residuals)).sum() / (total @ total))


def mape(y: Floats, residuals: Floats) -> float:
    """Compute the mean absolute percentage error, where y is not 0."""
    return float(100 * np.abs(residuals[y != 0] / y[y != 0]).mean())


def of_fitted_values(y: Floats, residuals: Floats) -> dict[str, float]:
    fitted = y - residuals
    found = {"r2": float(fitted.var() / y.var())}
    if found["r2"] > 1e-20:
        found["squared_correlation"] = float(np.corrcoef(y, fitted)[0, 1] ** 2)
    return found | {"mse": float(np.mean(residuals**2)), "mape": mape(y, residuals)}
