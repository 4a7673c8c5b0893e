"""How well a W's links agree with the map: do they join regions that are near each other?"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...numerics.arrays import Ints, Sparse
from ...regions.space import Space

_SAMPLED_ROWS = 300
_SAMPLED_LINKS = 200_000
_HEAVIEST = 6


class Nearness(NamedTuple):
    share: float
    """Of the links, those that lead to one of a region's nearest: twice as many as it has links."""
    chance: float
    """That share if the regions were shuffled."""

    @property
    def score(self) -> float:
        """1 if all links are near, and about 0 under a shuffle."""
        return (self.share - self.chance) / (1 - self.chance)


def nearness(matrix: Sparse, places: Ints, space: Space) -> Nearness | None:
    """Score a W whose rows lie at these ``places``, or −1. None if the map cannot tell."""
    rows = np.flatnonzero((places >= 0) & (np.diff(matrix.indptr) > 0))
    step = max(len(rows) // _SAMPLED_ROWS, matrix.nnz // _SAMPLED_LINKS, 1)
    tree: KDTree = space.cache.get("tree of centres", lambda: KDTree(space.positions))
    near, chances = [], []
    for row in rows[np.argsort(places[rows])][::step]:
        span = slice(*matrix.indptr[row : row + 2])
        ends, values = places[matrix.indices[span]], matrix.data[span]
        is_link = (ends >= 0) & (ends != places[row]) & (values > 0)
        ends, values = ends[is_link], values[is_link]
        if len(ends) > max(space.n / 4, _HEAVIEST):  # with so many links, only their weights tell
            ends = ends[values >= np.sort(values)[-_HEAVIEST]]
        count = max(2 * len(ends), 4)
        if len(ends) and count < 0.6 * space.n:
            here = space.positions[places[row]]
            reach = tree.query(here, [count + 1])[0][0] * (1 + 1e-9)  # with those that tie
            distances = np.linalg.norm(space.positions[ends] - here, axis=1)
            within = tree.query_ball_point(here, reach, return_length=True) - 1
            near.append(np.mean(distances <= reach))
            chances.append(within / (space.n - 1))
    if len(near) < 8 or np.mean(chances) > 0.7:
        return None
    return Nearness(float(np.mean(near)), float(np.mean(chances)))
