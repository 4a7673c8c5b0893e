"""Least squares in every window at once, from sums of products. The last axis runs over windows."""

import numpy as np

from .. import limits
from ..numerics.arrays import Floats, Mask

DEPENDENT = 1e-10  # the share of a column's sum of squares that must be new


def standardised(columns: Floats, is_centred: bool) -> tuple[Floats, Floats, Floats]:
    """The columns, their centres and their scales. A constant is left at 1."""
    centres = np.where(np.ptp(columns, axis=0) > 0, columns.mean(axis=0), 0) * is_centred
    scales = np.sqrt(np.square(columns - centres).mean(axis=0))
    scales[scales == 0] = 1
    return (columns - centres) / scales, centres, scales


def products(columns: Floats) -> Floats:
    """Multiply each pair of columns."""
    left, right = np.tril_indices(columns.shape[1])
    limits.CELLS.check(len(columns) * len(left), "The local sums need", "Use fewer regressors")
    return np.ascontiguousarray(columns[:, left] * columns[:, right])


def as_grams(sums: Floats) -> Floats:
    """Turn each window's row of summed `products` into a symmetric matrix."""
    size = int(np.sqrt(2 * sums.shape[1]))
    places = np.zeros((size, size), int)
    places[np.tril_indices(size)] = range(sums.shape[1])
    return np.ascontiguousarray(sums.T)[np.maximum(places, places.T)]


def whiten(grams: Floats, least: float = DEPENDENT) -> tuple[Floats, Mask]:
    """The inverse Cholesky factors, and which columns depend on earlier ones.

    Those are left out, with a row of zeros, so the rest of the regression still stands.
    """
    inverse, is_dependent = np.zeros_like(grams), np.empty(grams.shape[1:], bool)
    for j in range(len(grams)):
        overlaps = times(inverse[:j, :j], grams[:j, j])
        new = grams[j, j] - np.square(overlaps).sum(axis=0)
        is_dependent[j] = new <= least * (grams[j, j] + 0.01)
        inverse[j, j] = ~is_dependent[j] / np.sqrt(np.where(is_dependent[j], 1, new))
        inverse[j, :j] = -np.einsum("an,abn->bn", overlaps, inverse[:j, :j]) * inverse[j, j]
    return inverse, is_dependent


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("abn,bn->an", matrices, vectors)


def chained(left: Floats, right: Floats) -> Floats:
    return np.einsum("abn,bcn->acn", left, right)


def crossed(left: Floats, right: Floats) -> Floats:
    """The transpose of ``left``, times ``right``."""
    return np.einsum("ban,bcn->acn", left, right)


def sandwich(outer: Floats, middle: Floats) -> Floats:
    """The diagonal of outer·middle·outer'."""
    return (chained(outer, middle) * outer).sum(axis=1)
