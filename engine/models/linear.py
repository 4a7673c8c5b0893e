"""Ordinary least squares."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from .estimate import Estimate, NormalEquations, Problem, gaussian_loglik
from .inference import OF_THE_BOOK, robust


def regress(names: tuple[str, ...], solver: LeastSquares, y: Floats) -> Estimate:
    residuals = solver.residuals(y)
    squares, freedom = float(residuals @ residuals), len(y) - len(names) - solver.absorbed
    return Estimate(
        names=names,
        values=solver.coefficients(y),
        covariance=squares / freedom * solver.inverse_gram,
        sigma2=squares / freedom,
        residuals=residuals,
        innovations=residuals,
        loglik=gaussian_loglik(squares, len(y)),
        degrees_of_freedom=freedom,
        equations=NormalEquations(solver, residuals, effects=solver.effects),
    )


def least_squares(problem: Problem, *, covariance: str = "classic") -> Estimate:
    design = problem.design
    estimate = regress(design.names, design.solver, design.y)
    if covariance not in OF_THE_BOOK:
        return estimate
    return replace(estimate, covariance=robust(covariance, design.solver, estimate.residuals))


def refuse_collinear_lag(problem: Problem) -> None:
    wy = problem.wy
    least = 1e-10 * np.linalg.norm(wy - wy.mean()) + 1e-13 * np.linalg.norm(wy)
    if np.linalg.norm(problem.design.solver.residuals(wy)) <= least:
        raise InputError(
            f"Under this W the spatial lag of {problem.design.outcome} is collinear with the "
            "regressors, so ρ cannot be estimated. Choose another W."
        )


def lag_by_least_squares(problem: Problem) -> Estimate:
    """Treat Wy as an ordinary regressor, which is inconsistent (Anselin 1988, 6.1)."""
    refuse_collinear_lag(problem)
    design = problem.design
    solver = LeastSquares(np.column_stack([design.x, problem.wy]))
    note = (
        "OLS is biased in a lag model, because Wy depends on the errors. Its estimates, intervals "
        "and impacts serve only to show that bias, and no residual test is valid after it."
    )
    return replace(regress((*design.names, "rho"), solver, design.y), loglik=None, notes=(note,))
