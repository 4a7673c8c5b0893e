"""Generalised maximum entropy: y = Xβ + Sy + e (Fernández, Mayor and Rodríguez 2006).

S is a mask M times the parameters, so Sy = Aρ for a sparse A, and the program is convex.
"""

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..numerics.arrays import Floats, Ints, Sparse, row_of_entries, with_values
from .dual import Program, Solve, State, minimise, with_low_rank


def parameter_of_links(mask: Sparse, form: str) -> Ints:
    places = {"theta": row_of_entries(mask), "pi": mask.indices, "omega": np.arange(mask.nnz)}
    return places.get(form, np.zeros(mask.nnz, int))


class Terms:
    def __init__(self, gme: "Gme", multipliers: Floats) -> None:
        self._gme, self.rho = gme, gme.program.rho.tilted(gme.transposed @ multipliers.ravel())
        self.log_sum, self.largest = self.rho.log_sum, self.rho.largest
        self.fitted = (gme.a @ self.rho.mean).reshape(multipliers.shape)

    def inverse(self, diagonal: Floats, x: Floats) -> Solve:
        """By conjugate gradients, which need few steps once the diagonal and X are taken out."""
        gme, variance, flat = self._gme, self.rho.variance, x.reshape(diagonal.size, -1)
        own = diagonal + (gme.squared @ variance).reshape(diagonal.shape)
        rough = with_low_rank(lambda columns: columns / own[..., None], x)

        def hessian(v: Floats) -> Floats:
            spatial = gme.a @ (variance * (gme.transposed @ v))
            return diagonal.ravel() * v + flat @ (flat.T @ v) + spatial

        shape = diagonal.size, diagonal.size
        operator = LinearOperator(shape, hessian, dtype=float)
        helper = LinearOperator(shape, lambda v: rough(v.reshape(own.shape)).ravel(), dtype=float)
        return lambda b: cg(operator, b.ravel(), rtol=1e-8, maxiter=300, M=helper)[0].reshape(
            b.shape
        )


class Gme:
    def __init__(self, program: Program, mask: Sparse, form: str) -> None:
        self.program, self._mask, (n, periods) = program, mask, program.y.shape
        self._parameter_of = parameter_of_links(mask, form)
        self.count: int = {"rho": 1, "omega": int(mask.nnz)}.get(form, int(n))
        rows = row_of_entries(mask)[:, None] * periods + np.arange(periods)
        values = mask.data[:, None] * program.y[mask.indices]
        places = rows.ravel(), self._parameter_of.repeat(periods)
        self.a = Sparse((values.ravel(), places), shape=(n * periods, self.count))
        self.transposed, self.squared = self.a.T.tocsr(), self.a.power(2)

    @cached_property
    def state(self) -> State | None:
        return minimise(self.program, lambda multipliers: Terms(self, multipliers))

    @property
    def objective(self) -> float:
        return np.inf if self.state is None else -self.state.value

    @property
    def parameters(self) -> Floats:
        assert self.state is not None and isinstance(self.state.spatial, Terms)
        return self.state.spatial.rho.mean

    @property
    def matrix(self) -> Sparse:
        return with_values(self._mask, self._mask.data * self.parameters[self._parameter_of])

    @property
    def entropy(self) -> float:
        """That of the spatial parameters, as a share of the most: 1 if the data say nothing."""
        assert self.state is not None
        tilts = self.transposed @ self.state.multipliers.ravel()
        divergence = tilts @ self.parameters - self.state.spatial.log_sum
        return float(1 - divergence / (self.count * np.log(len(self.program.rho.points))))


def without_spatial_terms(program: Program, count: int) -> float:
    """The objective with all ``count`` spatial parameters held at 0."""
    nothing = Sparse((len(program.y),) * 2)
    return Gme(program, nothing, "rho").objective + count * program.rho.cost(0)
