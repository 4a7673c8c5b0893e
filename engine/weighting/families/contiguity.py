"""Queen, rook and bishop contiguity, of any order (Anselin 1988, 3.1.2 and 3.1.5)."""

from collections.abc import Callable

from ...formatting import Note, counted, listing
from ...numerics.arrays import Sparse
from ...regions.borders import contacts, likely_gap, touching
from ...regions.space import Space
from ..links import Links
from ..orders import up_to_order

__all__ = ["bishop", "border_notes", "queen", "rook", "size", "up_to_order"]


def queen(space: Space, *, order: int, exact: bool, snap: float) -> Links:
    return _contiguity(space, "queen", lambda: touching(space, False, snap), order, exact, snap)


def rook(space: Space, *, order: int, exact: bool, snap: float) -> Links:
    return _contiguity(space, "rook", lambda: touching(space, True, snap), order, exact, snap)


def bishop(space: Space, *, order: int, exact: bool, snap: float) -> Links:
    def corners() -> Sparse:
        return touching(space, False, snap) - touching(space, True, snap)

    return _contiguity(space, "bishop", corners, order, exact, snap)


def size(space: Space, *, order: int, exact: bool, snap: float) -> float:
    """Estimate the links: the ring at each order holds about 8 times that order of locations."""
    around, within = 8 * order * (order + 1) / 2 * space.n, 0
    if space.has_points and space.has_map:
        locations = space.nearby.locations
        around, within = around * space.n / len(locations.sizes), locations.links
    return min(around + within, space.n * (space.n - 1))


def _contiguity(
    space: Space, name: str, first: Callable[[], Sparse], order: int, exact: bool, snap: float
) -> Links:
    key = (name, order, exact, snap)
    matrix = space.cache.get(key, lambda: up_to_order(first(), order, exact))
    if space.has_points:
        note = "Points have no borders, so contiguity is that of their Thiessen cells."
        return Links(matrix, (note,))
    notes = border_notes(space, name, snap)
    if name != "queen" and not snap and len(ids := space.ids[contacts(space, 0).overlapping]):
        text = (
            f"{counted(len(ids), 'polygon')} overlap others: {listing(sorted(ids))}. An overlap "
            "counts as a shared edge, even at a corner, unless snap is larger than it."
        )
        notes += (Note(text, ids),)
    return Links(matrix, notes)


def border_notes(space: Space, name: str, snap: float) -> tuple[str, ...]:
    if (gap := likely_gap(space, snap)) is None:
        noise = contacts(space, snap).noise
        text = (
            "Many borders overlap by a sliver, as rounding leaves them. So those within "
            f"{noise:.2g} {space.unit} count as touching, and so short a contact as a corner."
        )
        return (text,) if noise > snap else ()
    return (
        "Most polygons touch no other. Gaps between their borders are the likely cause: "
        f"close them with a snap distance, as in {name}(snap={gap:g}).",
    )
