"""Tests for unequal variances, and tests for a spatial error that allow for them."""

import numpy as np

from ..models.estimate import Estimate, Problem
from ..models.variances import variance_terms
from ..numerics.arrays import Floats, Mask
from ..numerics.operator import SMALL, Operator
from .result import Invalid, Test, chi_square

NULL = "equal variances"


def _scores(problem: Problem, errors: Floats, variance: str | None) -> tuple[Floats, Floats]:
    """Return an orthonormal basis of the centred terms of the variance, and e²/σ² − 1."""
    terms = variance_terms(problem, variance)[1][:, 1:]
    basis = np.linalg.qr(terms - terms.mean(axis=0))[0]
    return basis, errors**2 / np.mean(errors**2) - 1


def breusch_pagan(
    problem: Problem, errors: Floats, variance: str | None, source: str
) -> list[Test]:
    """Run the Breusch-Pagan test (Anselin 1988, 6.35), and Koenker's for non-normal errors."""
    basis, excess = _scores(problem, errors, variance)
    explained, freedom = float(np.square(excess @ basis).sum()), basis.shape[1]
    if not (freedom and excess.any()):
        return []
    studentised = explained / float(np.mean(excess**2))
    return [
        chi_square("breusch_pagan", explained / 2, freedom, "Breusch-Pagan", NULL, source),
        chi_square("koenker", studentised, freedom, "Koenker-Bassett", NULL, source),
    ]


def between_groups(errors: Floats, members: Mask, source: str) -> Test:
    """Run Koenker's test of equal variances, on the dummies of all groups but one."""
    basis, excess = np.linalg.qr(members - members.mean(axis=0))[0], errors**2 - np.mean(errors**2)
    statistic = np.square(excess @ basis).sum() / np.mean(excess**2)
    return chi_square("equal_variances", statistic, basis.shape[1], "Koenker-Bassett", NULL, source)


def _diagonal(w: Operator, estimate: Estimate) -> Floats:
    """Return the diagonal of W(I − ρW)⁻¹. On a large map, that of W² is scaled to stand in."""
    if w.n <= SMALL:
        return np.linalg.solve(np.eye(w.n) - estimate.values[-1] * w.dense, w.dense).diagonal()
    assert estimate.traces is not None
    return w.diagonal_ww * estimate.traces.g / (w.trace_ww or 1)


def spatial_breusch_pagan(
    problem: Problem, estimate: Estimate, variance: str | None, source: str
) -> list[Test]:
    """Run the Breusch-Pagan test, allowing for an estimated ρ or λ (Anselin 1988, 9.2.1)."""
    basis, excess = _scores(problem, estimate.innovations, variance)
    if not basis.shape[1]:
        return []
    score, shared = excess @ basis / 2, _diagonal(problem.w, estimate) @ basis
    information = np.eye(len(score)) / 2 - estimate.classic_covariance[-1, -1] * np.outer(
        shared, shared
    )
    statistic = float(score @ np.linalg.solve(information, score))
    label = "Spatial Breusch-Pagan"
    return [chi_square("breusch_pagan", statistic, len(score), label, NULL, source)]


def error_given_variances(w: Operator, e: Floats, variances: Floats, source: str) -> Test:
    """Run the LM error test with known, unequal variances (Anselin 1988, equation 8.14)."""
    variance = w.trace_ww + (w.matrix.power(2) @ variances) @ (1 / variances)
    statistic = ((e / variances) @ (w.matrix @ e)) ** 2 / variance
    return chi_square("lm_error", statistic, 1, "LM error, given the variances", "λ = 0", source)


def error_whatever_variances(
    problem: Problem, w: Operator, e: Floats, source: str
) -> list[Test | Invalid]:
    """Test for a spatial error under any variances, by the lags of X (Anselin 1988, 8.3.2)."""
    design = problem.design
    basis = design.solver.basis_of(np.hstack([design.x, w.matrix @ design.x[:, design.slopes]]))
    if not design.x.shape[1] < basis.shape[1] < w.n - design.solver.absorbed:
        return []
    products = e * design.solver.residuals(basis @ (basis.T @ (w.matrix @ e)))
    statistic = float(products.sum() ** 2 / (products @ products))
    null = "λ = 0, whatever the variances"
    return [chi_square("white_error", statistic, 1, "White-type error test", null, source)]
