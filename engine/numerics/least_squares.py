"""Least squares by QR, on columns scaled to unit length so that units do not matter."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from .arrays import Floats
from .groups import Absorbed

# A column counts as dependent when less than this share of its length is new.
_DEPENDENT = 1e-10
_FEW = 32  # columns, for which LAPACK needs no tuned workspace
_UPPER = np.triu(np.ones((_FEW, _FEW)))


def _unit_columns(columns: Floats) -> tuple[Floats, Floats]:
    lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns, dtype=float))
    lengths[lengths == 0] = 1
    return columns / lengths, lengths


def _economic_qr(columns: Floats) -> tuple[Floats, Floats]:
    """Factor a matrix. SciPy's wrapper takes longer than LAPACK does on a small one."""
    if not 0 < columns.shape[1] <= min(_FEW, len(columns)):
        basis, triangle = linalg.qr(columns, mode="economic", check_finite=False)
        return basis, triangle
    packed, scales, *_ = lapack.dgeqrf(columns)
    width = len(scales)
    triangle = packed[:width] * _UPPER[:width, :width]
    return lapack.dorgqr(packed, scales, overwrite_a=True)[0], triangle


def triangle_of(columns: Floats) -> Floats:
    """Return the R of a QR factorisation: a few rows with the same inner products."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


class LeastSquares:
    """A factored matrix X, ready to regress any vector on. Any ``effects`` are regressors too."""

    def __init__(self, columns: Floats, effects: Absorbed | None = None) -> None:
        self.effects, self.absorbed = effects, effects.count if effects else 0
        scaled, self._lengths = _unit_columns(self.swept(columns))
        self.basis, self._triangle = _economic_qr(scaled)

    def swept(self, values: Floats) -> Floats:
        return self.effects.swept(values) if self.effects else values

    @property
    def columns(self) -> Floats:
        """X, less any effects."""
        return self.basis @ self._triangle * self._lengths

    @property
    def leverages(self) -> Floats:
        own = np.square(self.basis).sum(axis=1)
        return own + self.effects.dummies.power(2).sum(axis=1) if self.effects else own

    def basis_of(self, columns: Floats) -> Floats:
        """Return an orthonormal basis of what some columns span beyond the effects."""
        if not self.effects:
            return column_basis(columns)
        left = self.swept(columns)
        sizes, before = (np.linalg.norm(each, axis=0) for each in (left, columns))
        return column_basis(left[:, sizes > _DEPENDENT * before])

    def dependency(self) -> tuple[int, list[int]] | None:
        """Find the first column that earlier ones determine, and those earlier ones."""
        is_dependent = np.abs(self._triangle.diagonal()) < _DEPENDENT
        if not is_dependent.any():
            return None
        j = int(is_dependent.argmax())
        shares = np.linalg.solve(self._triangle[:j, :j], self._triangle[:j, j])
        return j, np.flatnonzero(np.abs(shares) > 1e-7).tolist()

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self._triangle) / self._lengths[:, None]

    @property
    def inverse_gram(self) -> Floats:
        """(X'X)⁻¹."""
        return self._inverse @ self._inverse.T

    def coefficients(self, target: Floats) -> Floats:
        return self._inverse @ (self.basis.T @ target)

    def residuals(self, target: Floats) -> Floats:
        return self.swept(target) - self.basis @ (self.basis.T @ target)


def column_basis(columns: Floats) -> Floats:
    """Return an orthonormal basis of the span of ``columns``, which may be dependent."""
    scaled, lengths = _unit_columns(columns)
    if 0 < len(lengths) <= min(_FEW, len(columns)) and np.isfinite(lengths).all():
        triangle, _, scales, *_ = lapack.dgeqp3(scaled)
        basis = lapack.dorgqr(triangle, scales)[0]
    else:
        basis, triangle, _ = linalg.qr(scaled, mode="economic", pivoting=True)
    return np.asarray(basis[:, np.abs(triangle.diagonal()) >= _DEPENDENT])


def independent_columns(columns: Floats, first: int) -> list[int]:
    """List the columns before ``first``, and each later one that adds to their span."""
    new = triangle_of(_unit_columns(columns)[0])[first:]
    kept = list(range(first))
    for j in range(first, columns.shape[1]):
        if (length := np.linalg.norm(new[:, j])) >= _DEPENDENT:
            kept.append(j)
            direction = new[:, j] / length
            new -= np.outer(direction, direction @ new)
    return kept
