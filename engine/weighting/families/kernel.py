"""The kernel exp(−(d/h)^k), with bandwidth h and sharpness k (Geniaux 2012)."""

import math
from typing import Any

import numpy as np

from ...numerics.arrays import Floats
from ...regions.space import Space
from ..links import Links, from_exponents


def _exponents(distances: Floats, h: float | Floats, k: float, out: Floats | None = None) -> Floats:
    with np.errstate(over="ignore"):
        ratios = np.asarray(np.divide(distances, h, out=out))
        ratios **= k  # in place, which halves the time of a slider's step
        return np.minimum(ratios, 1e300, out=ratios)


def allowance(tol: float) -> float:
    return -math.log(tol) if tol else math.inf


def reach(nearest: Floats, h: float | Floats, k: float, tol: float) -> Floats:
    """Find the distance at which a weight falls to ``tol`` times that of the row's nearest."""
    with np.errstate(over="ignore"):
        return np.maximum(h * (_exponents(nearest, h, k) + allowance(tol)) ** (1 / k), nearest)


def size(space: Space, *, h: float, k: float, tol: float, **distance: Any) -> float:
    nearby = space.nearby_by(**distance)
    return nearby.estimate_links(reach(nearby.nearest, h, k, tol))


def decay(distances: Floats, *, h: float, k: float, **_: Any) -> Floats:
    return np.exp(-_exponents(distances, h, k))


def kernel(space: Space, *, h: float, k: float, tol: float, **distance: Any) -> Links:
    nearby = space.nearby_by(**distance)
    pairs = nearby.within(reach(nearby.nearest, h, k, tol))
    return from_exponents(pairs, _exponents(pairs.data, h, k, out=pairs.data))
