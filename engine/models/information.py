"""The general model's covariance matrix, from its expected information (Anselin 1988, 6.25–34).

Each of ρ, λ and α moves the whitened errors by some matrix M. The information between two of them
is ½⟨M₁ + M₁', M₂ + M₂'⟩, and ρ has more from what it does to the mean.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from ..numerics.lu.factors import Factors, factor
from ..numerics.newton import definite_inverse
from ..numerics.operator import Operator
from ..numerics.probes import EXACT_UP_TO, blocks
from .estimate import Problem

_PROBED = "The standard errors rest on estimated traces, and may be off by about 0.5%."


class Fitted(NamedTuple):
    rho: float | None
    lam: float
    error: Operator | None
    residuals: Floats
    variances: Floats
    z: Floats


def _filtered(fitted: Fitted, block: Floats, transposed: bool = False) -> Floats:
    if fitted.error is None:
        return block
    matrix = fitted.error.transposed if transposed else fitted.error.matrix
    return block - fitted.lam * (matrix @ block)


def _of_covariance(problem: Problem, fitted: Fitted, a: Factors | None, preview: bool) -> Floats:
    """Compute the information in the traces. M is BW₁A⁻¹B⁻¹ for ρ and W₂B⁻¹ for λ, whitened."""
    w, error, roots = problem.w, fitted.error, np.sqrt(fitted.variances)[:, None]
    b = factor(error, fitted.lam) if error else None

    def unfiltered(block: Floats, transposed: bool = False) -> Floats:
        return b.solve_block(np.ascontiguousarray(block), transposed) if b else block

    count = (a is not None) + (b is not None)
    among, diagonals = np.zeros((count, count)), np.zeros((count, w.n))
    for block in blocks(w.n, preview, problem.report) if count else ():
        there, back, moves = unfiltered(block * roots), block / roots, []
        if a:
            forward = _filtered(fitted, w.matrix @ a.solve_block(there))
            backward = a.solve_block(w.transposed @ _filtered(fitted, back, True), True)
            moves.append(forward / roots + roots * unfiltered(backward, True))
        if error:
            backward = unfiltered(error.transposed @ back, True)
            moves.append(error.matrix @ there / roots + roots * backward)
        flat = np.reshape(moves, (count, -1))
        among += flat @ flat.T
        diagonals += np.einsum("aij,ij->ai", moves, block)
    shares = fitted.z / fitted.variances[:, None]
    return np.block([[among, diagonals @ shares], [(diagonals @ shares).T, shares.T @ shares]]) / 2


def covariance_of(
    problem: Problem, fitted: Fitted, preview: bool
) -> tuple[Floats, tuple[str, ...]]:
    """Return the covariance of β, any ρ, any λ and α, and a remark if it is approximate."""
    w, roots = problem.w, np.sqrt(fitted.variances)
    a = None if fitted.rho is None else factor(w, fitted.rho)
    information = _of_covariance(problem, fitted, a, preview)
    solver = LeastSquares(_filtered(fitted, problem.design.x) / roots[:, None])
    k = len(problem.design.names)
    change = np.eye(k + len(information))
    if a:
        mean = _filtered(fitted, problem.wy - w.matrix @ a.solve(fitted.residuals)) / roots
        information[0, 0] += np.square(solver.residuals(mean)).sum()
        change[:k, k] = -solver.coefficients(mean)
    inverse = definite_inverse(information)
    if inverse is None:
        raise InputError(
            "The data cannot tell this model's spatial and variance parameters apart. "
            "Add a regressor, give the error a W of its own, or choose a simpler model."
        )
    is_probed = w.n > EXACT_UP_TO and len(information) > fitted.z.shape[1]
    covariance = change @ block_diag(solver.inverse_gram, inverse) @ change.T
    return covariance, (_PROBED,) if is_probed else ()
