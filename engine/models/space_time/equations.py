"""Several equations whose errors are correlated: their layout, their Σ, and GLS across them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError
from ...formatting import counted, listing
from ...numerics.arrays import Floats, Ints
from ...numerics.logdet.profile import Traces
from ...numerics.newton import definite_inverse
from ...numerics.operator import Operator
from ...regions.design import checked_design
from ..estimate import Channel, Estimate, Problem
from .layout import by_period, inverted

T = TypeVar("T")
Axis = Literal["period", "region"]
_SINGULAR = 1e10  # an error's variance, over what the other equations leave of it
_ROWS_AN_EQUATION = 5


class EquationLayout(NamedTuple):
    """One equation for each period, or for each region in the order of the file."""

    axis: Axis
    labels: tuple[str, ...]
    order: Ints

    @classmethod
    def of(cls, problem: Problem, axis: Axis) -> "EquationLayout":
        if axis == "period":
            return cls(axis, problem.periods, np.arange(len(problem.periods)))
        weights = problem.source.weights
        return cls(axis, weights.ids, weights.by_id.order)

    @property
    def rows(self) -> str:
        return "region" if self.axis == "period" else "period"

    def split(self, problem: Problem, values: Floats) -> Floats:
        """Arrange stacked values by equation, then by row."""
        stacked = by_period(problem, values)
        return stacked if self.axis == "period" else stacked.swapaxes(0, 1)[self.order]

    def joined(self, values: Floats) -> Floats:
        return (values if self.axis == "period" else values[np.argsort(self.order)].T).ravel()

    def require_rows(self, rows: int, cure: str) -> None:
        if rows <= len(self.labels):
            raise InputError(
                f"Σ is singular: the covariances among {counted(len(self.labels), self.axis)} need "
                f"more {self.rows}s than that, and there are {rows}. {cure}"
            )

    def inverse(self, sigma: Floats, cure: str) -> Floats:
        """Invert Σ, or raise an error that names the equations whose errors are dependent."""
        inverse = definite_inverse(sigma)
        if inverse is not None and (inverse.diagonal() * sigma.diagonal()).max() < _SINGULAR:
            return inverse
        sizes = np.sqrt(np.maximum(np.diag(sigma), 1e-300))
        shares = np.abs(np.linalg.eigh(sigma / np.outer(sizes, sizes))[1][:, 0])
        involved = [self.labels[j] for j in np.flatnonzero(shares > 1e-3 * shares.max())]
        raise InputError(
            f"Σ is singular: the errors of {listing(involved)} determine each other. Either "
            f"those {self.axis}s repeat the same data or add up to a fixed total, or there are "
            f"too few {self.rows}s for so many coefficients. {cure}"
        )

    def few_rows_notes(self, rows: int, is_correlated: bool) -> tuple[str, ...]:
        """Return a warning if a full Σ is estimated from few rows."""
        if not is_correlated or rows >= _ROWS_AN_EQUATION * len(self.labels):
            return ()
        return (
            f"The covariances among {counted(len(self.labels), self.axis)} rest on only "
            f"{counted(rows, self.rows)}, so the intervals are too narrow and the tests too eager.",
        )


class Equations:
    """The formula's regression in each equation. ``basis`` is an orthonormal basis of each X."""

    def __init__(self, problem: Problem, axis: Axis = "period") -> None:
        design = problem.design
        self.problem, self.layout = problem, EquationLayout.of(problem, axis)
        self.y, self.x = (self.layout.split(problem, each) for each in (design.y, design.x))
        self.count, self.n, self.k = self.x.shape
        limits.COLUMNS.check(self.count * (self.k + 1), "The equations have", f"Use fewer {axis}s")
        if self.n < self.k + 3:
            raise InputError(
                f"Too few {self.layout.rows}s: an equation for each {axis} has {self.n} rows, and "
                f"its {counted(self.k, 'coefficient')} need at least {self.k + 3}."
            )
        lengths = np.maximum(np.sqrt(np.einsum("tnk,tnk->tk", self.x, self.x)), 1e-300)[:, None]
        self.basis, triangle = np.linalg.qr(self.x / lengths)
        new = np.abs(np.diagonal(triangle, axis1=1, axis2=2)).min(axis=1, initial=1)
        self.errors = self.residuals(self.y)
        """Those of least squares."""
        is_exact = np.vecdot(self.errors, self.errors) <= 1e-18 * np.vecdot(self.y, self.y)
        is_constant = (self.y == self.y[:, :1]).all(axis=1)
        for j in np.flatnonzero((new < 1e-9) | is_exact | is_constant):
            try:
                checked_design(design.outcome, self.y[j], design.names, self.x[j])
            except InputError as error:
                raise InputError(f"In the equation of {self.layout.labels[j]}: {error}") from None
        self._to_beta = np.linalg.inv(triangle) / lengths.mT

    def coordinates(self, targets: Floats) -> Floats:
        return (targets[:, None] @ self.basis)[:, 0]

    def residuals(self, targets: Floats) -> Floats:
        return targets - (self.basis @ self.coordinates(targets)[..., None])[..., 0]

    def to_beta(self, coordinates: Floats) -> Floats:
        return (self._to_beta @ coordinates[..., None])[..., 0]

    def covariance(self, information: Floats, beside: Floats | None = None) -> Floats:
        """Invert the information on each equation's coordinates, and on any last parameter.

        The column of that parameter had a part with the coordinates ``beside`` taken out of it.
        """
        width = len(information) // self.count
        change = np.eye(width)[None].repeat(self.count, axis=0)
        change[:, : self.k, : self.k] = self._to_beta
        if beside is not None:
            change[:, : self.k, -1] = -self.to_beta(beside)
        half = change @ inverted(information).reshape(self.count, width, -1)
        whole = change @ half.reshape(len(information), -1).T.reshape(self.count, width, -1)
        return whole.reshape(information.shape)


