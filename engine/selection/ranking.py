"""Weighing the fits against each other, averaging over them, and each criterion's pick."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..fitting.registry import MODELS
from ..models.inference import TAILS
from ..numerics.arrays import Floats
from .calibration import gap_inflation
from .entry import LEVELS, Entry

PLAUSIBLE_GAP = 6.0
RULE = (
    f"A fit is plausible when its AIC is within {PLAUSIBLE_GAP:g} of the lowest, after that gap is "
    "scaled down where it rests on large errors. In simulations on real maps, that set holds the "
    "true W in over 90% of samples, if it is among the candidates."
)
_CRITERIA = {  # the column, its name, and whether high is good
    "aic": ("AIC", False),
    "bic": ("BIC", False),
    "loglik": ("Log-likelihood", True),
    "log_marginal": ("Marginal likelihood", True),
    "j_p": ("J test", True),
    "cv_score": ("Cross-validation", True),
    "entropy": ("Level entropy", False),
    "entropy_reversed": ("Reversed entropy", False),
    "entropy_published": ("Entropy as published", False),
}
_REMARKS = {
    "aic": "Calibrated for unequal variances, it sets the plausible set and the averages.",
    "bic": "As AIC, with a higher price on each parameter.",
    "loglik": "It ignores the number of parameters.",
    "log_marginal": "Kin to the likelihood. Where dependence is weak, it leans to wide Ws.",
    "j_p": "The W that its rivals reject least.",
    "cv_score": "Predicts each region from all the others.",
    "entropy": "It looks at WX alone, and earns its place where the relation is not linear.",
    "entropy_reversed": "Weaker than level entropy, and it too looks at WX alone.",
    "entropy_published": "Biased: it favours the smoothest W, whatever y is. Do not rely on it.",
}


def _counts(entry: Entry) -> bool:
    return "aic" in entry.cells or not entry.has_likelihood


def why_unranked(entries: Sequence[Entry]) -> list[str]:
    """Give for each entry the reason why it cannot be set against the others, if any."""
    samples = Counter(entry.sample for entry in entries if _counts(entry))
    common = max(samples, key=lambda sample: (samples[sample], len(sample)), default=b"")

    def reason(entry: Entry) -> str:
        if entry.reason:
            return entry.reason
        if not _counts(entry):
            return "Not ranked: it was built from this outcome, so its fit is flattered."
        if entry.sample != common:
            return (
                "Not ranked: it drops other regions than the rest do, so the fits do not compare."
            )
        return ""

    return [reason(entry) for entry in entries]


def _log_priors(entries: Sequence[Entry]) -> Floats:
    """Share the prior among models and then families, so that near copies have one vote."""
    members = Counter((entry.model, entry.family) for entry in entries)
    families = Counter(model for model, _ in members)
    return -np.log([members[e.model, e.family] * families[e.model] for e in entries])


def weighed(entries: Sequence[Entry]) -> dict[str, Floats]:
    """Compute the Akaike weights and posteriors of entries that can all be ranked.

    Without a likelihood, each has the weight of its prior.
    """
    if not entries[0].has_likelihood:
        shares = special.softmax(_log_priors(entries))
        return {"calibrated_gap": np.zeros(len(entries)), "calibrated_weight": shares}
    gaps = np.array([entry.cells["aic"] for entry in entries])
    gaps -= gaps.min()
    needs_g_prior = any(MODELS[entry.model].lags_regressors for entry in entries)
    marginals = np.array([entry.marginals[needs_g_prior] for entry in entries])
    priors = _log_priors(entries)
    best = entries[int(gaps.argmin())]
    calibrated = gaps / [
        gap_inflation(
            entry.errors, best.errors, (entry.variance + best.variance) / 2, best.dependence
        )
        for entry in entries
    ]
    columns = {
        "aic_gap": gaps,
        "akaike_weight": special.softmax(priors - gaps / 2),
        "calibrated_gap": calibrated,
        "calibrated_weight": special.softmax(priors - calibrated / 2),
    }
    if np.isnan(marginals).any():
        return columns
    return columns | {
        "log_marginal": marginals - marginals.max(),
        "posterior": special.softmax(priors + marginals),
    }


def averaged(entries: Sequence[Entry], shares: Floats, key: tuple[str, str]) -> list[float]:
    """Give an impact's mean over the fits, and its mixture's interval, standard error and p."""
    curves = [entry.quantiles[key] for entry in entries]
    knots = np.unique(curves)
    below = shares @ [np.interp(knots, curve, LEVELS, left=0, right=1) for curve in curves]
    values = np.array([entry.estimates[key][0] for entry in entries])
    mean = float(shares @ values)
    error = np.sqrt(shares @ np.hypot([e.std_errors[key] for e in entries], values - mean) ** 2)
    # Where some models have an impact of exactly 0, that share counts on both sides.
    under, over = (
        shares @ [np.interp(0, side * curve[::side], LEVELS, left=0, right=1) for curve in curves]
        for side in (1, -1)
    )
    p = np.clip(2 * min(under, over), 2 * LEVELS[0], 1) if error else np.nan
    return [mean, *np.interp(TAILS, below, knots).tolist(), float(error), float(p)]


def is_at_edge(best: Entry, entries: Sequence[Entry]) -> bool:
    """Say whether the best W reaches the most, or the least, of its family or else of them all."""
    others = [entry for entry in entries if entry.model == best.model]
    family = [e for e in others if (e.family, e.scale) == (best.family, best.scale)]
    reaches = [entry.cells["reach"] for entry in (family if len(family) > 2 else others)]
    if len(reaches) < 3 or max(reaches) < 1.001 * min(reaches):
        return False
    # Nothing lies short of first-order contiguity.
    ends = [max(reaches)] if best.family == "contiguity" else [min(reaches), max(reaches)]
    return best.cells["reach"] in ends


def _same_as_aic(table: pd.DataFrame, is_joint: bool, regressors: int) -> dict[str, str]:
    same = {}
    if (table.aic + 2 * table.loglik).round(6).nunique() == 1:
        same = dict.fromkeys(("bic", "loglik"), "all fits have as many parameters")
        if all(model in ("ols", "slx") for model in table.model):
            in_step = ["log_marginal", "cv_score"]
            if is_joint and regressors == 1:
                in_step.append("j_p")
            same |= dict.fromkeys(in_step, "it follows the residual sum of squares")
    return same


def votes(table: pd.DataFrame, is_joint: bool, regressors: int) -> pd.DataFrame:
    """Find the fit that each criterion picks, in a table of ranked fits."""
    same, rows = _same_as_aic(table, is_joint, regressors), {}
    for column, (label, is_high_good) in _CRITERIA.items():
        if column not in table or table[column].isna().all():
            continue
        if column == "cv_score" and table[column].isna().any():
            continue
        scores = table[column] if is_high_good else -table[column]
        best = table.loc[scores.idxmax()]
        remark = f"The same vote as AIC: {same[column]}." if column in same else _REMARKS[column]
        if column == "j_p" and scores.max() < 0.05:
            remark = "It rejects every W, so this is only the least bad."
        model = "" if column.startswith("entropy") else best.model
        rows[column] = label, best.weights, model, bool(best.plausible), remark
    columns = ["criterion", "weights", "model", "plausible", "remark"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
