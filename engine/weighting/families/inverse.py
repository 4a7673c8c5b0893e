"""Inverse distance, d^−power (Anselin 1988, 3.1.3)."""

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats, divide_rows, with_values
from ...phrases import listing
from ...regions.space import Space
from ..links import Links, without_zeros


def _reach(space: Space, power: float, cutoff: float | None, tol: float) -> Floats:
    nearest = space.nearby.nearest
    if not nearest.all():
        raise InputError(
            f"Inverse distance is infinite between regions at the same location: "
            f"{listing(sorted(space.ids[nearest == 0]))}. Use kernel or knn, or move them apart."
        )
    with np.errstate(over="ignore", divide="ignore"):
        return np.minimum(nearest * np.float64(tol) ** (-1 / power), cutoff or np.inf)


def size(space: Space, *, power: float, cutoff: float | None, tol: float) -> float:
    return space.nearby.estimate_links(_reach(space, power, cutoff, tol))


def decay(distances: Floats, *, power: float, cutoff: float | None, tol: float) -> Floats:
    return np.where(distances <= (cutoff or np.inf), distances**-power, 0)


def inverse(space: Space, *, power: float, cutoff: float | None, tol: float) -> Links:
    pairs = space.nearby.within(_reach(space, power, cutoff, tol))
    nearest = space.nearby.nearest
    relative = with_values(pairs, divide_rows(pairs, nearest).data ** -power)
    with np.errstate(over="ignore"):
        return Links(without_zeros(relative), row_sizes=nearest**-power)
