"""Where to draw regions that have no map: near those that they are most strongly linked to."""

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from ..numerics.arrays import Floats, Sparse, strongest_in_rows

_LINKS = 4  # of each region
_PIVOTS = 50
_MOST_REFINED, _ROUNDS = 500, 80


def on_a_circle(n: int) -> Floats:
    angles = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _steps(links: Sparse, starts: np.ndarray) -> Floats:
    """Count the links on each shortest path. Parts that no path joins lie just beyond the rest."""
    steps = csgraph.shortest_path(links, directed=False, unweighted=True, indices=starts)
    return np.asarray(np.minimum(steps, steps[np.isfinite(steps)].max() + 1))


def network_layout(weights: Sparse) -> Floats:
    """Lay out a W so that distances on the page follow the steps along its strongest links.

    It starts from classical scaling, and on a small network goes on to minimise the stress.
    """
    n, rng = weights.shape[0], np.random.default_rng(0)
    links, is_small = strongest_in_rows(weights, _LINKS), n <= _MOST_REFINED
    steps = _steps(links, np.arange(n) if is_small else rng.permutation(n)[:_PIVOTS]).T
    squares = steps**2 - (steps**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    places = axes[:, :2] * np.sqrt(sizes[:2])
    places *= np.where((places**3).sum(axis=0) < 0, -1, 1) * steps.max() / (np.ptp(places) or 1)
    places += rng.normal(0, 0.1, (n, 2))  # regions with the same links would coincide
    if is_small:
        pulls = np.divide(1, steps**2, out=np.zeros((n, n)), where=steps > 0)
        inverse = np.linalg.pinv(np.diag(pulls.sum(axis=1)) - pulls, hermitian=True)
        for _ in range(_ROUNDS):
            ratios = pulls * steps / np.maximum(cdist(places, places), 1e-9)
            places = inverse @ (ratios.sum(axis=1)[:, None] * places - ratios @ places)
    return np.asarray(places)
