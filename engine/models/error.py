"""The spatial error model, y = Xβ + u with u = λWu + ε, by ML (Anselin 1988, 8.2)."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, lapack

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares, triangle_of
from ..numerics.logdet.maximise import maximise
from ..numerics.logdet.profile import MARGIN
from ..numerics.lu.factors import determinant
from ..numerics.operator import Operator
from .estimate import Estimate, Problem, gaussian_loglik
from .impacts import in_range
from .likelihood import precision

HELD = "λ was held at the value given, so it has no standard error."


class ErrorProfile:
    """The profile −(n/2)·ln RSS(λ), for the regression of y − λWy on X − λWX.

    One QR factorisation shrinks [X, y] and its lag to a few rows with the same inner products,
    so the cost of trying a λ does not depend on n.
    """

    def __init__(self, data: Floats, lagged: Floats) -> None:
        self._n = len(data)
        self._data, self._lagged = np.hsplit(triangle_of(np.hstack([data, lagged])), 2)

    def value(self, rho: Floats) -> Floats:
        filtered = self._data - np.multiply.outer(rho, self._lagged)
        length = np.abs(triangle_of(filtered)[..., -1, -1])
        return np.asarray(-self._n * np.log(np.maximum(length, 1e-300)))

    def slope(self, rho: float) -> float:
        filtered = self._data - rho * self._lagged
        # LAPACK itself, since NumPy's checks cost ten times what so small a problem does.
        combination = -lapack.dgels(filtered[:, :-1], filtered[:, -1])[1][: filtered.shape[1]]
        combination[-1] = 1
        errors = filtered @ combination
        return float(self._n * (errors @ (self._lagged @ combination)) / (errors @ errors))


def maximum_likelihood(problem: Problem) -> Estimate:
    design, w = problem.design, problem.w
    # An orthonormal X and the OLS residuals give the same profile, better conditioned.
    data = np.column_stack([design.solver.basis, design.solver.residuals(design.y)])
    optimum = maximise(w, ErrorProfile(data, w.matrix @ data), problem.preview, problem.report)
    variance, _, notes = precision(optimum, "λ")
    estimate = _filtered(problem, optimum.rho, variance, optimum.log_det)
    return replace(estimate, traces=optimum.traces, is_preview=optimum.is_preview, notes=notes)


def _filtered(problem: Problem, lam: float, variance: float, log_det: float) -> Estimate:
    design, w = problem.design, problem.w
    solver = LeastSquares(design.x - lam * (w.matrix @ design.x))
    filtered_y = design.y - lam * problem.wy
    beta, innovations = solver.coefficients(filtered_y), solver.residuals(filtered_y)
    squares = float(innovations @ innovations)
    return Estimate(
        names=(*design.names, "lambda"),
        values=np.append(beta, lam),
        covariance=block_diag(squares / w.n * solver.inverse_gram, variance),
        sigma2=squares / w.n,
        residuals=design.y - design.x @ beta,
        innovations=innovations,
        loglik=gaussian_loglik(squares, w.n) + log_det,
    )


def checked_lambda(w: Operator, lam: float) -> float:
    if not in_range(w, lam * (1 + MARGIN)):
        raise InputError(
            f"Under this W, λ must lie between {w.lower:.4g} and {w.upper:.4g}, and "
            f"fixed_lambda is {lam:g}."
        )
    return lam


def at_fixed_lambda(problem: Problem, *, fixed_lambda: float) -> Estimate:
    """Fit by generalised least squares at a given λ (Anselin 1988, 8.17–20)."""
    log_det = determinant(problem.w, checked_lambda(problem.w, fixed_lambda)).log_det
    estimate = _filtered(problem, fixed_lambda, np.nan, log_det)
    return replace(estimate, parameters=len(estimate.values), remarks=(HELD,))


def error_operator(problem: Problem, recipe: str | None) -> Operator:
    """Return the error's W: that of the recipe, or else the model's own."""
    if recipe is None:
        return problem.w
    other = problem.source.operator(recipe).repeated(len(problem.periods))
    return other if (other.matrix != problem.w.matrix).nnz else problem.w


def identified_error(problem: Problem, recipe: str | None) -> Operator:
    error = error_operator(problem, recipe)
    if error is problem.w and not problem.terms:
        raise InputError(
            "With one W and no regressor, a spatial lag and a spatial error are the same thing. "
            "Add a regressor, or give the error a W of its own with error_weights."
        )
    return error
