"""Weighing the fits against each other, and averaging over them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import special

from ..fitting.registry import MODELS
from ..models.inference import TAILS
from ..numerics.arrays import Floats
from .entry import LEVELS, Entry

PLAUSIBLE_GAP = 6.0
RULE = (
    f"A fit is plausible when its AIC is within {PLAUSIBLE_GAP:g} of the lowest. In simulations, "
    "that set holds the true W in over 90% of samples, if it is among the candidates."
)


def why_unranked(entries: Sequence[Entry]) -> list[str]:
    """For each entry, the reason that it cannot be set against the others, if there is one."""
    samples = Counter(entry.sample for entry in entries if "aic" in entry.cells)
    common = max(samples, key=lambda sample: (samples[sample], len(sample)), default=b"")

    def reason(entry: Entry) -> str:
        if entry.reason:
            return entry.reason
        if "aic" not in entry.cells:
            return "Not ranked: it was built from this outcome, so its fit is flattered."
        if entry.sample != common:
            return (
                "Not ranked: it drops other regions than the rest do, so the fits do not compare."
            )
        return ""

    return [reason(entry) for entry in entries]


def _log_priors(entries: Sequence[Entry]) -> Floats:
    """Equal for each model, and within it for each family, so that near copies share one vote."""
    members = Counter((entry.model, entry.family) for entry in entries)
    families = Counter(model for model, _ in members)
    return -np.log([members[e.model, e.family] * families[e.model] for e in entries])


def weighed(entries: Sequence[Entry]) -> dict[str, Floats]:
    """The columns that depend on the whole set. All these entries must be fit to rank."""
    gaps = np.array([entry.cells["aic"] for entry in entries])
    gaps -= gaps.min()
    needs_g_prior = any(MODELS[entry.model].lags_regressors for entry in entries)
    marginals = np.array([entry.marginals[needs_g_prior] for entry in entries])
    priors = _log_priors(entries)
    columns = {"aic_gap": gaps, "akaike_weight": special.softmax(priors - gaps / 2)}
    if np.isnan(marginals).any():
        return columns
    return columns | {
        "log_marginal": marginals - marginals.max(),
        "posterior": special.softmax(priors + marginals),
    }


def averaged(entries: Sequence[Entry], shares: Floats, key: tuple[str, str]) -> list[float]:
    """The mean of an impact, and the 95% interval of the mixture of its distributions."""
    curves = [entry.quantiles[key] for entry in entries]
    knots = np.unique(curves)
    below = shares @ [np.interp(knots, curve, LEVELS, left=0, right=1) for curve in curves]
    mean = shares @ [entry.estimates[key][0] for entry in entries]
    return [float(mean), *np.interp(TAILS, below, knots).tolist()]
