"""What every space-time estimator needs: a balanced panel, and W within each period."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

import numpy as np

from ...errors import InputError
from ...formatting import counted
from ...numerics.arrays import Floats
from ...numerics.newton import NotConverged, definite_inverse
from ...numerics.operator import Operator
from ...regions.design import evaluate, named_gaps
from ...regions.formulas import parse_formula, quoted
from ..estimate import Problem


def require_balance(problem: Problem, unbalanced: str) -> None:
    """Refuse a panel with gaps, unless told to drop them. A region with no data is no gap."""
    if unbalanced == "drop":
        return
    regions = problem.source.regions
    gaps = evaluate(regions, parse_formula(problem.source.formula).factors).gaps
    if not gaps.any():
        return
    if (gaps := gaps & ~gaps.all(axis=0) & ~np.isin(regions.space.ids, regions.left_out)).any():
        words, ids = named_gaps(regions, gaps)
        raise InputError(
            f"The panel is unbalanced: a row or a value is missing for {words}. Fill the gaps, or "
            f"set unbalanced to “drop” to leave out {counted(len(ids), 'region')}. A static panel "
            "with unit or pooled effects can “keep” them, and take period effects as "
            f"C({quoted(str(regions.time_column))}) in its formula.",
            ids,
        )


def by_period(problem: Problem, values: Floats) -> Floats:
    return values.reshape(len(problem.periods), problem.within.n, *values.shape[1:])


def lag(w: Operator, values: Floats) -> Floats:
    """Apply W along the second axis, which runs over the regions."""
    by_region = values.swapaxes(0, 1)
    return (w.matrix @ by_region.reshape(w.n, -1)).reshape(by_region.shape).swapaxes(0, 1)


def monotone_progress(problem: Problem) -> Problem:
    """Keep progress from falling, in a fit whose searches each report their own share."""
    highest = 0.0

    def report(share: float) -> None:
        nonlocal highest
        problem.report(highest := max(highest, share))

    return replace(problem, report=report)


def open_progress(problem: Problem) -> Callable[[], None]:
    """Make a function that reports progress, for a search of unknown length."""
    calls = count()
    return lambda: problem.report(1 - 0.97 ** next(calls))


@contextmanager
def must_converge(cure: str) -> Iterator[None]:
    try:
        yield
    except NotConverged:
        raise InputError(
            "The fit did not converge: the likelihood is too flat, or keeps rising, for its "
            f"maximum to be found. {cure}"
        ) from None


def inverted(information: Floats) -> Floats:
    if (inverse := definite_inverse(information)) is None:
        raise InputError(
            "The model is not identified: these data cannot tell its coefficients apart. Use fewer "
            "regressors, another W, or a simpler model."
        )
    return inverse
