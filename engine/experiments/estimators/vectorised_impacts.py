"""The impacts of many fits at once, with their 95% intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from ...models.impacts import KINDS
from ...models.inference import critical_value
from ...numerics.arrays import Floats, Mask
from ..quantities import from_multipliers, impact_name
from .interpolation import HIGHEST, RhoInterpolant
from .records import with_intervals
from .vectorised import ColumnFits

Terms = Mapping[str, tuple[int, int | None]]
_SCORES = np.linspace(-2.7, 2.7, 31)
_MASSES = np.diff(special.ndtr([-np.inf, *(_SCORES[1:] + _SCORES[:-1]) / 2, np.inf]))
_STEPS = 3


def _picks(terms: Terms, size: int) -> dict[str, Floats]:
    """Make two rows for each term, which pick its β and its θ out of the estimates."""
    rows = np.vstack([np.eye(size), np.zeros(size)])
    return {term: rows[[own, size if lag is None else lag]] for term, (own, lag) in terms.items()}


def without_feedback(fits: ColumnFits, terms: Terms, row_sum: float) -> dict[str, Any]:
    """Give the impacts in a model with no lag of y, where they are linear in β and θ."""
    record: dict[str, Any] = {}
    for term, pick in _picks(terms, len(fits.values)).items():
        mixes = np.array([[1, 0], [0, row_sum], [1, row_sum]]) @ pick
        variances = np.einsum("ai,ijr,aj->ar", mixes, fits.covariances, mixes)
        names = [impact_name(kind, term) for kind in KINDS]
        record |= with_intervals(names, mixes @ fits.values, variances, fits.freedom)
    return record


def _rhos_at(scores: Floats, fits: ColumnFits, upper: float) -> Floats:
    """Give quantiles of each ρ's normal distribution, cut at the upper bound as in a fit."""
    rhos, errors = fits.values[-1], np.sqrt(fits.covariances[-1, -1])
    levels = special.ndtr(scores)[:, None] * special.ndtr((upper - rhos) / errors)
    return rhos + errors * special.ndtri(levels)


def is_clear_of_the_bound(fits: ColumnFits, upper: float) -> Mask:
    """Tell whether all the ρs that shape an interval's upper end can be interpolated."""
    return _rhos_at(np.array([2.3]), fits, upper)[0] < HIGHEST * upper


def _quantile(centres: Floats, deviations: Floats, side: int) -> Floats:
    """Find the 2.5% or 97.5% point of a mixture of normals, with one for each slice of ρ."""
    score = critical_value(None)
    centres, is_near = side * centres, np.abs(_SCORES) < score
    # It starts from the impact's highest value on the estimates' 95% contour, which is close.
    aside = np.sqrt(score**2 - _SCORES[is_near] ** 2)[:, None]
    found = (centres[is_near] + aside * deviations[is_near]).max(axis=0)
    longest = (found - centres[len(centres) // 2]) / 4
    for _ in range(_STEPS):  # Newton's, on the scale of normal scores
        gaps = (found - centres) / deviations
        reached = special.ndtri(np.clip(_MASSES @ special.ndtr(gaps), 1e-12, 1 - 1e-12))
        slope = _MASSES @ (np.exp(-(gaps**2) / 2) / deviations) * np.exp(reached**2 / 2)
        found += np.clip((score - reached) / np.maximum(slope, 1e-300), -longest, longest)
    return side * found


def with_feedback(fits: ColumnFits, terms: Terms, interpolant: RhoInterpolant) -> dict[str, Any]:
    """Give the impacts in a lag model, with intervals from a sum over slices of ρ.

    Given ρ, an impact is linear in β and θ, and so is normal.
    """
    covariances, upper = fits.covariances, interpolant.w.upper
    rhos = np.vstack([fits.values[-1], np.minimum(_rhos_at(_SCORES, fits, upper), HIGHEST * upper)])
    own, row_sum = interpolant.multipliers(rhos)
    on_rho = covariances[-1] / covariances[-1, -1]
    given_rho = covariances - on_rho[:, None] * covariances[-1]
    units = np.eye(2)[:, :, None]
    of_beta, of_theta = (from_multipliers(rhos, b, t, own, row_sum) for b, t in units)
    record = {}
    for term, pick in _picks(terms, len(fits.values)).items():
        beta, theta = (pick @ fits.values)[:, None] + (pick @ on_rho)[:, None] * (rhos - rhos[0])
        v = np.einsum("ai,ijr,bj->abr", pick, given_rho, pick)
        for kind, a, b in zip(KINDS, of_beta, of_theta, strict=True):
            centres = a * beta + b * theta
            variances = (a * a * v[0, 0] + 2 * a * b * v[0, 1] + b * b * v[1, 1])[1:]
            # The impact also varies within a slice, which keeps the mixture smooth.
            deviations = np.sqrt(np.abs(variances) + np.gradient(centres[1:], axis=0) ** 2 / 6)
            ends = (_quantile(centres[1:], deviations, side) for side in (-1, 1))
            record[impact_name(kind, term)] = centres[0], *ends
    return record
