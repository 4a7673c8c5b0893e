"""Choosing which links to draw, when there are too many to draw them all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Ints, Sparse


class Pairs(NamedTuple):
    starts: Ints
    stops: Ints
    """Places in map order."""
    are_all: bool


@dataclass(frozen=True, eq=False)
class DrawnLinks:
    matrix: Sparse
    places: Ints
    """The place in map order of each of its rows."""

    def strongest(self, most: int, among: Ints | None = None) -> Pairs:
        """List the strongest linked pairs once each; with ``among``, of those places alone."""
        matrix, owners = self.matrix, self.places
        if among is not None:
            rows = np.flatnonzero(np.isin(owners, among))
            matrix, owners = matrix[rows], owners[rows]
        # Ties are broken by chance, or equal weights would all be drawn in the west.
        weakness = matrix.data * (1e-6 * np.random.default_rng(0).random(matrix.nnz) - 1)
        picks = np.arange(matrix.nnz)
        if matrix.nnz > 2 * most:
            picks = np.argpartition(weakness, 2 * most)[: 2 * most]
        picks = picks[np.argsort(weakness[picks])]
        rows = np.searchsorted(matrix.indptr, picks, side="right") - 1
        ends = np.sort([owners[rows], self.places[matrix.indices[picks]]], axis=0)
        pairs, ranks = np.unique(ends, axis=1, return_index=True)
        starts, stops = pairs[:, np.sort(np.argsort(ranks)[:most])]
        return Pairs(starts, stops, matrix.nnz <= 2 * most and len(ranks) <= most)
