"""Dummies for many groups, which are swept out of a regression and never form columns."""

from typing import Protocol

import numpy as np

from .arrays import Floats, Ints, Sparse


class Absorbed(Protocol):
    """Fixed effects, as least squares sees them."""

    @property
    def count(self) -> int: ...

    @property
    def words(self) -> str: ...

    @property
    def dummies(self) -> Sparse:
        """Their columns, each of unit length."""

    def swept(self, values: Floats) -> Floats:
        """Take the effects out of a vector, or out of each column."""


def unit_dummies(codes: Ints, scales: Floats | None = None) -> Sparse:
    """Build a column of unit length for each code in use, with its rows in these proportions."""
    codes = np.unique(codes, return_inverse=True)[1]
    scales = np.ones(len(codes)) if scales is None else scales
    lengths = np.sqrt(np.bincount(codes, scales**2))
    return Sparse((scales / lengths[codes], (np.arange(len(codes)), codes)))


class Groups:
    """An effect for each group. ``scales`` are the roots of any case weights."""

    def __init__(self, codes: Ints, words: str, scales: Floats | None = None) -> None:
        self.words, self.dummies = words, unit_dummies(codes, scales)
        self.count: int = self.dummies.shape[1]

    def swept(self, values: Floats) -> Floats:
        return values - self.dummies @ (self.dummies.T @ values)
