"""The rule that turns the link tests, their repairs and the rival Ws into one verdict."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy import special

from ..diagnostics.correlogram import Correlogram
from ..fitting.registry import MODELS
from ..fitting.result import Fit
from ..formatting import counted, fixed, listing, p_statement
from .entry import Entry, reach_of
from .faults import wording
from .faults.features import Feature
from .faults.likelihood import loglik_of
from .faults.link_tests import LinkTest, strongest_by_fault
from .faults.registry import FAULTS, LEVEL, OF_REACH, SAME_REACH
from .faults.repairs import Repair
from .faults.rivals import leading_rival

TITLES = {
    "too_far": "W reaches too far",
    "not_far_enough": "W does not reach far enough",
    "suspect_model": "A pattern remains that no W removes, so suspect the model",
    "no_sign": "There is no sign of a wrong W",
    "too_little_dependence": "There is too little dependence to tell",
}
_PATTERN_ALONE = 0.01  # beyond every draw, as its false alarms add to those of the link tests
_SMOOTH = "A regressor that varies smoothly over the map may be missing."


class Verdict(NamedTuple):
    code: str
    title: str
    grounds: str
    fault: str | None = None
    repair: Repair | None = None
    """The best way to mend the fault: another W, or another model."""
    better: Repair | None = None
    """The best other W, which may be there even when the model is blamed."""


class Evidence(NamedTuple):
    fit: Fit
    tests: Sequence[LinkTest]
    repairs: Sequence[Repair]
    """Those that lower AIC, the best first. A rival W that is clearly better is among them."""
    rivals: Sequence[Entry]
    """The same model under other Ws, on the same regions."""
    other_model: Repair | None
    """One that is clearly ahead in AIC, though nothing is to be mended."""
    plain_loglik: float
    """The log-likelihood of the model with no spatial terms."""
    correlogram: Correlogram


def _has_dependence(evidence: Evidence) -> bool:
    """Test whether any W beats no W at all, allowing for their number by Bonferroni's bound."""
    fit, rivals = evidence.fit, evidence.rivals
    fits = [(loglik_of(fit), fit.problem.lag_count)]
    fits += [(entry.cells["loglik"], entry.lag_count) for entry in rivals]
    for loglik, lag_count in fits:
        freedom = bool(MODELS[fit.model].parameter) + lag_count
        ratio = 2 * max(loglik - evidence.plain_loglik, 0)
        if freedom and special.chdtrc(freedom, ratio) * len(fits) <= LEVEL:
            return True
    return False


def _tested(tests: Sequence[LinkTest], feature: Feature) -> str:
    """Give a feature's p-value, if its test fires, as the end of a sentence."""
    key = feature.fault, feature.column
    test = next((t for t in tests if (t.feature.fault, t.feature.column) == key), None)
    if test is None or not test.fires:
        return "."
    return f" ({p_statement(test.p_adjusted)}, allowing for {counted(len(tests), 'test')})."


def _others(tests: Sequence[LinkTest], fault: str) -> str:
    fired = [name for name, t in strongest_by_fault(tests).items() if t.fires and name != fault]
    names = [FAULTS[name].label.lower() for name in fired]
    if not names:
        return ""
    if len(names) == 1:
        return f" The test of {names[0]} fires too."
    return f" The tests of {listing(names)} fire too."


def from_tests(tests: Sequence[LinkTest]) -> Verdict:
    """Judge by the link tests alone, as a preview does."""
    if not (tests and tests[0].fires):
        grounds = f"No test fires, along {wording.looked_for(tests)}." if tests else ""
        return Verdict("no_sign", TITLES["no_sign"], grounds)
    fault = tests[0].feature.fault
    grounds = f"Its test fires{_tested(tests, tests[0].feature)}{_others(tests, fault)}"
    code = "suspect_model" if fault == "model" else "wrong_shape"
    return Verdict(code, wording.without_size(tests[0].feature), grounds, fault)


def of_repair(fit: Fit, tests: Sequence[LinkTest], repair: Repair) -> Verdict:
    """Name the fault that a repair mends, with its size."""
    fault, size, gain = repair.feature.fault, wording.with_size(repair), fixed(repair.gain, 1)
    ending = _tested(tests, repair.feature)
    if fault == "model":
        grounds = f"{size}, by {gain} in AIC, and no other W does as well{ending}"
        return Verdict("suspect_model", "Suspect the model, and not W", grounds, fault, repair)
    grounds = f"Mending that lowers AIC by {gain}{ending}"
    if not size:
        grounds = f"{repair.fit.weights.recipe} fits better, by {gain} in AIC{ending}"
    code, title = "wrong_shape", size or "Another W has a better shape"
    ratio = reach_of(repair.fit.weights) / reach_of(fit.weights)
    if fault in OF_REACH and not 1 / SAME_REACH < ratio < SAME_REACH:
        code = "not_far_enough" if ratio > 1 else "too_far"
        title = TITLES[code]
        grounds = f"{size}. {grounds}" if size else f"{grounds} {wording.lengths(fit, repair.fit)}"
    return Verdict(code, title, grounds + _others(tests, fault), fault, repair, repair)


def verdict(evidence: Evidence, leaves_pattern: Callable[[Fit], bool]) -> Verdict:
    """Judge the current W. ``leaves_pattern`` tests another fit's residuals, and is slow."""
    fit, tests, repairs, rivals, other_model, _, correlogram = evidence
    better = next((repair for repair in repairs if repair.feature.fault != "model"), None)
    pattern = f"The residuals leave their envelope ({p_statement(correlogram.p_value)})"
    if repairs:
        best = repairs[0]
        # A wider W soaks up a smooth regressor that was left out, but not all of it.
        if best.feature.fault == "reach" and correlogram.has_pattern and leaves_pattern(best.fit):
            lead = f"{best.fit.weights.recipe} fits better, by {fixed(best.gain, 1)} in AIC."
            grounds = f"{pattern}, and so do those of the best wider W. {_SMOOTH} Even so, {lead}"
            other = next((r for r in repairs if r.feature.fault == "model"), None)
            return Verdict("suspect_model", TITLES["suspect_model"], grounds, "model", other, best)
        return of_repair(fit, tests, best)._replace(better=better)
    if tests and tests[0].fires:
        found = from_tests(tests)
        cure = _SMOOTH if found.fault == "model" else "No W that was tried mends it."
        return found._replace(grounds=f"{found.grounds} {cure}")
    if correlogram.p_value < _PATTERN_ALONE:
        grounds = f"{pattern}, though no test of the links fires. {_SMOOTH}"
        return Verdict("suspect_model", TITLES["suspect_model"], grounds, "model")
    if not _has_dependence(evidence):
        grounds = "No W fits clearly better than a model without one, so none can be called wrong."
        return Verdict("too_little_dependence", TITLES["too_little_dependence"], grounds)
    found = from_tests(tests)
    sentences = [found.grounds, wording.could_have_missed(tests)]
    leaders = [each] if (each := leading_rival(rivals, fit)) else []
    if other_model:
        leaders.append((f"the model “{MODELS[other_model.fit.model].label}”", other_model.gain))
    if leads := listing(f"{name} leads by {fixed(gain, 1)}" for name, gain in leaders):
        sentences.append(
            f"In AIC, {leads}, but tests that allow for unequal variances, and for how much was "
            "tried, do not bear that out."
        )
    return found._replace(grounds=" ".join(filter(None, sentences)))
