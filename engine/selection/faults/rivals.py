"""Setting whole rival Ws, such as the default candidates, beside the repairs of a W."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...fitting.registry import PANEL_OF, taken_by
from ...fitting.result import Fit
from ...parallel.progress import Reporter
from ...weighting.links import row_standardised
from ..candidates import Candidate
from ..compare import ComparisonRun, Entries
from ..entry import Entry, information_criteria, reach_of, sample_of
from ..ranking import PLAUSIBLE_GAP
from .examination import Examination
from .features import Feature
from .likelihood import Specification
from .link_tests import link_test
from .registry import OF_REACH, SAME_REACH
from .repairs import Repair, by_reach, ranked

_OF_GEOMETRY = (*OF_REACH, "axis", "flow")
_LEVEL = 0.02  # shared among the rivals; low, as its false alarms add to those of the link tests


def fitted_rivals(
    spec: Specification,
    fit: Fit,
    rivals: Sequence[Candidate],
    report: Reporter,
    cache: bool,
    known: Entries | None = None,
) -> list[Entry]:
    """Fit the model under the rivals, and keep those whose AIC compares with the fit's."""
    model, options = spec.model, spec.options
    if spec.regions.periods and model in PANEL_OF:  # `compare` knows a pooled fit by this name
        model = PANEL_OF[model]
        options = taken_by(options, model, "ml") | {"effects": "pooled", "unbalanced": "drop"}
    others = [rival for rival in rivals if rival.name != fit.weights.recipe]
    given = spec.regions, spec.formula, others, [model], spec.seed, known
    work = ComparisonRun(*given, options=options, cache=cache)
    work.run(report)
    return [e for e in work.entries if e.sample == sample_of(fit) and "aic" in e.cells]


def leading_rival(entries: Sequence[Entry], fit: Fit) -> tuple[str, float] | None:
    """Name the best rival and give its lead in AIC, if that leaves the fit's W implausible."""
    best = min(entries, key=lambda entry: entry.cells["aic"], default=None)
    own = information_criteria(fit)
    # A W that was built from y has no AIC. It pays for the rest, so its flattery can hide a fault.
    aic = own.get("aic", 2 * (len(fit.estimate.values) + 1) - 2 * own["loglik"])
    lead = aic - best.cells["aic"] if best else 0
    return (best.weights, lead) if best and lead > PLAUSIBLE_GAP else None


def with_best_rival(
    spec: Specification,
    found: Examination,
    repairs: list[Repair],
    entries: Sequence[Entry],
    rivals: Sequence[Candidate],
    report: Reporter,
    preference: float,
) -> list[Repair]:
    """Rank the best rival among the repairs, if its lead is clear and a score test bears it out.

    It is put before an estimated W of another reach unless it is over ``preference`` behind in AIC.
    """
    fit, fired = found.scores.fit, [test.feature.fault for test in found.tests if test.fires]
    if (leading := leading_rival(entries, fit)) is None:
        return repairs
    name, lead = leading
    other = spec.fit(next(rival for rival in rivals if rival.name == name).build(), report)
    feature = Feature("missing_links", name, other.weights.parsed_recipe)
    if not fired:  # a lead in AIC alone is common where variances are unequal
        change = found.directions.towards(row_standardised(other.weights.operator.matrix))
        test = link_test(feature, found.scores.along(change)[None], 1)
        if test is None or np.exp(-test.evidence[0]) * len(entries) > _LEVEL:
            return repairs
    repair, ratio = Repair(feature, other, lead), reach_of(other.weights) / reach_of(fit.weights)
    is_on_map = other.weights.parsed_recipe.family.needs in ("map", "polygons")
    if 1 / SAME_REACH < ratio < SAME_REACH:
        if is_on_map and (shapes := [fault for fault in fired if fault in _OF_GEOMETRY]):
            repair = replace(repair, feature=Feature(shapes[0]))
    elif is_on_map or set(fired) & set(OF_REACH):
        repair = by_reach(repair, fit, fired)
        repairs = [
            each
            for each in repairs
            if each.feature.fault not in OF_REACH or each.gain > lead + preference
        ]
    return ranked([*repairs, repair], fired)
