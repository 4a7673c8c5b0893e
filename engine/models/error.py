"""The spatial error model, y = Xβ + u with u = λWu + ε, by ML (Anselin 1988, 8.2)."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, lapack
from scipy.sparse.linalg import splu

from ..errors import InputError
from ..numerics.arrays import Floats, Sparse
from ..numerics.least_squares import LeastSquares, triangle_of
from ..numerics.logdet.maximise import maximise
from ..numerics.logdet.profile import MARGIN, RhoFunction
from ..numerics.lu.factors import determinant
from ..numerics.operator import Operator
from .estimate import Estimate, NormalEquations, Problem, gaussian_loglik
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


class FilteredGroups:
    """The same profile with absorbed groups, whose dummies the filter spreads over borders."""

    def __init__(self, w: Operator, dummies: Sparse, data: Floats) -> None:
        self._w, self._dummies, self._data = w.matrix, dummies, data
        lags, self._lagged = w.matrix @ dummies, w.matrix @ data
        own = dummies.T @ lags
        # The ridge is at rounding level. It is for λ = 1, where the filter removes the constant.
        ones = (1 + 1e-14) * sparse.eye_array(dummies.shape[1])
        self._grams = [each.tocsc() for each in (ones, own + own.T, lags.T @ lags)]
        mixed = dummies.T @ self._lagged + lags.T @ data
        self._crosses = dummies.T @ data, mixed, lags.T @ self._lagged

    def without_effects(self, lam: float) -> tuple[Floats, Floats]:
        """Take the effects that GLS gives out of the data. Return those, and them filtered."""
        gram, crosses = (a - lam * b + lam**2 * c for a, b, c in (self._grams, self._crosses))
        left = self._data - self._dummies @ splu(gram, "MMD_AT_PLUS_A").solve(crosses)
        return left, left - lam * (self._w @ left)

    def _at(self, lam: float) -> float:
        length = abs(triangle_of(self.without_effects(lam)[1])[-1, -1])
        return float(-len(self._data) * np.log(max(length, 1e-300)))

    def value(self, rho: Floats) -> Floats:
        return np.vectorize(self._at)(rho)

    def slope(self, rho: float) -> float:
        left, filtered = self.without_effects(rho)
        combination = np.append(-np.linalg.lstsq(filtered[:, :-1], filtered[:, -1])[0], 1)
        errors = filtered @ combination
        return float(len(errors) * (errors @ (self._w @ (left @ combination))) / (errors @ errors))


def maximum_likelihood(problem: Problem) -> Estimate:
    design, w = problem.design, problem.w
    # An orthonormal X and the OLS residuals give the same profile, better conditioned.
    data = np.column_stack([design.solver.basis, design.solver.residuals(design.y)])
    profile: RhoFunction
    if effects := design.solver.effects:
        profile = FilteredGroups(w, effects.dummies, data)
    else:
        profile = ErrorProfile(data, w.matrix @ data)
    optimum = maximise(w, profile, problem.preview, problem.report)
    variance, _, notes = precision(optimum, "λ")
    estimate = _filtered(problem, optimum.rho, variance, optimum.log_det)
    return replace(estimate, traces=optimum.traces, is_preview=optimum.is_preview, notes=notes)


def _filtered(problem: Problem, lam: float, variance: float, log_det: float) -> Estimate:
    design, w, effects = problem.design, problem.w, problem.design.solver.effects
    data = np.column_stack([design.x, design.y])
    if effects:
        data, filtered = FilteredGroups(w, effects.dummies, effects.swept(data)).without_effects(
            lam
        )
    else:
        filtered = data - lam * (w.matrix @ data)
    solver = LeastSquares(filtered[:, :-1])
    beta, innovations = solver.coefficients(filtered[:, -1]), solver.residuals(filtered[:, -1])
    squares = float(innovations @ innovations)
    return Estimate(
        names=(*design.names, "lambda"),
        values=np.append(beta, lam),
        covariance=block_diag(squares / w.n * solver.inverse_gram, variance),
        sigma2=squares / w.n,
        residuals=data[:, -1] - data[:, :-1] @ beta,
        innovations=innovations,
        loglik=gaussian_loglik(squares, w.n) + log_det,
        equations=NormalEquations(solver, innovations, effects=effects),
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
    other = problem.source.over_periods(problem.source.other_weights(recipe))
    if not (other.matrix != problem.unweighted_w.matrix).nnz:
        return problem.w
    return problem.case_weights.similar(other) if problem.case_weights else other


def identified_error(problem: Problem, recipe: str | None) -> Operator:
    error = error_operator(problem, recipe)
    if error is problem.w and not problem.terms:
        raise InputError(
            "With one W and no regressor, a spatial lag and a spatial error are the same thing. "
            "Add a regressor, or give the error a W of its own with error_weights."
        )
    return error
