"""The logistic weights of Bodson and Peeters, for one mode of transport (Anselin 1988, 3.1.3).

The book writes a/(1 + b·exp(−c·d)), which falls with distance when c < 0. Here h = −1/c.
"""

from typing import Any

import numpy as np

from ...numerics.arrays import Floats
from ...regions.space import Space
from ..links import Links, from_exponents
from .kernel import allowance


def _exponents(distances: Floats, h: float, b: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.logaddexp(0, np.minimum(np.log(b) + distances / h, 1e300))


def _reach(nearest: Floats, h: float, b: float, tol: float) -> Floats:
    last = _exponents(nearest, h, b) + allowance(tol)
    with np.errstate(over="ignore", divide="ignore"):
        return np.maximum(h * (last + np.log(-np.expm1(-last)) - np.log(b)), nearest)


def size(space: Space, *, h: float, b: float, a: float, tol: float, **distance: Any) -> float:
    nearby = space.nearby_by(**distance)
    return nearby.estimate_links(_reach(nearby.nearest, h, b, tol))


def decay(distances: Floats, *, h: float, b: float, **_: Any) -> Floats:
    return (1 + b) * np.exp(-_exponents(distances, h, b))


def bodson_peeters(
    space: Space, *, h: float, b: float, a: float, tol: float, **distance: Any
) -> Links:
    nearby = space.nearby_by(**distance)
    pairs = nearby.within(_reach(nearby.nearest, h, b, tol))
    return from_exponents(pairs, _exponents(pairs.data, h, b) - np.log(a))
