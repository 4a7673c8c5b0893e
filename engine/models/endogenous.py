"""2SLS with endogenous regressors and outside instruments, with or without a lag of y."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..formatting import counted, listing
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares, column_basis
from ..numerics.newton import definite_inverse
from ..regions.design import INTERCEPT
from .estimate import Estimate, NormalEquations, Problem
from .inference import robust

WEAK_F = 10  # the usual rule of thumb for a first-stage F


@dataclass(frozen=True, eq=False, kw_only=True)
class InstrumentedEstimate(Estimate):
    first_stages: dict[str, float]
    """Each endogenous regressor's F, given the others (Sanderson and Windmeijer 2016)."""
    first_stage_freedom: tuple[int, int]
    overidentification: float
    """Sargan's statistic, or its robust form; NaN if no instrument is to spare."""


def _endogenous_places(problem: Problem, endogenous: str | None) -> list[int]:
    """Find the columns that hold an endogenous term, and their spatial lags."""
    if endogenous is None:
        return []
    own = problem.source.names_using(endogenous)
    lags = [f"W_{name}" for name in own]
    return [j for j, name in enumerate(problem.design.names) if name in (*own, *lags)]


def _instruments(problem: Problem, places: list[int], outside: str | None, highest: int) -> Floats:
    """Gather the exogenous regressors, the outside instruments, and the lags of both."""
    design, source = problem.design, problem.source
    exogenous = [j for j in range(len(design.names)) if j not in places]
    blocks = [design.x[:, [j for j in exogenous if design.names[j] != INTERCEPT]]]
    if outside is not None:
        names, columns = source.columns(outside)
        if inside := [name for name in names if name in (*design.names, design.outcome)]:
            raise InputError(
                f"{listing(inside)} is in the formula, so it cannot be an outside instrument."
            )
        blocks.append(problem.weighted(columns))
        if any(lagged in places for _, lagged in problem.terms.values()):
            lags = (problem.durbin_w or problem.unweighted_w).matrix @ columns
            blocks.append(problem.weighted(lags))
    powers = [np.hstack(blocks)]
    for _ in range(highest):
        powers.append(problem.w.matrix @ powers[-1])
    return design.solver.basis_of(np.hstack([design.x[:, exogenous], *powers]))


def _score_statistic(
    problem: Problem, basis: Floats, values: Floats, errors: Floats, left: int
) -> float:
    """Test that ``values`` are at right angles to an orthonormal basis, given their errors."""
    scores = basis.T @ values
    if problem.dependence is None:
        return float(scores @ scores * left / max(float(errors @ errors), 1e-300))
    inverse = definite_inverse(problem.dependence.covariance(basis * errors[:, None]))
    return np.nan if inverse is None else float(scores @ inverse @ scores)


def _beyond(basis: Floats, columns: Floats) -> Floats:
    """Find an orthonormal basis of what a basis spans beyond some columns that lie in it."""
    return basis @ np.linalg.svd(basis.T @ column_basis(columns))[0][:, columns.shape[1] :]


def _first_stage(problem: Problem, basis: Floats, z: Floats, place: int, left: int) -> float:
    others = np.delete(z, place, axis=1)
    predicted = basis @ (basis.T @ others)
    own = z[:, place] - others @ LeastSquares(predicted).coefficients(z[:, place])
    spare, errors = _beyond(basis, predicted), own - basis @ (basis.T @ own)
    return _score_statistic(problem, spare, own, errors, left) / spare.shape[1]


def two_stage(
    problem: Problem,
    highest: int,
    endogenous: str | None,
    instrument_columns: str | None,
    covariance: str,
) -> InstrumentedEstimate:
    """Fit by 2SLS. With a power ``highest`` above 0, y and the instruments are lagged."""
    design, swept, has_lag = problem.design, problem.design.solver.swept, highest > 0
    places = _endogenous_places(problem, endogenous)
    if not (has_lag or places):
        raise InputError(
            "2SLS needs the option endogenous, to name the regressors that it instruments, and "
            "instrument_columns. Without them, use the method ml."
        )
    if places and instrument_columns is None:
        raise InputError(
            f"{endogenous} is endogenous, and has no instrument. Name one in instrument_columns."
        )
    basis = _instruments(problem, places, instrument_columns, highest)
    names, z = design.names, swept(design.x)
    if has_lag:
        names, places = (*names, "rho"), [*places, len(names)]
        z = np.column_stack([z, swept(problem.wy)])
    labels = ["Wy" if names[j] == "rho" else names[j] for j in places]
    size, spare = problem.w.n - design.solver.absorbed, basis.shape[1] - len(names)
    solver = LeastSquares(basis @ (basis.T @ z))
    if spare < 0 or solver.dependency():
        raise InputError(
            f"The model is not identified: {counted(len(places), 'endogenous regressor')} "
            f"({listing(labels)}) cannot be told apart by "
            f"{counted(spare + len(places), 'instrument')} beyond the other regressors."
        )
    if (left := size - basis.shape[1]) < 1:
        raise InputError(f"Too few observations: {size} cannot support so many instruments.")
    values = solver.coefficients(design.y)
    residuals = swept(design.y) - z @ values
    sigma2 = float(residuals @ residuals) / size
    strengths = [_first_stage(problem, basis, z, place, left) for place in places]
    weak = [
        f"{name} (F = {f:.1f})" for name, f in zip(labels, strengths, strict=True) if f < WEAK_F
    ]
    note = (
        f"The instruments are weak for {listing(weak)}, where a first-stage F of {WEAK_F} is "
        "usually asked for. The estimates lean towards least squares, and their intervals mislead."
    )
    misfit = np.nan
    if spare:
        misfit = _score_statistic(
            problem, _beyond(basis, solver.columns), residuals, residuals, size
        )
    classic = sigma2 * solver.inverse_gram
    return InstrumentedEstimate(
        names=names,
        values=values,
        covariance=robust("white", solver, residuals) if covariance == "white" else classic,
        sigma2=sigma2,
        residuals=residuals,
        innovations=residuals,
        equations=NormalEquations(solver, residuals, effects=design.solver.effects),
        notes=(note,) if weak else (),
        first_stages=dict(zip(labels, strengths, strict=True)),
        first_stage_freedom=(spare + 1, left),
        overidentification=misfit,
    )
