"""A spatial lag and a spatial error together, by ML or instruments (Anselin 1988, 6.2, 7.1.3)."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import minimize_scalar

from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares, triangle_of
from ..numerics.lu.factors import factor
from ..numerics.multipliers import solved
from ..numerics.operator import Operator
from . import general
from .error import HELD, checked_lambda, identified_error
from .estimate import Estimate, NormalEquations, Problem
from .moments import Moments
from .two_stage import instrument_basis, instrumented

_NO_ERROR = "λ comes from the moments of the 2SLS residuals, and has no standard error here."
_UNIDENTIFIED = (
    "Instruments built from X carry no information on λ, so nonlinear IV does not estimate it "
    "consistently, and the other intervals are rough. The method gmm does."
)


def maximum_likelihood(problem: Problem, *, error_weights: str | None) -> Estimate:
    error = identified_error(problem, error_weights)
    found = general.maximum_likelihood(problem, True, error)
    if problem.dependence is None:
        return found
    rho, lam = found.values[-2:]
    expected_wy = problem.wy - problem.w.matrix @ solved(problem.w, rho, found.residuals)
    columns = np.column_stack([problem.design.x, expected_wy])
    columns -= lam * (error.matrix @ columns)
    equations = NormalEquations(LeastSquares(columns[:, :-1]), found.innovations, columns[:, -1])
    return replace(found, equations=equations)


def _estimate(
    problem: Problem,
    error: Operator,
    lam: float,
    shrunk: Floats,
    notes: tuple[str, ...],
    remarks: tuple[str, ...] = (),
) -> Estimate:
    """Finish an IV fit. ``shrunk`` is [X, Wy, y] on the instruments, with independent errors."""
    design, solver = problem.design, LeastSquares(shrunk[:, :-1])
    values = solver.coefficients(shrunk[:, -1])
    residuals = design.y - design.x @ values[:-1] - values[-1] * problem.wy
    innovations = residuals - lam * (error.matrix @ residuals)
    sigma2 = float(np.mean(innovations**2))
    return Estimate(
        names=(*design.names, "rho", "lambda"),
        values=np.append(values, lam),
        covariance=block_diag(sigma2 * solver.inverse_gram, np.nan),
        sigma2=sigma2,
        residuals=residuals,
        innovations=innovations,
        notes=notes,
        remarks=remarks,
    )


def _columns(problem: Problem) -> Floats:
    return np.column_stack([problem.design.x, problem.wy, problem.design.y])


def with_error_covariance(
    problem: Problem, *, instruments: int, error_weights: str | None, fixed_lambda: float | None
) -> Estimate:
    """Fit by IV weighted with Ω = σ²(B'B)⁻¹ (Anselin 1988, equations 7.11–12)."""
    error = identified_error(problem, error_weights)
    basis = instrument_basis(problem, instruments, error)
    first = instrumented(problem, basis)
    lam = Moments(error).best(first.residuals) if fixed_lambda is None else fixed_lambda
    factors = factor(error, checked_lambda(error, lam))
    root = triangle_of(factors.solve_block(basis, transposed=True))
    shrunk = solve_triangular(root, basis.T @ _columns(problem), trans="T")
    remark = _NO_ERROR if fixed_lambda is None else HELD
    return _estimate(problem, error, lam, shrunk, first.notes, (remark,))


def nonlinear(problem: Problem, *, instruments: int, error_weights: str | None) -> Estimate:
    """Fit by nonlinear IV (Anselin 1988, equation 7.13): at each λ, 2SLS on filtered data."""
    error = identified_error(problem, error_weights)
    basis, columns = instrument_basis(problem, instruments, error), _columns(problem)
    notes = instrumented(problem, basis).notes
    data, lagged = basis.T @ columns, basis.T @ (error.matrix @ columns)

    def misfit(lam: float) -> float:
        shrunk = data - lam * lagged
        return float(np.square(LeastSquares(shrunk[:, :-1]).residuals(shrunk[:, -1])).sum())

    grid = np.linspace(-0.99, 0.99, 34) * error.upper
    best = int(np.argmin([misfit(lam) for lam in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    lam = float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-10 * error.upper}).x)
    return _estimate(problem, error, lam, data - lam * lagged, (_UNIDENTIFIED, *notes))
