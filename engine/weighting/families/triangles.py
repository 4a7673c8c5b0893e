"""Delaunay and Gabriel neighbours, among points or centroids (Anselin 1988, chapter 3)."""

from ...formatting import counted
from ...regions import thiessen
from ...regions.space import Space
from ..links import Links


def delaunay(space: Space) -> Links:
    matrix, ties = space.cache.get("delaunay", lambda: thiessen.delaunay(space))
    note = (
        f"{counted(ties, 'link')} could as well run another way, because four or more points lie "
        "on a circle, as in a grid. gabriel and rook have no such ties."
    )
    return Links(matrix, (note,) if ties else ())


def gabriel(space: Space) -> Links:
    return Links(space.cache.get("gabriel", lambda: thiessen.gabriel(space)))
