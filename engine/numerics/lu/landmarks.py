"""Coordinates for a W that does not follow the map, such as one of trade or of likeness."""

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Floats
from ..operator import Operator

_LANDMARKS = 4


def places_by_steps(w: Operator) -> Floats:
    """Each region's component, and its steps from a few regions of it that lie far apart."""
    labels = csgraph.connected_components(w.matrix, directed=False)[1]
    lasts = np.cumsum(np.bincount(labels)) - 1
    axes, remoteness = [], np.zeros(w.n)
    for _ in range(_LANDMARKS + 1):
        landmarks = np.lexsort((remoteness, labels))[lasts]
        axes.append(csgraph.dijkstra(w.matrix, False, landmarks, unweighted=True, min_only=True))
        remoteness = np.min(axes[-_LANDMARKS:], axis=0)
    steps = np.column_stack(axes[1:])  # the first landmark only leads to an edge
    # The mean over a region's links parts those that are equally many steps away.
    steps += w.matrix @ steps / np.where(w.row_sums > 0, w.row_sums, 1)[:, None]
    return np.column_stack([labels * float(w.n), steps, np.linspace(0, 0.01, w.n)])
