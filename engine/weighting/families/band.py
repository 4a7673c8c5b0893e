"""Everyone within a distance."""

import numpy as np

from ...numerics.arrays import Floats, with_values
from ...regions.space import Space
from ..links import Links


def size(space: Space, *, d: float, metric: str) -> float:
    return space.nearby_by(metric).estimate_links(np.full(space.n, d))


def decay(distances: Floats, *, d: float, metric: str) -> Floats:
    return (distances <= d).astype(float)


def band(space: Space, *, d: float, metric: str) -> Links:
    nearby = space.nearby_by(metric)
    pairs = nearby.within(np.full(space.n, d))
    notes: tuple[str, ...] = ()
    if not pairs.nnz:
        closest = f"{nearby.nearest.min():.3g} {space.unit}"
        notes = (f"The closest two regions are {closest} apart, so the reach must pass that.",)
    return Links(with_values(pairs, np.ones(pairs.nnz)), notes)
