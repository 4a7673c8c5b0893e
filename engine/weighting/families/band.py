"""Everyone within a distance."""

import numpy as np

from ...numerics.arrays import Floats, with_values
from ...regions.space import Space
from ..links import Links


def size(space: Space, *, d: float) -> float:
    return space.nearby.estimate_links(np.full(space.n, d))


def decay(distances: Floats, *, d: float) -> Floats:
    return (distances <= d).astype(float)


def band(space: Space, *, d: float) -> Links:
    pairs = space.nearby.within(np.full(space.n, d))
    notes: tuple[str, ...] = ()
    if not pairs.nnz:
        closest = f"{space.nearby.nearest.min():.3g} {space.unit}"
        notes = (f"The closest two regions are {closest} apart, so d must be at least that.",)
    return Links(with_values(pairs, np.ones(pairs.nnz)), notes)
