"""Ws made of other Ws."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...formatting import listing
from ...numerics.arrays import Ints, both_ways
from ...options import Pairs
from ...regions.space import Space
from ..links import Links, combined, mixture, with_links, without, without_zeros


def mix(space: Space, *parts: Links, **later_shares: float) -> Links:
    """Add up the row-standardised parts. The first has the share that the others leave."""
    shares = [max(1 - sum(later_shares.values()), 0), *later_shares.values()]
    used = [(share, part) for share, part in zip(shares, parts, strict=True) if share]
    matrix = mixture([(share, part.matrix) for share, part in used])
    notes = [note for _, part in used for note in part.notes]
    if len(used) > 1 and not all(part.matrix.nnz for _, part in used):
        share = "η" if len(parts) == 2 else "its share"
        notes.append(f"One side of the mix has no links, so {share} has no effect.")
    # Every part's regions are dropped at any share, so that all such fits use the same ones.
    return combined(matrix, parts, notes)


def union(space: Space, a: Links, b: Links) -> Links:
    return combined(a.raw.maximum(b.raw), (a, b), a.notes + b.notes)


def intersection(space: Space, a: Links, b: Links) -> Links:
    sizes = [part.row_sizes for part in (a, b) if part.row_sizes is not None]
    links = combined(a.matrix.multiply(b.matrix), (a, b), a.notes + b.notes)
    with np.errstate(over="ignore", invalid="ignore"):
        return replace(links, row_sizes=np.prod(sizes, axis=0) if sizes else None)


def symmetric(space: Space, a: Links, *, rule: str) -> Links:
    raw = a.raw
    if rule == "mean":
        return combined((raw + raw.T) / 2, (a,), a.notes)
    return combined(raw.maximum(raw.T) if rule == "either" else raw.minimum(raw.T), (a,), a.notes)


def _places(space: Space, pairs: Pairs) -> Ints:
    ids = [id for pair in pairs for id in pair]
    places = pd.Index(space.ids).get_indexer(ids)
    if unknown := [id for id, place in zip(ids, places, strict=True) if place < 0]:
        raise InputError(f"The edits name regions that the map lacks: {listing(unknown)}.")
    if loops := [one for one, other in pairs if one == other]:
        raise InputError(f"A region cannot be its own neighbour, as in the edit of {loops[0]}.")
    return places.reshape(-1, 2).T


def edit(space: Space, a: Links, *, add: Pairs, remove: Pairs) -> Links:
    if both := {frozenset(pair) for pair in add} & {frozenset(pair) for pair in remove}:
        raise InputError(f"The link between {listing(sorted(min(both)))} is added and removed.")
    left, right = _places(space, remove)
    kept = a.matrix - a.matrix.multiply(both_ways(left, right, space.n))
    links = with_links(replace(a, matrix=without_zeros(kept)), *_places(space, add))
    return links if a.dropped is None else without(links, a.dropped)
