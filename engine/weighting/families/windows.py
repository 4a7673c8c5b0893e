"""Bisquare, triangular and Gaussian kernels, with a fixed bandwidth or one for each region."""

import math
from typing import Any

import numpy as np

from ...numerics.arrays import Floats, divide_rows, with_values
from ...regions.neighbour_index import SLACK
from ...regions.space import Space
from ..links import Links, without_zeros
from . import band, kernel
from .nearest import check_count

_JUST_PAST = 1.0000001  # as in libpysal, so that the k-th neighbour keeps a link
_SQRT_2 = math.sqrt(2)


def bisquare_decay(distances: Floats, *, h: float = 1, **_: Any) -> Floats:
    return (1 - (np.minimum(distances, h) / h) ** 2) ** 2 * (distances * SLACK < h)


def triangular_decay(distances: Floats, *, h: float = 1, **_: Any) -> Floats:
    return (1 - np.minimum(distances, h) / h) * (distances * SLACK < h)


def gaussian_decay(distances: Floats, *, h: float = 1, **_: Any) -> Floats:
    return kernel.decay(distances, h=h * _SQRT_2, k=2)


_DECAYS = {"bisquare": bisquare_decay, "triangular": triangular_decay, "gaussian": gaussian_decay}


def size(space: Space, *, h: float, **distance: Any) -> float:
    return band.size(space, d=h, **distance)


def _fixed(space: Space, shape: str, h: float, **distance: Any) -> Links:
    pairs = space.nearby_by(**distance).within(np.full(space.n, h))
    weights = without_zeros(with_values(pairs, _DECAYS[shape](pairs.data, h=h)))
    return Links(weights) if pairs.nnz else band.band(space, d=h, **distance)


def bisquare(space: Space, *, h: float, **distance: Any) -> Links:
    return _fixed(space, "bisquare", h, **distance)


def triangular(space: Space, *, h: float, **distance: Any) -> Links:
    return _fixed(space, "triangular", h, **distance)


def gaussian_size(space: Space, *, h: float, tol: float, **distance: Any) -> float:
    return kernel.size(space, h=h * _SQRT_2, k=2, tol=tol, **distance)


def gaussian(space: Space, *, h: float, tol: float, **distance: Any) -> Links:
    return kernel.kernel(space, h=h * _SQRT_2, k=2, tol=tol, **distance)


def adaptive_size(space: Space, *, k: int, shape: str, **distance: Any) -> float:
    widening = 2 * kernel.allowance(1e-6) if shape == "gaussian" else 1
    links = max(space.n * min(k * widening, space.n - 1), space.nearby.locations.links)
    return links if k < space.n else math.inf


def adaptive(space: Space, *, k: int, shape: str, **distance: Any) -> Links:
    """Weigh by a kernel whose bandwidth is each region's distance to its k-th nearest other."""
    check_count(k, space.n)
    nearby = space.nearby_by(**distance)
    # Where k others share a region's location, any bandwidth near 0 gives them all full weight.
    widths = np.maximum(nearby.distance_to(k) * _JUST_PAST, 1e-300)
    is_endless = shape == "gaussian"
    pairs = nearby.within(
        kernel.reach(nearby.nearest, widths * _SQRT_2, 2, 1e-6) if is_endless else widths
    )
    return Links(without_zeros(with_values(pairs, _DECAYS[shape](divide_rows(pairs, widths).data))))
