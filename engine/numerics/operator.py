"""A weights matrix as the estimators see it, with what is worth computing only once."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from .arrays import Floats, Sparse, divide_rows, reduce_rows
from .loops import SingleMatrix
from .reciprocity import balanced_products, returned_links

SMALL = 300
"""Up to this many regions, eigenvalues and dense algebra are the fastest way."""


class Operator:
    """A square, non-negative matrix W with a zero diagonal. It is never changed."""

    def __init__(
        self,
        matrix: Sparse,
        radius: float | None = None,
        coordinates: Floats | None = None,
        masses: Floats | None = None,
    ) -> None:
        """Wrap a matrix. The regions' ``coordinates`` lead to a quick order of elimination.

        Any ``masses`` are factors for the rows that make W symmetric, and lead to a quick tr WW.
        """
        self.matrix, self.coordinates, self._masses = matrix, coordinates, masses
        self.n: int = matrix.shape[0]
        self._known_radius = radius

    def repeated(self, times: int) -> "Operator":
        """Build the W of a panel: this one within each period, and no link between periods."""
        return self if times <= 1 else _Repeated(self, times)

    @cached_property
    def row_sums(self) -> Floats:
        return reduce_rows(np.add, self.matrix)

    @cached_property
    def transposed(self) -> Sparse:
        return self.matrix.T.tocsr()

    @cached_property
    def single(self) -> SingleMatrix:
        """W over its largest eigenvalue, in single precision."""
        return SingleMatrix(self.matrix, 1 / self.radius, self.coordinates)

    @cached_property
    def _returned(self) -> tuple[int, Floats]:
        return returned_links(self.matrix)

    @property
    def returned_links(self) -> int:
        return self._returned[0]

    @cached_property
    def diagonal_ww(self) -> Floats:
        """The diagonal of W²: each row's sum of w_ij·w_ji."""
        if self._masses is not None:
            return balanced_products(self.matrix, self._masses)
        return self._returned[1]

    @cached_property
    def trace_ww(self) -> float:
        return float(self.diagonal_ww.sum())

    @cached_property
    def trace_wtw(self) -> float:
        return float(np.square(self.matrix.data).sum())

    @cached_property
    def dense(self) -> Floats:
        return np.asarray(self.matrix.toarray())

    @cached_property
    def eigenvalues(self) -> NDArray[Any]:
        """All the eigenvalues, possibly complex. Ask for them only on a small map."""
        pattern = divide_rows(self.matrix, reduce_rows(np.maximum, self.matrix)).toarray()
        if any(np.array_equal(form, form.T) for form in (pattern, self.dense)):
            # A symmetric matrix with rescaled rows is similar to this symmetric one.
            root = np.sqrt(self.dense)
            return np.linalg.eigvalsh(root * root.T)
        return np.linalg.eigvals(self.dense)

    @cached_property
    def has_cycles(self) -> bool:
        """Whether any chain of links returns to its start; if not, every eigenvalue is 0."""
        if self.trace_ww > 0:
            return True
        return bool(csgraph.connected_components(self.matrix, connection="strong")[0] < self.n)

    @cached_property
    def radius(self) -> float:
        """The largest eigenvalue; the largest row sum stands in when all eigenvalues are 0."""
        if self._known_radius is not None:
            return self._known_radius
        largest = float(self.row_sums.max())
        linked = (self.row_sums > 0).astype(float)
        is_eigenvector = np.abs(self.matrix @ linked - largest * linked).max() <= 1e-12 * largest
        if is_eigenvector or not self.has_cycles:
            return largest
        return self._extreme_real_part("LR", fallback=largest)

    @property
    def upper(self) -> float:
        """The upper end of the range of ρ."""
        return 1 / self.radius

    @cached_property
    def lower(self) -> float:
        """The lower end of the range of ρ: 1 over the smallest real part of an eigenvalue.

        It is never above ``-upper``, so callers ask for it only when ρ comes near that.
        """
        if not self.has_cycles:
            return -self.upper
        return 1 / min(self._extreme_real_part("SR", fallback=-self.radius), -self.radius / self.n)

    def distance_to_bound(self, rho: float, symmetric: bool) -> float:
        """Measure from ρ to the nearer end of its range, or of ±``upper``, which is cheaper."""
        return self.upper - abs(rho) if symmetric else min(self.upper - rho, rho - self.lower)

    def _extreme_real_part(self, which: str, fallback: float) -> float:
        if self.n <= SMALL:
            parts = self.eigenvalues.real
            return float(parts.max() if which == "LR" else parts.min())
        size = self.row_sums.max()
        start = np.random.default_rng(0).uniform(0.5, 1.5, self.n)
        try:
            found = sparse_linalg.eigs(
                self.matrix / size, 1, which=which, v0=start, ncv=40, tol=1e-10, maxiter=500
            )[0]
        except sparse_linalg.ArpackError:
            return fallback  # a bound on the eigenvalue: it narrows the range, and so is safe
        return float(found[0].real * size)


class _Repeated(Operator):
    """One W within each of some periods. Many fits need only its size, so it is built when used."""

    def __init__(self, one: Operator, times: int) -> None:
        self._one, self._times, self.n, self._masses = one, times, one.n * times, None

    @cached_property
    def matrix(self) -> Sparse:
        m, times = self._one.matrix, self._times
        starts = np.arange(times, dtype=m.indptr.dtype)[:, None]
        indptr = np.append(m.indptr[:-1] + m.nnz * starts, m.indptr[-1:] * times)
        arrays = np.tile(m.data, times), (m.indices + self._one.n * starts).ravel(), indptr
        return Sparse(arrays, shape=(self.n, self.n))

    @cached_property
    def coordinates(self) -> Floats | None:  # type: ignore[override]
        """Those of the regions, with the periods far apart along an axis of their own."""
        if (places := self._one.coordinates) is None:
            return None
        periods = np.arange(self._times).repeat(self._one.n) * (10 * np.ptp(places) + 1)
        return np.column_stack([np.tile(places, (self._times, 1)), periods])

    @cached_property
    def radius(self) -> float:
        return self._one.radius
