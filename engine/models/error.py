"""The spatial error model, y = Xβ + u with u = λWu + ε, by ML (Anselin 1988, 8.2)."""

import numpy as np
from scipy.linalg import block_diag

from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from ..numerics.maximise import maximise
from .estimate import Estimate, Problem, gaussian_loglik
from .likelihood import precision


class _Profile:
    """−(n/2)·ln RSS(λ), for the regression of y − λWy on X − λWX.

    One QR factorisation shrinks [X, y] and its lag to a few rows with the same inner products,
    so the cost of trying a λ does not depend on n.
    """

    def __init__(self, data: Floats, lagged: Floats) -> None:
        self._n = len(data)
        self._data, self._lagged = np.hsplit(np.linalg.qr(np.hstack([data, lagged]), mode="r"), 2)

    def value(self, rho: Floats) -> Floats:
        filtered = self._data - np.multiply.outer(rho, self._lagged)
        length = np.abs(np.asarray(np.linalg.qr(filtered, mode="r"))[..., -1, -1])
        return np.asarray(-self._n * np.log(np.maximum(length, 1e-300)))

    def slope(self, rho: float) -> float:
        filtered = self._data - rho * self._lagged
        combination = np.append(-np.linalg.lstsq(filtered[:, :-1], filtered[:, -1])[0], 1)
        errors = filtered @ combination
        return float(self._n * (errors @ (self._lagged @ combination)) / (errors @ errors))


def maximum_likelihood(problem: Problem) -> Estimate:
    design, w = problem.design, problem.w
    # An orthonormal X and the OLS residuals give the same profile, better conditioned.
    data = np.column_stack([design.solver.basis, design.solver.residuals(design.y)])
    optimum = maximise(w, _Profile(data, w.matrix @ data), problem.preview, problem.report)
    solver = LeastSquares(design.x - optimum.rho * (w.matrix @ design.x))
    filtered_y = design.y - optimum.rho * problem.wy
    beta, innovations = solver.coefficients(filtered_y), solver.residuals(filtered_y)
    squares = float(innovations @ innovations)
    variance, _, notes = precision(optimum, "λ")
    return Estimate(
        names=(*design.names, "lambda"),
        values=np.append(beta, optimum.rho),
        covariance=block_diag(squares / w.n * solver.inverse_gram, variance),
        sigma2=squares / w.n,
        residuals=design.y - design.x @ beta,
        innovations=innovations,
        loglik=gaussian_loglik(squares, w.n) + optimum.log_det,
        traces=optimum.traces,
        is_preview=optimum.is_preview,
        notes=notes,
    )
