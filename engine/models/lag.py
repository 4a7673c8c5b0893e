"""The spatial lag model, y = ρWy + Xβ + ε, by maximum likelihood (Anselin 1988, 12.1.1)."""

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from ..numerics.logdet.maximise import maximise
from ..numerics.logdet.profile import Optimum
from .estimate import Estimate, NormalEquations, Problem, gaussian_loglik
from .likelihood import Precision, precision
from .linear import refuse_collinear_lag


class LagProfile:
    """The profile −(n/2)·ln|e₀ − ρ·e_L|², from the residuals of y and of Wy on X."""

    def __init__(self, of_y: Floats, of_wy: Floats) -> None:
        self._n = len(of_y)
        self._steepness = float(of_wy @ of_wy)
        self._vertex = float(of_y @ of_wy) / self._steepness
        # Kept as vertex and floor: expanding the square would lose digits on a close fit.
        self._floor = max(float(np.square(of_y - self._vertex * of_wy).sum()), 1e-300)

    def value(self, rho: Floats) -> Floats:
        return -self._n / 2 * np.log(self._floor + self._steepness * (rho - self._vertex) ** 2)

    def slope(self, rho: float) -> float:
        offset = rho - self._vertex
        return -self._n * self._steepness * offset / (self._floor + self._steepness * offset**2)


def lag_covariance(
    optimum: Optimum,
    solver: LeastSquares,
    expected_wy: Floats,
    sigma2: float,
    copies: int = 1,
    adjustment: float = 0.0,
) -> tuple[Floats, Precision]:
    """Compute the covariance of β and ρ over ``copies`` independent cross-sections.

    ``adjustment`` is added to one cross-section's information on ρ.
    """
    unexplained = solver.residuals(expected_wy)
    found = precision(optimum, "ρ", float(unexplained @ unexplained) / sigma2 / copies + adjustment)
    direction = np.append(-solver.coefficients(expected_wy), 1)
    covariance = found.variance / copies * np.outer(direction, direction)
    covariance[:-1, :-1] += sigma2 * solver.inverse_gram
    return covariance, found


def maximum_likelihood(problem: Problem) -> Estimate:
    refuse_collinear_lag(problem)
    design, w, solver = problem.design, problem.w, problem.design.solver
    of_y, of_wy = solver.residuals(design.y), solver.residuals(problem.wy)
    optimum = maximise(w, LagProfile(of_y, of_wy), problem.preview, problem.report)
    beta = solver.coefficients(design.y - optimum.rho * problem.wy)
    residuals = of_y - optimum.rho * of_wy
    squares = float(residuals @ residuals)
    sigma2 = squares / w.n

    # GXβ is Wy − Gε; solving for the residuals keeps a large mean of y out of the solve.
    expected_wy = problem.wy - w.matrix @ optimum.solve(residuals)
    covariance, (_, trace_wtg, notes) = lag_covariance(optimum, solver, expected_wy, sigma2)
    return Estimate(
        names=(*design.names, "rho"),
        values=np.append(beta, optimum.rho),
        covariance=covariance,
        sigma2=sigma2,
        residuals=residuals,
        innovations=residuals,
        loglik=gaussian_loglik(squares, w.n) + optimum.log_det,
        traces=optimum.traces,
        trace_wtg=trace_wtg,
        is_preview=optimum.is_preview,
        notes=notes,
        equations=NormalEquations(solver, residuals, solver.swept(expected_wy), solver.effects),
    )
