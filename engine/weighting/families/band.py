"""The distance band: every region within a radius is a neighbour."""

from typing import Any

import numpy as np

from ...numerics.arrays import Floats, with_values
from ...regions.space import Space
from ..links import Links


def size(space: Space, *, d: float, **distance: Any) -> float:
    """Estimate the number of links, which keeps a slider short of the limit."""
    return space.nearby_by(**distance).estimate_links(np.full(space.n, d))


def decay(distances: Floats, *, d: float, **_: Any) -> Floats:
    """Give the weight at each distance, for the curve of weight by distance."""
    return (distances <= d).astype(float)


def band(space: Space, *, d: float, **distance: Any) -> Links:
    """Link every pair within ``d``, in the map's unit, with a weight of 1."""
    nearby = space.nearby_by(**distance)
    pairs = nearby.within(np.full(space.n, d))
    notes: tuple[str, ...] = ()
    if not pairs.nnz:
        closest = f"{nearby.nearest.min():.3g} {space.unit}"
        notes = (f"The closest two regions are {closest} apart, so the reach must pass that.",)
    return Links(with_values(pairs, np.ones(pairs.nnz)), notes)
