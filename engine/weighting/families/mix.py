"""A weighted mean of two Ws."""

from ...regions.space import Space
from ..links import Links, row_standardised, without


def mix(space: Space, a: Links, b: Links, *, eta: float) -> Links:
    shares = [(share, part) for share, part in ((1 - eta, a), (eta, b)) if share]
    matrices = [row_standardised(part.matrix) * share for share, part in shares]
    notes = [note for _, part in shares for note in part.notes]
    if len(shares) == 2 and not (a.matrix.nnz and b.matrix.nnz):
        notes.append("One side of the mix has no links, so η has no effect.")
    mixed = Links(sum(matrices[1:], start=matrices[0]), tuple(dict.fromkeys(notes)))
    for part in (a, b):  # at any η, so that all the fits along it use the same regions
        if part.dropped is not None:
            mixed = without(mixed, part.dropped)
    return mixed
