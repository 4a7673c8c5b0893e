"""Products with G = W(I − ρW)⁻¹, and its mean diagonal and mean row sum at many values of ρ."""

import numpy as np
import scipy  # which imports interpolate only when it is used
from scipy import linalg, sparse
from scipy.sparse.linalg import gmres

from .arrays import Floats
from .logdet.interpolation import chebyshev_points
from .logdet.preview import series_of, traces_from_derivatives
from .logdet.profile import Traces
from .logdet.series import REACH
from .lu.factors import can_factor, determinant, factor
from .operator import SMALL, Operator
from .probes import blocks

_MAX_STEPS = 120


def solved(w: Operator, rho: float, values: Floats, transposed: bool = False) -> Floats:
    """Multiply by (I − ρW)⁻¹, or by its transpose. One vector on a large map needs no factors.

    A vector may run over several periods, within each of which W acts.
    """
    if not rho:
        return values
    if len(values) > w.n:
        return solved(w, rho, values.reshape(-1, w.n).T, transposed).T.ravel()
    if w.n > SMALL and values.ndim == 1:
        a = sparse.eye_array(w.n) - rho * (w.transposed if transposed else w.matrix)
        found, failed = gmres(a, values, rtol=1e-12, restart=40, maxiter=10)
        if not failed:
            return np.asarray(found)
    block = np.ascontiguousarray(values.reshape(w.n, -1))
    return factor(w, rho).solve_block(block, transposed).reshape(values.shape)


def symmetric_g_times(w: Operator, rho: float, vector: Floats) -> Floats:
    """Multiply a vector by (G + G')/2."""
    forward = w.matrix @ solved(w, rho, vector)
    return (forward + solved(w, rho, w.transposed @ vector, transposed=True)) / 2


def means_with(w: Operator, other: Operator, rhos: Floats, preview: bool) -> Floats:
    """Compute the mean diagonal and mean row sum of (I − ρW)⁻¹W₂, exactly at the first ρ."""
    first_order = w.matrix.multiply(other.transposed).sum()

    def at(rho: float) -> Floats:
        factors = factor(w, rho)
        if w.n <= SMALL:
            trace = np.trace(factors.solve_block(other.dense))
        else:  # probes see only the terms of the second order and up
            images = (
                (z, w.matrix @ (w.matrix @ factors.solve_block(other.matrix @ z)))
                for z in blocks(w.n, preview, lambda _: None)
            )
            trace = rho * first_order + rho**2 * sum((z * image).sum() for z, image in images)
        # Without its pole at the upper bound, the curve is close to a polynomial.
        return np.array([trace, factors.solve(other.row_sums).sum()]) / w.n * (1 - rho * w.radius)

    nodes = chebyshev_points(float(rhos.min()), float(rhos.max()), 12 if w.n <= SMALL else 4)
    nodes = np.append(nodes[np.abs(nodes - rhos[0]) > np.ptp(rhos) / 200], rhos[0])
    curve = scipy.interpolate.BarycentricInterpolator(nodes, [at(node) for node in nodes.tolist()])
    return curve(rhos).T / (1 - rhos * w.radius)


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
