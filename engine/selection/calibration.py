"""How much noisier a gap in AIC is than equal variances would make it.

With innovations a and b, the gap is about (a + b)'(a − b)/σ². Its variance is larger where the Ws
differ among large errors. As in Rao and Scott (1984), the gap is divided by the ratio of a robust
estimate of that variance, which is Vuong's (1989), to the classic one.
"""

import numpy as np

from ..models.dependence import Dependence
from ..numerics.arrays import Floats
from ..numerics.least_squares import column_basis


def inflation(
    errors: Floats, directions: Floats, variance: float, dependence: Dependence | None = None
) -> float:
    """Find the largest ratio of robust to classic variance along any of some ``directions``.

    ``errors`` run over periods and regions, and ``directions`` has a third axis. A region's
    periods are summed first, so they may be correlated, and so may what ``dependence`` allows.
    The ratio is never below 1.
    """
    basis = column_basis(directions.reshape(errors.size, -1).astype(float))
    if not basis.size:
        return 1.0
    scores = np.einsum("tn,tnk->nk", errors, basis.reshape(*errors.shape, -1))
    robust = float(np.linalg.norm(scores, 2) ** 2)
    if dependence:
        covariance = dependence.covariance(errors.reshape(-1, 1) * basis)
        robust = max(robust, float(np.linalg.eigvalsh(covariance)[-1]))
    return max(robust / variance, 1.0)


def gap_inflation(
    one: Floats, other: Floats, variance: float, dependence: Dependence | None = None
) -> float:
    """Find the inflation of the gap between two fits, from their innovations."""
    return inflation((one + other) / 2, (one - other)[..., None], variance, dependence)
