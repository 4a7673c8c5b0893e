"""The local fits at a given bandwidth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..parallel.progress import Reporter
from . import grams
from .regression import Regression
from .windows import Bandwidth, Kernel, Windows


@dataclass(frozen=True, eq=False)
class LocalFits:
    """In the data's own units and in map order, with a row for each coefficient."""

    coefficients: Floats
    variances: Floats
    """Over σ²."""
    residuals: Floats
    effective: Floats
    """Each coefficient's share of the effective number of parameters."""
    culprits: Ints
    """The first regressor that cannot be estimated in each region; −1 where all can."""
    bandwidths: list[Bandwidth]
    radii: Floats
    respond: Callable[[Floats, Reporter], Floats]
    """The local coefficients that columns of errors would give, up to a scale for each."""
    notes: tuple[str, ...] = ()


def one_scale(
    regression: Regression, windows: Windows, kernel: Kernel, bandwidth: Bandwidth, report: Reporter
) -> LocalFits:
    once, twice, radii = windows.moments(kernel, bandwidth, regression.products, report)
    gram, count, size = grams.as_grams(once), regression.instruments, len(regression.names)
    operator, is_dependent = regression.solved(gram)
    own, scale = regression.columns.T, regression.scales[-1]
    beta, regressors = grams.times(operator, gram[:count, -1]), own[regression.regressors]
    # Where a fit is singular, the fitted value and the leverage of its centre are still unique.
    residuals = (own[-1] - (beta * regressors).sum(axis=0)) * scale
    effective = (regressors * grams.times(operator, own[:count])).sum()
    in_units = np.tensordot(regression.to_units / scale, operator, 1)
    coefficients = regression.to_units @ beta
    coefficients[0] += regression.centres[-1]
    variances = grams.sandwich(in_units, grams.as_grams(twice)[:count, :count])
    culprits = np.where(is_dependent.any(axis=0), is_dependent.argmax(axis=0), -1)
    coefficients[:, culprits >= 0] = variances[:, culprits >= 0] = np.nan

    def respond(errors: Floats, report: Reporter) -> Floats:
        crosses = (regression.columns[:, :count, None] * errors[:, None]).reshape(windows.n, -1)
        sums = windows.sums(kernel, bandwidth, crosses, report).reshape(windows.n, count, -1)
        return (in_units.transpose(2, 0, 1) @ sums).transpose(1, 0, 2)

    return LocalFits(
        coefficients,
        variances,
        residuals,
        np.full(size, effective / size),
        culprits,
        [bandwidth] * size,
        np.broadcast_to(radii, coefficients.shape),
        respond,
    )
