"""Two-stage least squares, with the lags of X as instruments for Wy (Anselin 1988, 7.5–6)."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from ..numerics.operator import Operator
from .endogenous import WEAK_F, two_stage
from .estimate import Estimate, NormalEquations, Problem
from .inference import robust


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
    if problem.durbin_w:
        lags.append(problem.w.matrix @ problem.design.x[:, -problem.lag_count :])
    return problem.design.solver.basis_of(np.hstack([problem.design.x, *lags]))


def two_stage_least_squares(
    problem: Problem,
    *,
    instruments: int = 0,
    covariance: str = "classic",
    endogenous: str | None = None,
    instrument_columns: str | None = None,
) -> Estimate:
    """Fit by 2SLS. With ``instruments``, the highest power of W among them, there is a lag of y."""
    if endogenous or instrument_columns or not instruments:
        return two_stage(problem, instruments, endogenous, instrument_columns, covariance)
    return instrumented(problem, instrument_basis(problem, instruments), covariance == "white")


def instrumented(problem: Problem, basis: Floats, is_robust: bool = False) -> Estimate:
    """Fit the lag model by 2SLS on the instruments that ``basis`` spans."""
    design, w, effects = problem.design, problem.w, problem.design.solver.effects
    wy, size = design.solver.swept(problem.wy), w.n - design.solver.absorbed
    spare = basis.shape[1] - len(design.names)
    predicted = basis @ (basis.T @ wy)
    solver = LeastSquares(np.column_stack([design.x, predicted]), effects)
    if spare < 1 or solver.dependency():
        raise InputError(
            "2SLS has no instrument for Wy: the lags of the regressors add nothing to the "
            "regressors themselves. Add a regressor, raise instruments, or use the method ml."
        )
    if basis.shape[1] >= size:
        raise InputError(
            f"Too few regions: {w.n} cannot support so many instruments. Lower instruments, "
            "use fewer regressors, or use the method ml."
        )
    values = solver.coefficients(design.y)
    residuals = design.solver.swept(design.y - design.x @ values[:-1]) - values[-1] * wy
    sigma2 = float(residuals @ residuals) / size

    gain = np.square(design.solver.residuals(predicted)).sum() / spare
    # The first stage's errors hold Wε, which is as smooth as the instruments are. The usual F
    # takes them for independent and so overstates the instruments; allow for that.
    smooth = sigma2 * np.square(w.transposed @ design.solver.residuals(basis)).sum() / spare
    noise = max(np.square(wy - predicted).sum() / (size - basis.shape[1]), smooth)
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
        equations=NormalEquations(solver, residuals, effects=effects),
    )
