"""The spatial lag model by two-stage least squares (Anselin 1988, 7.5–6)."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares, column_basis
from ..numerics.operator import Operator
from .estimate import Estimate, Problem
from .inference import robust

WEAK_F = 10  # the usual rule of thumb for a first-stage F


def lagged_regressors(problem: Problem, highest: int) -> list[Floats]:
    """Return WX, W²X and so on up to the power ``highest``, without the constant."""
    powers = [problem.regressors]
    for _ in range(highest):
        powers.append(problem.w.matrix @ powers[-1])
    return powers[1:]


def instrument_basis(problem: Problem, highest: int, error: Operator | None = None) -> Floats:
    """Span X, WX and so on up to the power ``highest``, and their lags under an error's W."""
    lags = lagged_regressors(problem, highest)
    if error is not None and error is not problem.w:
        lags += [error.matrix @ block for block in (problem.regressors, *lags)]
    return column_basis(np.hstack([problem.design.x, *lags]))


def two_stage_least_squares(
    problem: Problem, *, instruments: int, covariance: str = "classic"
) -> Estimate:
    return instrumented(problem, instrument_basis(problem, instruments), covariance == "white")


def instrumented(problem: Problem, basis: Floats, is_robust: bool = False) -> Estimate:
    """Fit the lag model by 2SLS on the instruments that ``basis`` spans."""
    design, w, wy = problem.design, problem.w, problem.wy
    spare = basis.shape[1] - len(design.names)
    predicted = basis @ (basis.T @ wy)
    solver = LeastSquares(np.column_stack([design.x, predicted]))
    if spare < 1 or solver.dependency():
        raise InputError(
            "2SLS has no instrument for Wy: the lags of the regressors add nothing to the "
            "regressors themselves. Add a regressor, raise instruments, or use the method ml."
        )
    if basis.shape[1] >= w.n:
        raise InputError(
            f"Too few regions: {w.n} cannot support so many instruments. Lower instruments, "
            "use fewer regressors, or use the method ml."
        )
    values = solver.coefficients(design.y)
    residuals = design.y - design.x @ values[:-1] - values[-1] * wy
    sigma2 = float(residuals @ residuals) / w.n

    gain = np.square(design.solver.residuals(predicted)).sum() / spare
    # The first stage's errors hold Wε, which is as smooth as the instruments are. The usual F
    # takes them for independent and so overstates the instruments; allow for that.
    smooth = sigma2 * np.square(w.transposed @ design.solver.residuals(basis)).sum() / spare
    noise = max(np.square(wy - predicted).sum() / (w.n - basis.shape[1]), smooth)
    notes: tuple[str, ...] = ()
    if gain < WEAK_F * noise:
        notes = (
            f"The instruments are weak (first-stage F = {gain / noise:.1f}), so ρ and its "
            "interval are unreliable. Maximum likelihood does not need instruments.",
        )
    classic = sigma2 * solver.inverse_gram
    return Estimate(
        names=(*design.names, "rho"),
        values=values,
        covariance=robust("white", solver, residuals) if is_robust else classic,
        sigma2=sigma2,
        residuals=residuals,
        innovations=residuals,
        first_stage_f=float(gain / noise),
        notes=notes,
    )
