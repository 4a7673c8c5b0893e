"""A spatial error, with or without a lag, by GMM that is robust to unequal variances.

This is the estimator of Kelejian and Prucha (2010), in the steps of Arraiz and others (2010). With
ε = u − λWu, its two moments are ε'Aε for A = W'W less its diagonal, and for A = W.
"""

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from ..numerics.newton import definite_inverse
from ..numerics.operator import Operator
from .error import identified_error
from .estimate import Estimate, Problem
from .impacts import in_range
from .likelihood import near_bound
from .two_stage import instrument_basis, instrumented


class Moments:
    def __init__(self, w: Operator) -> None:
        size = min(np.square(np.diff(w.matrix.indptr), dtype=float).sum(), w.n**2)
        limits.LINKS.check(size, "For GMM, neighbours of neighbours make", "Shorten the reach of W")
        self._w, square = w, w.transposed @ w.matrix
        # Scaled so that the first, unweighted estimate does not depend on the units of W.
        square = (square - sparse.diags_array(square.diagonal())) / w.radius**2
        self._forms = square, (w.matrix + w.transposed) / (2 * w.radius)

    def polynomials(self, u: Floats) -> Floats:
        """Return each moment's coefficients on 1, λ and λ²."""
        pair = np.column_stack([u, self._w.matrix @ u])
        grams = [pair.T @ (form @ pair) for form in self._forms]
        return np.array([[gram[0, 0], -2 * gram[0, 1], gram[1, 1]] for gram in grams])

    def best(self, u: Floats, weights: Floats | None = None) -> float:
        """Find the λ that brings the moments nearest to 0, which is a root of a cubic."""
        terms = self.polynomials(u)
        gram = terms.T @ (terms if weights is None else weights @ terms)
        quartic = np.array([np.trace(gram[::-1], offset) for offset in range(-2, 3)])
        slope = polynomial.polyder(quartic)
        minima = [
            float(root.real)
            for root in polynomial.polyroots(slope)
            if not root.imag and polynomial.polyval(root.real, polynomial.polyder(slope)) > 0
            if root.real < self._w.upper and in_range(self._w, root.real)
        ]
        if not minima:
            raise InputError(
                "The moments put λ outside its range, so this W gives no estimate. "
                "Try a W with fewer neighbours, or maximum likelihood."
            )
        return min(minima, key=lambda lam: polynomial.polyval(lam, quartic))

    def gradients(self, errors: Floats, regressors: Floats) -> Floats:
        """Return the derivatives of each moment, a column, in the coefficients."""
        return -2 * regressors.T @ np.column_stack([form @ errors for form in self._forms])

    def weights(self, errors: Floats, linear: Floats) -> Floats:
        """Invert the moments' covariance. ``linear`` is their part that is linear in ε."""
        squares = errors**2
        covariance = linear.T @ (linear * squares[:, None])
        for i, j in ((0, 0), (0, 1), (1, 1)):
            covariance[i, j] += 2 * squares @ (self._forms[i].multiply(self._forms[j]) @ squares)
            covariance[j, i] = covariance[i, j]
        inverse = definite_inverse(covariance)
        # Where all links form pairs or cliques, the first moment is nothing or repeats the second.
        return np.diag([0, 1 / covariance[1, 1]]) if inverse is None else inverse


def _estimate(problem: Problem, w: Operator, basis: Floats | None) -> Estimate:
    """Fit by GMM. ``basis`` spans the instruments, if the model has a lag."""
    design, moments = problem.design, Moments(w)
    z = design.x if basis is None else np.column_stack([design.x, problem.wy])
    wz, wy = w.matrix @ z, w.matrix @ design.y

    def regression(lam: float) -> LeastSquares:
        filtered = z - lam * wz
        return LeastSquares(filtered if basis is None else basis @ (basis.T @ filtered))

    def weighing(u: Floats, lam: float) -> tuple[Floats, Floats, Floats, Floats]:
        solver, errors = regression(lam), u - lam * (w.matrix @ u)
        influence = solver.basis @ solver.coefficients(solver.basis).T
        linear = np.zeros((len(u), 2))
        if basis is not None:
            linear = influence @ moments.gradients(errors, z - lam * wz)
        return errors, influence, linear, moments.weights(errors, linear)

    first = moments.best(design.y - z @ regression(0).coefficients(design.y))
    values = regression(first).coefficients(design.y - first * wy)
    u = design.y - z @ values
    lam = moments.best(u, weighing(u, first)[3])
    errors, influence, linear, weights = weighing(u, lam)
    slopes = moments.polynomials(u) @ [0, 1, 2 * lam]
    variance = 1 / (slopes @ weights @ slopes)
    shifts = np.column_stack([influence, -variance * linear @ weights @ slopes]) * errors[:, None]
    covariance = shifts.T @ shifts
    covariance[-1, -1] = variance
    weak = () if basis is None else instrumented(problem, basis).notes
    return Estimate(
        names=(*design.names, "lambda") if basis is None else (*design.names, "rho", "lambda"),
        values=np.append(values, lam),
        covariance=covariance,
        sigma2=float(np.mean(errors**2)),
        residuals=u,
        innovations=errors,
        notes=near_bound("λ", lam, w) + weak,
    )


def error_model(problem: Problem) -> Estimate:
    return _estimate(problem, problem.w, None)


def lag_and_error(problem: Problem, *, instruments: int, error_weights: str | None) -> Estimate:
    error = identified_error(problem, error_weights)
    return _estimate(problem, error, instrument_basis(problem, instruments, error))
