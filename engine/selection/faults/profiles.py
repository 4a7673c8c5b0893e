"""The pictures of a test: its score by bins of links, and by where on the map it comes from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...formatting import rounded
from ...numerics.arrays import Floats, Ints, Sparse
from ...weighting.links import row_standardised
from .features import Directions
from .link_tests import LinkTest, deviations_of
from .scores import DRAWS, Scores

ENVELOPE = 0.99
"""The chance that a true W keeps all of one picture's bins inside its envelope."""
_BINS, _SECTORS, _MOST_OTHERS = 5, 12, 5
_MAP_DRAWS, _LEAST_SPREAD = 63, 0.6
_SMOOTHING = 3  # rounds of averaging with the neighbours


class Profile(NamedTuple):
    """For each bin, how many standard errors more weight the data give it than W does."""

    labels: list[str]
    values: Floats
    bound: float
    """The envelope runs from minus this to this."""


def _profile(labels: Sequence[str], scores: Sequence[Floats]) -> Profile:
    deviations = deviations_of(np.array(scores))
    farthest = np.sort(np.abs(deviations[:, 1:]).max(axis=0))
    return Profile(list(labels), deviations[:, 0], farthest[round(ENVELOPE * (DRAWS + 1)) - 1])


def _quantile_bins(values: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Sort values into bins of about equal weight, and give each bin's mean. Ties share a bin."""
    grains = np.rint((values - values.min()) / (np.ptp(values) or 1) * 1e7)
    levels = np.arange(1, _BINS) / _BINS
    edges = np.quantile(grains, levels, weights=weights, method="inverted_cdf")
    bins = np.unique(np.searchsorted(edges, grains), return_inverse=True)[1]
    return bins, np.bincount(bins, weights * values) / np.bincount(bins, weights)


def _binned(test: LinkTest, directions: Directions) -> tuple[Ints, list[str]]:
    """Give each link's bin, or −1 for none, and the bins' labels."""
    feature = test.feature
    values, weights = directions.values(feature), directions.matrix.data
    if feature.fault == "border":
        return values[0].astype(int), ["within", "across"]
    if feature.fault in ("axis", "flow"):
        count = _SECTORS // 2 if feature.fault == "axis" else _SECTORS
        turns = np.arctan2(values[1], values[0]) / (2 * np.pi)
        # The nudge keeps a grid's diagonals, which lie on the edges of sectors, on one side.
        bins = np.floor(turns * count + 0.5 + 1e-6).astype(int) % count
        labels = [f"{sector * 360 // _SECTORS}°" for sector in range(count)]
        return np.where(values.any(axis=0), bins, -1), labels
    bins, means = _quantile_bins(values[0], weights)
    if feature.fault == "length":
        means = np.exp(means)
    elif feature.fault == "size":
        sizes = directions.column(feature.column)[directions.ends[1]]
        means = np.bincount(bins, weights * sizes) / np.bincount(bins, weights)
    return bins, [f"{rounded(mean, 2):,.12g}".replace("-", "−") for mean in means]


def profile_of(
    test: LinkTest, tests: Sequence[LinkTest], scores: Scores, directions: Directions
) -> Profile:
    """Draw up the picture of the strongest test of a fault. ``tests`` are all of them."""
    fault = test.feature.fault
    if fault in ("missing_links", "model"):
        own = [each for each in tests if each.feature.fault == fault]
        # Over all of the kind, since the few that are shown were picked for standing out.
        bound = _profile([], [each.leading_scores for each in own]).bound
        shown = own[:_MOST_OTHERS]
        labels = [each.feature.column for each in shown]
        return _profile(labels, [each.leading_scores for each in shown])._replace(bound=bound)
    if fault == "reach":
        try:
            rings = [scores.along(directions.towards(ring)) for ring in directions.rings()]
        except InputError:  # the outer rings have too many links
            return _profile(["+1"], [test.leading_scores])
        return _profile([f"+{ring + 1}" for ring in range(len(rings))], rings)
    bins, labels = _binned(test, directions)
    tilts = (directions.tilt((bins == each) * 1.0) for each in range(len(labels)))
    return _profile(labels, [scores.along(tilt) for tilt in tilts])


def wanted_change(test: LinkTest, directions: Directions) -> Sparse | None:
    """Give the change of W that the score points to, at an arbitrary scale. The model has none."""
    if test.feature.fault == "model":
        return None
    changes = directions.changes(test.feature)
    parts = [change * size for change, size in zip(changes, test.deviations, strict=True)]
    return Sparse(sum(parts[1:], start=parts[0]))


def local_evidence(test: LinkTest, scores: Scores, directions: Directions) -> Floats:
    """Standardise the score of each region and those around it. For the model, their errors."""
    change = wanted_change(test, directions)
    terms = scores.errors[:, -1] if change is None else scores.by_region(change)
    terms, around = terms[:, : 1 + _MAP_DRAWS], row_standardised(directions.matrix)
    for _ in range(_SMOOTHING if change is not None else 1):
        terms = terms + around @ terms
    spreads = terms[:, 1:].std(axis=1)
    # Far from any border, say, there is next to no score, and its sign should not be blown up.
    spreads = np.maximum(spreads, _LEAST_SPREAD * np.quantile(spreads, 0.9) or 1)
    return ((terms[:, 0] - terms[:, 1:].mean(axis=1)) / spreads).astype(float)
