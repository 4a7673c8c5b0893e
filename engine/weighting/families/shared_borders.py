"""Weights from the length of shared borders (Anselin 1988, 3.1.3)."""

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Sparse, row_of_entries, with_values
from ...regions.borders import border_lengths
from ...regions.space import Space
from ..links import Links, from_exponents, row_standardised
from .contiguity import border_notes
from .inverse import infinite_error


def _lengths(space: Space, snap: float) -> Sparse:
    if space.has_points:
        raise InputError("This W needs borders, and the map is of points. Try delaunay or knn.")
    return border_lengths(space, snap)


def border(space: Space, *, snap: float) -> Links:
    return Links(_lengths(space, snap), border_notes(space, "border", snap))


def cliff_ord(space: Space, *, a: float, b: float, snap: float) -> Links:
    """Weigh by d^−a · β^b, where β is the shared part of a region's interior border."""
    shares = row_standardised(_lengths(space, snap))
    rows, exponents = row_of_entries(shares), -b * np.log(shares.data)
    if a:
        distances = space.nearby.between(rows, shares.indices)
        if not distances.all():
            raise infinite_error(space.ids[rows[distances == 0]], "with the same centroid")
        exponents += a * np.log(distances)
    links = from_exponents(shares, exponents)
    return Links(links.matrix, border_notes(space, "cliff_ord", snap), links.row_sizes)


def dacey(space: Space, *, snap: float) -> Links:
    """Weigh by α·β, where α is a region's share of the area. Scaling by row cancels α."""
    shares = row_standardised(_lengths(space, snap))
    areas = space.areas[row_of_entries(shares)] / space.areas.sum()
    return Links(with_values(shares, shares.data * areas), border_notes(space, "dacey", snap))
