"""The kernel exp(−(d/h)^k), with bandwidth h and sharpness k (Geniaux 2012)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...numerics.arrays import Floats, Sparse
from ...numerics.jit import compiled_in_place
from ...regions.space import Space
from ..links import Links, from_exponents

_WIDE = 50  # links a row
_LARGEST_IN_SINGLE = 60  # exponent
_NEGLIGIBLE = 1e-6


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


def _weighed(pairs: Sparse, exponents: Floats, distance: Mapping[str, Any]) -> Links:
    # Plain distances come nearest first in each row.
    return from_exponents(pairs, exponents, is_sorted=distance.get("stretch") is None)


@compiled_in_place
def _square_ratios(distances: Floats, h: float) -> None:
    for place in range(len(distances)):
        distances[place] = min(np.divide(distances[place], h) ** 2, 1e300)


def _in_double(pairs: Sparse, h: float, k: float, distance: Mapping[str, Any]) -> Links:
    if k == 2:  # the usual case, in one pass where NumPy takes three
        _square_ratios(pairs.data, float(h))
    else:
        _exponents(pairs.data, h, k, out=pairs.data)
    return _weighed(pairs, pairs.data, distance)


def kernel(space: Space, *, h: float, k: float, tol: float, **distance: Any) -> Links:
    nearby = space.nearby_by(**distance)
    return _in_double(nearby.within(reach(nearby.nearest, h, k, tol)), h, k, distance)


def rough_kernel(space: Space, *, h: float, k: float, tol: float, **distance: Any) -> Links:
    """Weigh a wide kernel's links in single precision, in which NumPy's ``exp`` is vectorised."""
    nearby = space.nearby_by(**distance)
    # A very remote region's weights are small differences of large exponents.
    is_remote = _exponents(nearby.nearest, h, k).max() + allowance(tol) > _LARGEST_IN_SINGLE
    most_in_double = np.inf if is_remote else _WIDE * space.n
    pairs = nearby.within(reach(nearby.nearest, h, k, tol), most_in_double)
    if pairs.dtype != np.float32:
        return _in_double(pairs, h, k, distance)
    ratios = pairs.data
    ratios /= h
    if k != 1:
        with np.errstate(divide="ignore"):
            np.log(ratios, out=ratios)
        ratios *= k
        np.exp(ratios, out=ratios)
    links = _weighed(pairs, ratios, distance)
    return replace(links, symmetric=links.matrix if tol <= _NEGLIGIBLE else None)
