"""Queen, rook and bishop contiguity, of any order (Anselin 1988, 3.1.2 and 3.1.5)."""

from collections.abc import Callable

from scipy import sparse

from ... import limits
from ...numerics.arrays import Sparse
from ...regions.borders import touching
from ...regions.space import Space
from ..links import Links


def queen(space: Space, *, order: int, exact: bool, snap: float) -> Links:
    return _contiguity(space, "queen", lambda: touching(space, False, snap), order, exact, snap)


def rook(space: Space, *, order: int, exact: bool, snap: float) -> Links:
    return _contiguity(space, "rook", lambda: touching(space, True, snap), order, exact, snap)


def bishop(space: Space, *, order: int, exact: bool, snap: float) -> Links:
    def corners() -> Sparse:
        return touching(space, False, snap) - touching(space, True, snap)

    return _contiguity(space, "bishop", corners, order, exact, snap)


def size(space: Space, *, order: int, exact: bool, snap: float) -> float:
    """The ring at each order holds about 8 times that order."""
    return space.n * min(8 * order * (order + 1) / 2, space.n - 1)


def _contiguity(
    space: Space, name: str, first: Callable[[], Sparse], order: int, exact: bool, snap: float
) -> Links:
    key = (name, order, exact, snap)
    matrix = space.contiguities.get(key, lambda: _up_to_order(first(), order, exact))
    notes = []
    if space.has_points:
        notes.append("Points have no borders, so contiguity is that of their Thiessen cells.")
    elif (touching(space, False, snap).sum(axis=1) == 0).mean() > 0.5:
        gap = float(f"{space.nearby.nearest.mean() / 1000:.1g}")
        notes.append(
            "Most polygons touch no other. Gaps between their borders are the likely cause: "
            f"close them with a snap distance, as in {name}(snap={max(gap, 10 * snap):g})."
        )
    return Links(matrix, tuple(notes))


def _up_to_order(steps: Sparse, order: int, exact: bool) -> Sparse:
    """Pairs whose shortest path has at most, or exactly, ``order`` steps."""
    n = steps.shape[0]
    itself = sparse.eye_array(n, format="csr")
    ring, reached = steps, steps + itself
    for step in range(1, order):
        expected = min(reached.nnz + ring.nnz * (step + 1) / step, n * (n - 1))
        limits.LINKS.check(expected, "This W would have at least", "Lower its order")
        onward = (ring @ steps).sign()
        ring = onward - onward.multiply(reached)
        reached = reached + ring
    return (ring if exact else reached - itself).sorted_indices()
