"""The rule that turns the fits and the correlograms into one of five verdicts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy import special

from ..diagnostics.correlogram import Correlogram
from ..fitting.registry import MODELS
from ..formatting import fixed, number, p_statement
from .entry import Entry
from .ranking import PLAUSIBLE_GAP

TITLES = {
    "too_far": "W reaches too far",
    "not_far_enough": "W does not reach far enough",
    "suspect_model": "A pattern remains that no candidate W removes, so suspect the model",
    "no_sign": "There is no sign of a wrong W",
    "too_little_dependence": "There is too little dependence to tell",
}
_MOST_CURES_TRIED = 5
_LEVEL = 0.05
_SAME_REACH = 1.1


class Verdict(NamedTuple):
    code: str
    grounds: str
    better: str | None = None

    @property
    def title(self) -> str:
        return TITLES[self.code]


class Evidence(NamedTuple):
    current: Entry
    rivals: Sequence[Entry]
    """The same model under other Ws, on the same regions."""
    other_models: Sequence[Entry]
    """The current W under other models."""
    plain_loglik: float
    """The log-likelihood of the model with no spatial terms."""
    correlogram: Correlogram
    unit: str


def _aic(entry: Entry) -> float:
    """Give the AIC. A W with none gets its flattered likelihood, which can only hide a fault."""
    return entry.cells.get("aic", -2 * entry.cells["loglik"])


def _has_dependence(evidence: Evidence) -> bool:
    """Test whether any W beats no W at all, allowing for their number by Bonferroni's bound."""
    fits, model = [evidence.current, *evidence.rivals], MODELS[evidence.current.model]
    for entry in fits:
        freedom = bool(model.parameter) + entry.lag_count
        ratio = 2 * max(entry.cells["loglik"] - evidence.plain_loglik, 0)
        if freedom and special.chdtrc(freedom, ratio) * len(fits) <= _LEVEL:
            return True
    return False


def _by_reach(evidence: Evidence, better: Entry, grounds: str) -> Verdict:
    own, other = evidence.current.cells["reach"], better.cells["reach"]
    grounds += f" Its typical link is {number(other)} {evidence.unit} long, "
    grounds += f"and this W's {number(own)}."
    if max(own, other) < _SAME_REACH * min(own, other):
        grounds += " That is close, so the two differ more in shape than in reach."
    return Verdict("too_far" if own > other else "not_far_enough", grounds, better.weights)


def verdict(evidence: Evidence, leaves_pattern: Callable[[Entry], bool]) -> Verdict:
    """Judge the current W. ``leaves_pattern`` tests a rival's residuals, and is slow."""
    current, correlogram = evidence.current, evidence.correlogram
    fits = sorted([current, *evidence.rivals], key=_aic)
    best, gap = fits[0], _aic(current) - _aic(fits[0])
    better = best.weights if gap > PLAUSIBLE_GAP else None
    lead = f"{best.weights} fits better, by {fixed(gap, 1)} in AIC."
    residuals = f"{'leave' if correlogram.has_pattern else 'stay inside'} their envelope"
    residuals = f"The residuals {residuals} ({p_statement(correlogram.p_value)})"

    other = min(evidence.other_models, key=_aic, default=best)
    if (margin := _aic(best) - _aic(other)) > PLAUSIBLE_GAP:
        grounds = (
            f"With this W, the model “{MODELS[other.model].label}” fits better than the present "
            f"model does with any W, by {fixed(margin, 1)} in AIC."
        )
        return Verdict("suspect_model", grounds, better)
    cure = None
    if correlogram.has_pattern:
        hopeful = [e for e in fits if e is not current and _aic(e) - _aic(best) <= PLAUSIBLE_GAP]
        cure = next((e for e in hopeful[:_MOST_CURES_TRIED] if not leaves_pattern(e)), None)
        if cure is None:
            grounds = f"{residuals}{', and so do those of the best other Ws' if hopeful else ''}. "
            grounds += "A regressor that varies smoothly over the map may be missing."
            if better:
                grounds += f" Even so, {lead}"
            return Verdict("suspect_model", grounds, better)
    if not _has_dependence(evidence):
        grounds = "No W fits clearly better than a model without one, so none can be called wrong."
        return Verdict("too_little_dependence", grounds)
    if cure and not better:
        return _by_reach(evidence, cure, f"{residuals}, and under {cure.weights} they do not.")
    if better:
        return _by_reach(evidence, best, f"{residuals}, {'and' if cure else 'but'} {lead}")
    return Verdict("no_sign", f"{residuals}, and no candidate fits clearly better.")
