"""The impacts of many fits at once, with their 95% intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from ...models.impacts import KINDS
from ...models.inference import critical_value
from ...numerics.arrays import Floats
from ..quantities import from_multipliers, impact_name
from .along_rho import AlongRho
from .columns import Fits
from .recording import with_intervals

Terms = Mapping[str, tuple[int, int | None]]
_ANGLES = np.linspace(0, np.pi, 25)


def _picks(terms: Terms, size: int) -> dict[str, Floats]:
    """Two rows for each term, which pick its β and its θ out of the estimates."""
    rows = np.vstack([np.eye(size), np.zeros(size)])
    return {term: rows[[own, size if lag is None else lag]] for term, (own, lag) in terms.items()}


def without_feedback(fits: Fits, terms: Terms, reach: float) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for term, pick in _picks(terms, len(fits.values)).items():
        mixes = np.array([[1, 0], [0, reach], [1, reach]]) @ pick
        variances = np.einsum("ai,ijr,aj->ar", mixes, fits.covariances, mixes)
        names = [impact_name(kind, term) for kind in KINDS]
        record |= with_intervals(names, mixes @ fits.values, variances, fits.freedom)
    return record


def rho_contour(fits: Fits, upper: float) -> Floats:
    """ρ itself, and then ρ around the estimates' 95% contour, with its normal cut at the bound."""
    rhos, errors = fits.values[-1], np.sqrt(fits.covariances[-1, -1])
    levels = special.ndtr(critical_value(None) * np.cos(_ANGLES))[:, None]
    around = rhos + errors * special.ndtri(levels * special.ndtr((upper - rhos) / errors))
    return np.vstack([rhos, around])


def with_feedback(fits: Fits, terms: Terms, along: AlongRho) -> dict[str, Any]:
    """An interval is the impact's range over the contour that lies 1.96 standard errors out.

    That is where the 4,000 draws of a single fit put its ends, but for terms of the second order.
    """
    rhos, covariances = rho_contour(fits, along.w.upper), fits.covariances
    own, everyone = along.multipliers(rhos)
    on_rho = covariances[-1] / covariances[-1, -1]
    given_rho = covariances - on_rho[:, None] * covariances[-1]
    aside = critical_value(None) * np.append(0, np.sin(_ANGLES))[:, None]
    one, zero = np.ones(1), np.zeros(1)
    of_beta, of_theta = (
        from_multipliers(rhos, *unit, own, everyone) for unit in ((one, zero), (zero, one))
    )
    record = {}
    for term, pick in _picks(terms, len(fits.values)).items():
        beta, theta = (pick @ fits.values)[:, None] + (pick @ on_rho)[:, None] * (rhos - rhos[0])
        v = np.einsum("ai,ijr,bj->abr", pick, given_rho, pick)
        for kind, a, b in zip(KINDS, of_beta, of_theta, strict=True):
            centres = a * beta + b * theta
            margins = aside * np.sqrt(
                np.abs(a * a * v[0, 0] + 2 * a * b * v[0, 1] + b * b * v[1, 1])
            )
            ends = (centres - margins).min(axis=0), (centres + margins).max(axis=0)
            record[impact_name(kind, term)] = centres[0], *ends
    return record
