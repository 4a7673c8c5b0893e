"""The mean diagonal and the mean row sum of G = W(I − ρW)⁻¹, at many values of ρ."""

import numpy as np
from scipy import linalg

from .arrays import Floats
from .logdet.preview import series_of, traces_from_derivatives
from .logdet.profile import Traces
from .logdet.series import REACH
from .lu.factors import can_factor, determinant
from .operator import SMALL, Operator

_MAX_STEPS = 120


def traces_at(w: Operator, rho: float, preview: bool) -> Traces:
    """Compute the traces of G at a ρ that no likelihood search has visited."""
    if rho > -REACH * w.upper and (preview or not can_factor(w)):
        series = series_of(w, rho)
        return traces_from_derivatives(w, rho, series.slope(rho), series.curvature(rho))
    step = 1e-3 * w.distance_to_bound(rho, symmetric=rho > -REACH * w.upper)
    below, at, above = (determinant(w, rho + offset).log_det for offset in (-step, 0, step))
    slope, curvature = (above - below) / (2 * step), (above - 2 * at + below) / step**2
    return traces_from_derivatives(w, rho, slope, curvature)


def mean_diagonal(w: Operator, rhos: Floats, estimate: float, traces: Traces | None) -> Floats:
    """Compute tr G/n at draws of ρ. On a large map, ``traces`` holds those at ``estimate``."""
    if w.n > SMALL and traces is not None:
        # On a large map the draws lie so close together that the tangent serves.
        return (traces.g + traces.gg * (rhos - estimate)) / w.n
    total = np.zeros_like(rhos)
    for root in w.eigenvalues:
        total += (root / (1 - rhos * root)).real
    return total / w.n


def mean_row_sum(w: Operator, rhos: Floats) -> Floats:
    """Compute 1'G1/n by projecting W on the span of 1, W1, W²1, … (Arnoldi's method).

    The span closes after one step when all rows sum to 1, which gives 1/(1 − ρ), and after two
    when there are islands. Otherwise it grows until the values at the extreme ρ stop changing.
    """
    steps = min(w.n, _MAX_STEPS)
    basis, projected = [np.full(w.n, w.n**-0.5)], np.zeros((steps + 1, steps))
    ends, previous = np.array([rhos.min(), rhos.max()]), np.full(2, np.inf)
    for size in range(1, steps + 1):
        vector, known = w.matrix @ basis[-1], np.array(basis)
        for _ in range(2):  # twice, to keep the basis orthogonal
            overlap = known @ vector
            vector -= overlap @ known
            projected[:size, size - 1] += overlap
        length = projected[size, size - 1] = np.linalg.norm(vector)
        if length < 1e-12 * w.radius:
            break
        basis.append(vector / length)
        if size % 10 == 0:
            current = _leading_entry(projected[:size, :size], ends)
            if np.allclose(current, previous, rtol=1e-9, atol=0):
                break
            previous = current
    return _leading_entry(projected[:size, :size], rhos)


def _leading_entry(matrix: Floats, rhos: Floats) -> Floats:
    """Find the top left entry of H(I − ρH)⁻¹ for each ρ, from the Schur form of H."""
    triangle, vectors = linalg.schur(matrix, output="complex")
    start = vectors[0].conj()
    solved = np.zeros((len(matrix), len(rhos)), complex)
    for row in reversed(range(len(matrix))):
        above = triangle[row, row + 1 :] @ solved[row + 1 :]
        solved[row] = (start[row] + rhos * above) / (1 - rhos * triangle[row, row])
    return np.asarray(((vectors[0] @ triangle) @ solved).real)
