"""Terms that keep the links of another W, and weigh each by what it crosses or joins."""

from dataclasses import replace

import numpy as np

from ...formatting import Note, counted, listing
from ...numerics.arrays import Floats, row_of_entries, with_values
from ...regions.design import Variables
from ...regions.regions import Regions
from ...regions.space import Space
from .. import link_features
from ..links import Links, from_exponents, without, without_zeros


def _tilted(a: Links, logs: Floats) -> Links:
    """Multiply each link's weight by exp(log), in a way that no row underflows."""
    links = from_exponents(a.matrix, -(np.log(a.matrix.data) + logs))
    assert links.row_sizes is not None
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = links.row_sizes * (1 if a.row_sizes is None else a.row_sizes)
    return replace(a, matrix=links.matrix, row_sizes=sizes)


def _where_known(links: Links, regions: Regions, variables: Variables) -> Links:
    notes = [*links.notes, *variables.notes, *link_features.period_notes(regions)]
    links = replace(links, notes=tuple(dict.fromkeys(notes)))
    return links if variables.complete.all() else without(links, ~variables.complete)


def barrier(space: Space, a: Links, *, group: str, share: float, regions: Regions) -> Links:
    found, groups = link_features.groups_of(regions, group)
    crosses = groups[row_of_entries(a.matrix)] != groups[a.matrix.indices]
    kept = without_zeros(with_values(a.matrix, a.matrix.data * np.where(crosses, share, 1)))
    notes = a.notes
    if crosses.all() or not crosses.any():
        which = "Every" if crosses.any() else "No"
        notes += (f"{which} link crosses a border of {group}, so the barrier favours none.",)
    return _where_known(replace(a, matrix=kept, notes=notes), regions, found)


def directional(
    space: Space, a: Links, *, bearing: float, strength: float, both_ways: bool
) -> Links:
    turns = 2 if both_ways else 1
    cosines, sines = link_features.facing(space, row_of_entries(a.matrix), a.matrix.indices, turns)
    angle = turns * np.radians(bearing)
    return _tilted(a, strength * (cosines * np.cos(angle) + sines * np.sin(angle)))


def gravity(space: Space, a: Links, *, size: str, power: float, regions: Regions) -> Links:
    found, logs = link_features.log_sizes(regions, size)
    return _where_known(_tilted(a, power * logs[a.matrix.indices]), regions, found)


def similar(space: Space, a: Links, *, variables: str, rate: float, regions: Regions) -> Links:
    found, scores = link_features.scores_of(regions, variables)
    gaps = link_features.differences(scores, row_of_entries(a.matrix), a.matrix.indices)
    return _where_known(_tilted(a, -rate * gaps), regions, found)


def decay(space: Space, a: Links, *, power: float) -> Links:
    rows, shortest = row_of_entries(a.matrix), link_features.SHORTEST * space.nearby.spacing
    logs = link_features.log_lengths(space, rows, a.matrix.indices)
    links = _tilted(a, -power * logs)
    if not len(ids := space.ids[np.unique(rows[logs <= np.log(shortest)])]):
        return links
    text = (
        f"In {counted(len(ids), 'region')}, a link shorter than {shortest:.2g} {space.unit} counts "
        f"as that long, or its weight would have no bound: {listing(sorted(ids))}."
    )
    return replace(links, notes=(*links.notes, Note(text, ids)))
