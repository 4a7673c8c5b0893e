"""Inverse distance, d^−power (Anselin 1988, 3.1.3)."""

from typing import Any

import numpy as np

from ...errors import InputError
from ...formatting import listing
from ...numerics.arrays import Floats, divide_rows, with_values
from ...regions.space import Space
from ..links import Links, without_zeros


def infinite_error(ids: Any, what: str = "at the same location") -> InputError:
    return InputError(
        f"Inverse distance is infinite between regions {what}: {listing(sorted(set(ids)))}. "
        "Use a W that needs no inverse, such as kernel or knn.",
        ids,
    )


def _reach(space: Space, nearest: Floats, power: float, cutoff: float | None, tol: float) -> Floats:
    if not nearest.all():
        raise infinite_error(space.ids[nearest == 0])
    with np.errstate(over="ignore", divide="ignore"):
        return np.minimum(nearest * np.float64(tol) ** (-1 / power), cutoff or np.inf)


def size(space: Space, *, power: float, cutoff: float | None, tol: float, **distance: Any) -> float:
    nearby = space.nearby_by(**distance)
    return nearby.estimate_links(_reach(space, nearby.nearest, power, cutoff, tol))


def decay(distances: Floats, *, power: float, cutoff: float | None, **_: Any) -> Floats:
    return np.where(distances <= (cutoff or np.inf), distances**-power, 0)


def inverse(
    space: Space, *, power: float, cutoff: float | None, tol: float, **distance: Any
) -> Links:
    nearby = space.nearby_by(**distance)
    pairs = nearby.within(_reach(space, nearby.nearest, power, cutoff, tol))
    relative = with_values(pairs, divide_rows(pairs, nearby.nearest).data ** -power)
    with np.errstate(over="ignore"):
        return Links(without_zeros(relative), row_sizes=nearby.nearest**-power)
