"""Factors of positive definite matrices that link a region to its neighbours' neighbours."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .. import limits
from ..numerics.arrays import Floats, Sparse, row_of_entries, with_values
from ..numerics.lu.factors import plan_for
from ..numerics.operator import SMALL, Operator

_DENSE_SHARE = 0.05  # of all pairs linked in W; BB' then links most of them


class Factored(NamedTuple):
    log_det: float
    solve: Callable[[Floats], Floats]
    """Multiplies the inverse by a vector or a matrix."""


class SandwichFactoriser:
    """Factors matrices a·I + BVB', for B = I − λW and a diagonal V, by one shared plan."""

    def __init__(self, w: Operator, cure: str) -> None:
        """Plan the factors. If they are too large, ``cure`` names a model that needs none."""
        self._w, self._plan = w, None
        subject = "This model factors a matrix of neighbours' neighbours, which would take"
        reach = min(np.square(np.diff(w.transposed.indptr), dtype=float).sum(), w.n**2)
        if w.n > SMALL and w.matrix.nnz <= _DENSE_SHARE * w.n**2:
            limits.LINKS.check(reach, subject, cure)
            links = with_values(w.matrix, np.ones(w.matrix.nnz))
            self._identity = sparse.eye_array(w.n, format="csr")
            half = self._identity + links
            pattern = Sparse(sparse.triu(half @ half.T, 1))
            self._plan = plan_for(Operator(pattern + pattern.T, coordinates=w.coordinates))
        limits.FACTORS.check(self._plan.numbers if self._plan else 3 * w.n**2, subject, cure)

    def factored(self, a: float, lam: float, variances: Floats, solves: bool = True) -> Factored:
        """Factor one matrix. Without ``solves``, only ``log_det`` is kept, in far less memory."""
        w = self._w
        if self._plan is None:
            b = np.eye(w.n) - lam * w.dense
            root = linalg.cho_factor((b * variances) @ b.T + a * np.eye(w.n), check_finite=False)
            return Factored(2 * np.log(np.diag(root[0])).sum(), partial(linalg.cho_solve, root))
        b = self._identity - lam * w.matrix
        matrix = with_values(b, b.data * variances[b.indices]) @ b.T.tocsr()
        # With ones on its diagonal it is I + M, which is the form that the fronts take.
        roots, rows = np.sqrt(matrix.diagonal() + a), row_of_entries(matrix)
        matrix.data *= (rows != matrix.indices) / (roots[rows] * roots[matrix.indices])
        others = Operator(matrix)
        others.transposed = matrix
        factors = self._plan.factor(others, -1.0, solves)

        def solve(values: Floats) -> Floats:
            return (factors.solve((values.T / roots).T).T / roots).T

        return Factored(factors.log_det + 2 * float(np.log(roots).sum()), solve)
