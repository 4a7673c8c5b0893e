"""Moran's I of residuals, against three null distributions (Anselin 1988, 8.1.1)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..models.inference import two_sided_p
from ..numerics.arrays import Floats, Sparse
from ..numerics.operator import Operator
from .result import Invalid, Test

_PERMUTATIONS = 999
_NULL = "no spatial dependence"


class Moran(NamedTuple):
    statistic: float
    mean: float
    variance: float

    @property
    def z(self) -> float:
        return float((self.statistic - self.mean) / np.sqrt(self.variance))

    def test(self, name: str, label: str, source: str) -> Test | Invalid:
        if not self.variance > 0:
            return Invalid("Moran's I is not valid here: under this W it is the same for any data.")
        p_value = float(two_sided_p(np.asarray(self.z), None))
        return Test(name, self.statistic, p_value, label, _NULL, source)


def _statistic(w: Operator, e: Floats) -> float:
    return float(e @ (w.matrix @ e) / (e @ e) * w.n / w.row_sums.sum())


def of_regression(w: Operator, e: Floats, basis: Floats, dummies: Sparse | None = None) -> Moran:
    """Compute Moran's I of OLS residuals, with exact moments under normal errors (8.2–3)."""
    q = basis if dummies is None else Sparse(sparse.hstack([dummies, basis]))
    freedom, scale = w.n - q.shape[1], w.n / w.row_sums.sum()
    # With M = I − QQ' and U = (W + W')/2, the moments need tr MU and tr MUMU.
    uq = (w.matrix @ q + w.transposed @ q) / 2
    quq = q.T @ uq
    trace_uu = (w.trace_ww + w.trace_wtw) / 2
    trace_mumu = trace_uu - 2 * (uq * uq).sum() + (quq * quq).sum()
    mean = -quq.trace() / freedom
    variance = 2 * (trace_mumu - freedom * mean**2) / (freedom * (freedom + 2))
    variance = variance if variance > 1e-10 * trace_uu / freedom**2 else 0
    return Moran(_statistic(w, e), float(scale * mean), float(scale**2 * variance))


def under_randomisation(w: Operator, e: Floats) -> Moran:
    """Compute Moran's I, with its moments over all orders of the values, taken as centred."""
    n, s0, s1 = float(w.n), w.row_sums.sum(), w.trace_ww + w.trace_wtw
    s2 = np.square(w.row_sums + w.transposed @ np.ones(w.n)).sum()
    kurtosis = n * np.square(np.square(e) / (e @ e)).sum()
    square = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    square -= kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
    variance = square / ((n - 1) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2
    return Moran(_statistic(w, e), -1 / (n - 1), float(variance) if variance > 1e-10 / n**2 else 0)


def by_permutation(w: Operator, e: Floats, seed: int, source: str) -> Test:
    rng, found = np.random.default_rng(seed), _statistic(w, e)
    draws = np.array([_statistic(w, rng.permutation(e)) for _ in range(_PERMUTATIONS)])
    beyond = min((draws >= found - 1e-12).sum(), (draws <= found + 1e-12).sum())
    p_value = min(2 * (int(beyond) + 1) / (_PERMUTATIONS + 1), 1.0)
    return Test("moran_permutation", found, p_value, "Moran's I, by permutation", _NULL, source)
