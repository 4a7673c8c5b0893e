"""A design without its fixed effects: what they absorb, and what is left to fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..formatting import listing
from ..numerics.groups import Absorbed
from ..numerics.least_squares import LeastSquares
from ..regions.design import INTERCEPT, DesignMatrices
from .estimate import Problem
from .lagged_regressors import left_out_notes, without_collinear_lags


class WithinDesign(NamedTuple):
    """The design after the within transformation, which removes the fixed effects."""

    design: DesignMatrices
    kept: list[int]
    """The positions of the remaining columns in the full design."""
    terms: dict[str, tuple[int, int | None]]
    remarks: tuple[str, ...]


def within(problem: Problem, effects: Absorbed) -> WithinDesign:
    design = problem.design
    if not effects.count:
        return WithinDesign(design, list(range(len(design.names))), problem.terms, ())
    whole = np.column_stack([design.x, design.y])
    data = effects.swept(whole)
    varies = np.linalg.norm(data, axis=0) > 1e-11 * np.linalg.norm(whole, axis=0)
    if not varies[-1]:
        raise InputError(
            f"The {effects.words} give {design.outcome} exactly, so there is nothing to explain. "
            "Choose other effects."
        )
    kept = np.flatnonzero(varies[:-1]).tolist()
    names = [design.names[j] for j in kept]
    if len(whole) - effects.count < len(kept) + 3:
        raise InputError(
            f"Too few observations: the {effects.words} leave {len(whole) - effects.count}, which "
            f"cannot support {len(kept)} coefficients. Use fewer regressors, or other effects."
        )
    first_lag = sum(j < len(design.names) - problem.lag_count for j in kept)
    try:
        reduced = without_collinear_lags(
            design.outcome, data[:, -1], names, data[:, kept], first_lag
        )
    except InputError as error:
        raise InputError(f"With the {effects.words} removed: {error}") from None
    kept = [j for j in kept if design.names[j] in reduced.names]
    terms = {
        term: (kept.index(own), kept.index(lagged) if lagged in kept else None)
        for term, (own, lagged) in problem.terms.items()
        if varies[own] and (lagged is None or varies[lagged])
    }
    remarks = [*left_out_notes([name for name in names if name not in reduced.names])]
    if absorbed := [name for name in design.names if name not in (*names, INTERCEPT)]:
        cure = " Pooled or random effects would keep such a regressor." if problem.periods else ""
        remarks.append(
            f"The {effects.words} absorb {listing(absorbed)}, which "
            f"{'has' if len(absorbed) == 1 else 'have'} no variation left.{cure}"
        )
    return WithinDesign(reduced, kept, terms, tuple(remarks))


def absorbing(problem: Problem, effects: Absorbed) -> Problem:
    """Pose a problem with effects that its solver sweeps out. X and y stay as they are."""
    if not effects.count:
        return problem
    reduced, kept, terms, remarks = within(problem, effects)
    x = problem.design.x[:, kept]
    design = replace(reduced, y=problem.design.y, x=x, solver=LeastSquares(x, effects))
    return replace(problem, design=design, terms=terms, remarks=(*problem.remarks, *remarks))
