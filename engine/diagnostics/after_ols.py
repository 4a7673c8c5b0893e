"""Tests for spatial dependence in least-squares residuals."""

import numpy as np

from ..models.estimate import Estimate, Problem
from ..models.inference import two_sided_p
from .outcome import Invalid, Test, chi_square


def tests(problem: Problem, estimate: Estimate) -> list[Test | Invalid]:
    has_wx = any(lagged is not None for _, lagged in problem.terms.values())
    source = "OLS with WX" if has_wx else "OLS"
    return [_moran(problem, estimate, source), *_lagrange_multipliers(problem, estimate, source)]


def _moran(problem: Problem, estimate: Estimate, source: str) -> Test | Invalid:
    """Moran's I, against its exact mean and variance for residuals (Anselin 1988, 8.2–3)."""
    w, e, q = problem.w, estimate.residuals, problem.design.solver.basis
    freedom = w.n - q.shape[1]
    # With M = I − QQ' and U = (W + W')/2, the moments need tr MU and tr MUMU.
    uq = (w.matrix @ q + w.transposed @ q) / 2
    quq = q.T @ uq
    trace_uu = (w.trace_ww + w.trace_wtw) / 2
    trace_mumu = trace_uu - 2 * np.square(uq).sum() + np.square(quq).sum()
    mean = -np.trace(quq) / freedom
    variance = 2 * (trace_mumu - freedom * mean**2) / (freedom * (freedom + 2))
    if variance <= 1e-10 * trace_uu / freedom**2:
        return Invalid("Moran's I is not valid here: under this W it is the same for any data.")
    ratio = e @ (w.matrix @ e) / (e @ e)
    p_value = float(two_sided_p((ratio - mean) / np.sqrt(variance), None))
    statistic = float(ratio * w.n / w.row_sums.sum())
    return Test("moran", statistic, p_value, "Moran's I", "no spatial dependence", source)


def _lagrange_multipliers(
    problem: Problem, estimate: Estimate, source: str
) -> list[Test | Invalid]:
    """Anselin (1988), 6.37–38 and 8.8; the robust forms split the joint statistic."""
    w, e = problem.w, estimate.residuals
    sigma2 = e @ e / w.n
    we = w.matrix @ e
    for_error, for_lag = e @ we / sigma2, e @ problem.wy / sigma2
    t = w.trace_ww + w.trace_wtw
    d = np.square(problem.design.solver.residuals(problem.wy - we)).sum() / sigma2
    rows = [
        ("lm_lag", for_lag**2 / (d + t), 1, "LM lag", "ρ = 0"),
        ("lm_error", for_error**2 / t, 1, "LM error", "λ = 0"),
    ]
    invalid = []
    if d > 1e-12 * t:
        robust_lag = (for_lag - for_error) ** 2 / d
        robust_error = (for_error - t / (d + t) * for_lag) ** 2 * (d + t) / (t * d)
        rows += [
            ("robust_lm_lag", robust_lag, 1, "Robust LM lag", "ρ = 0, whatever λ"),
            ("robust_lm_error", robust_error, 1, "Robust LM error", "λ = 0, whatever ρ"),
            ("lm_joint", robust_lag + for_error**2 / t, 2, "Joint LM", "ρ = λ = 0"),
        ]
    else:
        invalid.append(
            Invalid(
                "The robust and joint LM tests are not valid here: with these regressors, "
                "a spatial lag and a spatial error are the same model."
            )
        )
    return [*(chi_square(*row, source) for row in rows), *invalid]
