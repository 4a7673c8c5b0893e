"""Generalised maximum entropy: y = Xβ + Sy + e (Fernández, Mayor and Rodríguez 2006).

S is a mask M times the parameters, so Sy = Aρ for a sparse A, and the program is convex.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..numerics.arrays import Floats, Ints, Sparse, row_of_entries, with_values
from .dual import DualPoint, Program, Solve, minimise, with_low_rank
from .supports import Support


def parameter_of_links(mask: Sparse, form: str) -> Ints:
    places = {"theta": row_of_entries(mask), "pi": mask.indices, "omega": np.arange(mask.nnz)}
    return places.get(form, np.zeros(mask.nnz, int))


class Lags(NamedTuple):
    """The matrix A of Sy = Aρ, in the forms that a Newton step needs."""

    a: Sparse
    transposed: Sparse
    squared: Sparse


class GmeTerms:
    """GME's spatial terms at one λ. A reference to the `Gme` that holds them would make a cycle."""

    def __init__(self, lags: Lags, support: Support, multipliers: Floats) -> None:
        self._lags, self.rho = lags, support.tilted(lags.transposed @ multipliers.ravel())
        self.log_sum, self.largest = self.rho.log_sum, self.rho.largest
        self.fitted = (lags.a @ self.rho.mean).reshape(multipliers.shape)

    def inverse(self, diagonal: Floats, x: Floats) -> Solve:
        """Invert the Hessian by conjugate gradients, preconditioned by the diagonal and X."""
        lags, variance, flat = self._lags, self.rho.variance, x.reshape(diagonal.size, -1)
        own = diagonal + (lags.squared @ variance).reshape(diagonal.shape)
        rough = with_low_rank(lambda columns: columns / own[..., None], x)

        def hessian(v: Floats) -> Floats:
            spatial = lags.a @ (variance * (lags.transposed @ v))
            return diagonal.ravel() * v + flat @ (flat.T @ v) + spatial

        shape = diagonal.size, diagonal.size
        operator = LinearOperator(shape, hessian, dtype=float)
        helper = LinearOperator(shape, lambda v: rough(v.reshape(own.shape)).ravel(), dtype=float)
        solve = partial(cg, operator, rtol=1e-8, maxiter=300, M=helper)
        return lambda b: solve(b.ravel())[0].reshape(b.shape)


class Gme:
    """Solves the GME program for one mask and one form of the spillovers."""

    def __init__(self, program: Program, mask: Sparse, form: str) -> None:
        self.program, self._mask, (n, periods) = program, mask, program.y.shape
        self._parameter_of = parameter_of_links(mask, form)
        self.count: int = {"rho": 1, "omega": int(mask.nnz)}.get(form, int(n))
        rows = row_of_entries(mask)[:, None] * periods + np.arange(periods)
        values = mask.data[:, None] * program.y[mask.indices]
        places = rows.ravel(), self._parameter_of.repeat(periods)
        a = Sparse((values.ravel(), places), shape=(n * periods, self.count))
        self._lags = Lags(a, a.T.tocsr(), a.power(2))

    @cached_property
    def state(self) -> DualPoint | None:
        return minimise(self.program, partial(GmeTerms, self._lags, self.program.rho))

    @property
    def objective(self) -> float:
        return np.inf if self.state is None else -self.state.value

    @property
    def parameters(self) -> Floats:
        assert self.state is not None and isinstance(self.state.spatial, GmeTerms)
        return self.state.spatial.rho.mean

    @property
    def matrix(self) -> Sparse:
        return with_values(self._mask, self._mask.data * self.parameters[self._parameter_of])

    @property
    def entropy(self) -> float:
        """The spatial parameters' entropy, as a share of the most: 1 if the data say nothing."""
        assert self.state is not None
        tilts = self._lags.transposed @ self.state.multipliers.ravel()
        divergence = tilts @ self.parameters - self.state.spatial.log_sum
        return float(1 - divergence / (self.count * np.log(len(self.program.rho.points))))


def without_spatial_terms(program: Program, count: int) -> float:
    """The objective with all ``count`` spatial parameters held at 0."""
    nothing = Sparse((len(program.y),) * 2)
    return Gme(program, nothing, "rho").objective + count * program.rho.cost(0)
