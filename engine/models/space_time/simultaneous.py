"""A simultaneous system: an equation for each region, on its neighbours' y (Anselin 1988, 10.3).

y = Δy + Xβ + ε, where every link of W has its own coefficient in Δ, so Δ is an estimated W. The
links that W lacks, and the other regions' regressors, are the restrictions that identify it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats, Ints, Sparse, row_of_entries, with_values
from ...numerics.least_squares import column_basis
from ..estimate import Problem
from ..impacts import KINDS
from ..inference import parameter_table
from .equations import Equations, SystemEstimate, side_by_side, with_means, with_sigma
from .layout import require_balance
from .three_stage import InstrumentedSystem

_PERIODS_AN_INSTRUMENT = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class SimultaneousEstimate(SystemEstimate):
    links: Ints
    """The places of Δ's entries among the values."""
    weights: Floats
    """The weight that W gives each link."""


def _impacts(
    w: Sparse, links: Ints, betas: dict[str, Ints], values: Floats, covariance: Floats
) -> pd.DataFrame:
    """Tabulate the means of S = (I − Δ)⁻¹·diag β, with errors by the delta method."""
    n, rows = w.shape[0], row_of_entries(w)
    multiplier = np.linalg.inv(np.eye(n) - with_values(w, values[links]).toarray())
    table = {}
    for term, places in betas.items():
        s, gradients = multiplier * values[places], np.zeros((2, len(values)))
        gradients[:, places] = np.diag(multiplier), multiplier.sum(axis=0)
        gradients[0, links] = (s @ multiplier)[w.indices, rows]
        gradients[1, links] = multiplier.sum(axis=0)[rows] * s.sum(axis=1)[w.indices]
        kinds = np.array([[1, 0], [-1, 1], [0, 1]]) / n
        errors = np.sqrt(np.diag(kinds @ gradients @ covariance @ (kinds @ gradients).T))
        for kind, *cells in zip(KINDS, kinds @ [s.trace(), s.sum()], errors, strict=True):
            table[f"{term}, {kind}"] = cells
    return parameter_table(list(table), *np.reshape(list(table.values()), (-1, 2)).T)


def _fit(problem: Problem, unbalanced: str, is_joint: bool) -> SystemEstimate:
    require_balance(problem, unbalanced)
    regions, periods = problem.within.n, len(problem.periods)
    if periods <= regions:
        raise InputError(
            f"The system is not identified: an equation for each of {regions:,} regions needs more "
            f"periods than regions, and there are {periods:,}. Choose SUR or a panel model."
        )
    system, w = Equations(problem, "region"), problem.source.weights.sparse
    layout, k = system.layout, system.k
    limits.COLUMNS.check(regions * k + w.nnz, "The system has", "Choose a W with fewer links")
    basis = column_basis(side_by_side(system.x))
    if basis.shape[1] >= periods:
        raise InputError(
            f"Too few periods: all the regions' regressors are instruments, and {periods:,} "
            "periods cannot support so many. Use fewer regressors or regions."
        )
    neighbours = np.split(w.indices, w.indptr[1:-1])
    regressors = [
        np.hstack([x, system.y[each].T]) for x, each in zip(system.x, neighbours, strict=True)
    ]
    cure = "Add a regressor that differs between regions, or choose a W with fewer links."
    projected = InstrumentedSystem(layout, system.y, regressors, [basis] * regions, cure)
    found = projected.three_stage(projected.sigma()) if is_joint else projected.two_stage()

    design, starts = problem.design, np.arange(regions) * k + w.indptr[:-1]
    shared = {name: starts + j for j, name in enumerate(design.names)}
    links = np.arange(w.nnz) + k * (row_of_entries(w) + 1)
    names = [
        name
        for label, each in zip(layout.labels, neighbours, strict=True)
        for name in (
            *(f"{term}[{label}]" for term in design.names),
            *(f"{design.outcome}[{label} ← {layout.labels[j]}]" for j in each),
        )
    ]
    notes, fields = layout.few_rows_notes(periods, is_joint), found.fields()
    if periods < _PERIODS_AN_INSTRUMENT * basis.shape[1]:
        notes += (
            f"With {basis.shape[1]} instruments for {periods} periods, the estimates lean towards "
            "those of OLS, which are biased.",
        )
    if np.abs(np.linalg.eigvals(with_values(w, found.values[links]).toarray())).max() >= 1:
        notes += ("The estimated links are explosive, so impacts are withheld.",)
    elif betas := {term: shared[term] for term in problem.terms}:
        table = partial(_impacts, w, links, betas, found.values, found.covariance)
        tables = {"Impacts through the estimated links": table}
        fields["tables"] = with_sigma(layout, found.sigma, tables)
    estimate = SimultaneousEstimate(
        names=tuple(names),
        **fields,
        notes=notes,
        channels=(),
        shared=shared,
        is_correlated=is_joint,
        links=links,
        weights=w.data,
    )
    return with_means(estimate, [], problem.within, rho=links)


def two_stage(problem: Problem, *, unbalanced: str) -> SystemEstimate:
    return _fit(problem, unbalanced, False)


def three_stage(problem: Problem, *, unbalanced: str) -> SystemEstimate:
    return _fit(problem, unbalanced, True)
