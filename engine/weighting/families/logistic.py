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


def _reach(space: Space, h: float, b: float, tol: float, metric: str) -> Floats:
    nearest = space.nearby_by(metric).nearest
    last = _exponents(nearest, h, b) + allowance(tol)
    with np.errstate(over="ignore", divide="ignore"):
        return np.maximum(h * (last + np.log(-np.expm1(-last)) - np.log(b)), nearest)


def size(space: Space, *, h: float, b: float, a: float, tol: float, metric: str) -> float:
    return space.nearby_by(metric).estimate_links(_reach(space, h, b, tol, metric))


def decay(distances: Floats, *, h: float, b: float, **_: Any) -> Floats:
    return (1 + b) * np.exp(-_exponents(distances, h, b))


def bodson_peeters(space: Space, *, h: float, b: float, a: float, tol: float, metric: str) -> Links:
    pairs = space.nearby_by(metric).within(_reach(space, h, b, tol, metric))
    return from_exponents(pairs, _exponents(pairs.data, h, b) - np.log(a))
