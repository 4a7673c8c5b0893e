"""The kernel exp(−(d/h)^k), with bandwidth h and sharpness k (Geniaux 2012)."""

import math

import numpy as np

from ...numerics.arrays import Floats, reduce_rows, with_values
from ...regions.space import Space
from ..links import Links, without_zeros


def _exponents(distances: Floats, h: float, k: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum((distances / h) ** k, 1e300)


def _reach(space: Space, h: float, k: float, tol: float) -> Floats:
    """The distance at which a weight falls to ``tol`` times that of the row's nearest region."""
    nearest = space.nearby.nearest
    allowance = -math.log(tol) if tol else math.inf
    with np.errstate(over="ignore"):
        return np.maximum(h * (_exponents(nearest, h, k) + allowance) ** (1 / k), nearest)


def size(space: Space, *, h: float, k: float, tol: float) -> float:
    return space.nearby.estimate_links(_reach(space, h, k, tol))


def decay(distances: Floats, *, h: float, k: float, tol: float) -> Floats:
    return np.exp(-_exponents(distances, h, k))


def kernel(space: Space, *, h: float, k: float, tol: float) -> Links:
    pairs = space.nearby.within(_reach(space, h, k, tol))
    exponents = _exponents(pairs.data, h, k)
    least = reduce_rows(np.minimum, with_values(pairs, exponents))
    relative = np.exp(np.repeat(least, np.diff(pairs.indptr)) - exponents)
    return Links(without_zeros(with_values(pairs, relative)), row_sizes=np.exp(-least))
