"""WX, less the lags that the other columns already hold."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..formatting import listing
from ..numerics.arrays import Floats
from ..numerics.least_squares import independent_columns
from ..numerics.operator import Operator
from ..regions.design import DesignMatrices, checked_design


def without_collinear_lags(
    outcome: str, y: Floats, names: Sequence[str], columns: Floats, first_lag: int
) -> DesignMatrices:
    """Build a design without the collinear lags. A collinear regressor is refused instead."""
    try:
        return checked_design(outcome, y, names, columns)
    except InputError:
        kept = independent_columns(columns, first_lag)
        if len(kept) == len(names) or len(set(names)) < len(names):
            raise
    return checked_design(outcome, y, [names[j] for j in kept], columns[:, kept])


def with_lagged_regressors(
    design: DesignMatrices, w: Operator, places: list[int]
) -> DesignMatrices:
    """Add the lags of some columns. That of the constant would be the constant again, or nearly."""
    names = [*design.names, *(f"W_{design.names[j]}" for j in places)]
    columns = np.hstack([design.x, w.matrix @ design.x[:, places]])
    found = without_collinear_lags(design.outcome, design.y, names, columns, len(design.names))
    if len(found.names) == len(design.names) < len(names) and w.matrix.nnz == w.n * (w.n - 1):
        raise InputError(
            f"{names[len(design.names)]} is collinear with the regressors, because this W links "
            "everyone to everyone. Choose a W with fewer neighbours."
        )
    return found


def left_out_notes(lags: Sequence[str]) -> tuple[str, ...]:
    if not lags:
        return ()
    subject, own = ("it is", "its") if len(lags) == 1 else ("they are", "their")
    return (
        f"Left out {listing(lags)}: {subject} collinear with the other terms, which take up {own} "
        f"effect. The impacts count {own} θ as 0.",
    )