def side_by_side(columns: Floats) -> Floats:
    """Join one matrix for each equation into one wide matrix."""
    return columns.swapaxes(0, 1).reshape(columns.shape[1], -1)


def weighted_gram(columns: Floats, weights: Floats) -> Floats:
    """Compute Z'(S ⊗ I)Z, for a block-diagonal Z with the ``columns`` of each equation."""
    wide, width = side_by_side(columns), columns.shape[2]
    return (wide.T @ wide) * weights.repeat(width, 0).repeat(width, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class SystemEstimate(Estimate):
    layout: EquationLayout
    shared: dict[str, Ints]
    """For each coefficient that every equation has, its places among the values."""
    sigma: Floats
    errors: Floats
    """The innovations, by equation."""
    is_correlated: bool = True
    overidentification: tuple[float, int] | None = None
    """Sargan's statistic and its degrees of freedom."""


def places_of(names: list[str], count: int) -> dict[str, Ints]:
    """Locate each coefficient among the values, where every equation has just these."""
    return {name: np.arange(count) * len(names) + j for j, name in enumerate(names)}


class LazyMapping(Mapping[str, T]):
    """A mapping whose values are computed when they are asked for, as most never are."""

    def __init__(self, makers: Mapping[str, Callable[[], T]]) -> None:
        self._makers = makers

    def __getitem__(self, key: str) -> T:
        return self._makers[key]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def with_sigma(
    layout: EquationLayout,
    sigma: Floats,
    tables: Mapping[str, Callable[[], pd.DataFrame]] | None = None,
) -> LazyMapping[pd.DataFrame]:
    table = partial(pd.DataFrame, sigma, list(layout.labels), list(layout.labels))
    return LazyMapping({**(tables or {}), "Covariance of the errors": table})


def channels(
    problem: Problem,
    layout: EquationLayout,
    shared: dict[str, Ints],
    traces: list[Traces] | None = None,
) -> tuple[Channel, ...]:
    return tuple(
        Channel(
            {f"{term}[{label}]": (int(shared[term][j]), None) for term in problem.terms},
            problem.within,
            int(shared["rho"][j]) if "rho" in shared else None,
            traces[j] if traces else None,
        )
        for j, label in enumerate(layout.labels)
    )


def with_means(
    estimate: SystemEstimate, terms: list[str], w: Operator, **more: Ints
) -> SystemEstimate:
    """Add the mean over the equations of each shared coefficient, and of ``more`` sums."""
    return replace(estimate, overall=partial(_means, estimate, terms, w, more))


def _means(
    estimate: SystemEstimate, terms: list[str], w: Operator, more: dict[str, Ints]
) -> SystemEstimate:
    places = estimate.shared | more
    means = np.zeros((len(places), len(estimate.values)))
    for row, each in zip(means, places.values(), strict=True):
        row[each] = 1 / len(estimate.layout.labels)
    covariance = means @ np.where(np.isnan(estimate.covariance), 0, estimate.covariance) @ means.T
    if (is_fixed := ~(covariance.diagonal() > 0)).any():
        covariance[is_fixed, is_fixed] = np.nan
    names = list(places)
    rho = names.index("rho") if "rho" in names and terms else None
    channel = Channel({term: (names.index(term), None) for term in terms}, w, rho)
    return replace(
        estimate,
        names=tuple(names),
        values=means @ estimate.values,
        covariance=covariance,
        channels=(channel,),
    )
