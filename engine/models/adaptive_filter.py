"""Foster and Gorr's spatial adaptive filter (Anselin 1988, 9.4.4). It gives no inference."""

import numpy as np
import pandas as pd

from ..numerics.arrays import Floats, Sparse, divide_rows, row_of_entries, with_values
from .estimate import Estimate, Problem
from .measures import mape

_MAX_ROUNDS = 200
_NO_INFERENCE = (
    "Each region has coefficients of its own, so the filter gives no standard error or test, and "
    "its fit flatters it. The table shows their means."
)


def adapted(local: Floats, x: Floats, y: Floats, shares: Sparse, damping: float) -> Floats:
    """Run one round: average the neighbours' coefficients, each corrected by its miss of y."""
    rows = row_of_entries(shares)
    guesses = sum(x[rows, k] * local[shares.indices, k] for k in range(x.shape[1]))
    sizes = np.abs(guesses)
    # A guess of 0 has no relative miss, so that neighbour proposes its coefficients as they are.
    misses = np.divide(y[rows] - guesses, sizes, out=np.zeros(len(rows)), where=sizes > 0)
    pulled = with_values(shares, shares.data * misses) @ np.abs(local)
    return np.where(np.diff(shares.indptr)[:, None] > 0, shares @ local + damping * pulled, local)


def adaptive_filter(problem: Problem, *, damping: float) -> Estimate:
    design, shares = problem.design, divide_rows(problem.w.matrix, problem.w.row_sums)
    x, y = design.x, design.y
    local = np.tile(design.solver.coefficients(y), (len(y), 1))
    errors = [mape(y, y - (x * local).sum(axis=1))]
    while len(errors) <= _MAX_ROUNDS:
        problem.report(1.0 if problem.preview else len(errors) / _MAX_ROUNDS)
        proposal = adapted(local, x, y, shares, damping)
        if not (error := mape(y, y - (x * proposal).sum(axis=1))) < errors[-1]:
            break
        local = proposal
        errors.append(error)
    notes, rounds = [_NO_INFERENCE], len(errors) - 1
    if not rounds:
        notes.append("No round improved on least squares. Try less damping.")
    elif rounds == _MAX_ROUNDS:
        notes.append(f"The fit was still improving after {rounds} rounds.")
    residuals = y - (x * local).sum(axis=1)
    quantiles = np.quantile(local, [0, 0.5, 1], axis=0).T
    progress = {"rounds": [0, rounds], "MAPE_%": [errors[0], errors[-1]]}
    columns = dict(zip(design.names, local.T, strict=True))
    slopes = {f"Slope of {name}": columns.pop(name) for name in problem.terms}
    return Estimate(
        names=design.names,
        values=local.mean(axis=0),
        covariance=np.full((x.shape[1], x.shape[1]), np.nan),
        sigma2=float(np.mean(residuals**2)),
        residuals=residuals,
        innovations=residuals,
        notes=tuple(notes),
        tables={
            "Across the regions": pd.DataFrame(
                quantiles, design.names, ["least", "median", "most"]
            ),
            "Rounds": pd.DataFrame(progress, ["Least squares", "Filtered"]),
        },
        by_region=slopes | columns,
    )
