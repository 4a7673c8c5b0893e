"""`diagnose`: how and where is this W wrong?"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..fitting.result import Fit
from ..models.estimate import gaussian_loglik
from ..models.space_time.effects import PanelEstimate
from ..options import SEED, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from ..weighting.links import row_standardised
from .candidates import Candidate, candidate_of, candidates_of
from .compare import ComparisonRun, Entries
from .diagnosis import Diagnosis, local_clusters, residual_correlogram
from .entry import Entry, reach_of, sample_of
from .faults.columns import caution, columns_for
from .faults.examination import Examination, own_weights
from .faults.features import Feature
from .faults.likelihood import PANEL_OF, Specification
from .faults.link_tests import link_test
from .faults.registry import OF_REACH
from .faults.repairs import Repair, by_reach, ranked, repairs_of
from .faults.scores import Scores
from .ranking import PLAUSIBLE_GAP
from .verdict import SAME_REACH, Evidence, from_tests, lead_of, verdict

_RIVALS_LEVEL = 0.02  # shared among the rivals; low, as false alarms add to those of the link tests


def diagnose(
    regions: Regions,
    formula: str,
    weights: WeightsLike = "queen",
    *,
    model: str = "lag",
    candidates: Iterable[WeightsLike] | None = None,
    columns: Iterable[str] | None = None,
    seed: int = 0,
    preview: bool = False,
    progress: Progress | None = None,
    cache: bool = False,
    **options: object,
) -> Diagnosis:
    """Find how and where a W is wrong, and what mends it.

    Parameters
    ----------
    regions : Regions
        A panel is pooled, unless the model is a panel's.
    formula : str
    weights : Weights, recipe text, or (matrix, ids)
        The W to judge.
    model : str
        Any of the common six, or its panel form. It is fitted by maximum likelihood.
    candidates : list, optional
        The rivals, as for `compare`. Those that are files, matrices, ``block`` or ``economic`` are
        also tried as missing links, as is every file that came `Regions.with_files`.
    columns : list of str, optional
        Those to try as borders, sizes and likenesses. By default, all that suit and that do not
        seem to be made from the outcome.
    seed : int
        For the draws behind the tests and the envelopes.
    preview : bool
        Run the link tests alone, as the dashboard does during a drag. The verdict then names the
        strongest test, with no size and no repair.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    cache : bool
        Keep the rivals' fits on ``regions``, and use those that are kept, as `compare` does.
    **options
        As for `fit`, such as a panel's ``effects``. Random effects are not supported.

    Returns
    -------
    Diagnosis

    Notes
    -----
    Each test is the score of the likelihood as W is tilted along one feature of its links, set
    against 199 refitted draws with the innovations' signs flipped. The p-values are adjusted by
    Westfall and Young's (1993) step-down. The clusters are by local Moran's I (Anselin 1995).

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> ww.diagnose(regions, "CRIME ~ INC + HOVAL", "knn(k=20)", candidates=["knn(k=4)"]).better
    'knn(k=4)'
    """
    require_regions(regions)
    seed, report = whole_number(SEED, seed, "diagnose"), reporter(progress)
    spec = Specification.checked(regions, formula, model, options, seed)
    rivals = candidates_of(regions, candidates)
    current = candidate_of(regions, weights)
    return diagnosis_of(spec, current, rivals, report, columns, preview=preview, cache=cache)


def diagnosis_of(
    spec: Specification,
    current: Candidate,
    rivals: Sequence[Candidate],
    report: Reporter,
    columns: Iterable[str] | None = None,
    *,
    preview: bool = False,
    cache: bool = False,
    known: Entries | None = None,
) -> Diagnosis:
    """Diagnose a W, given checked arguments. ``known`` holds any rivals that are fitted already."""
    spec = spec.with_files_of(w := current.build())
    fit = spec.fit(w, lambda _: report(0), preview)
    chosen, share = columns_for(fit, columns), 1.0 if preview else 0.25
    others = own_weights(spec.regions, rivals)
    found = Examination(fit, chosen, others, stage(report, 0, 0.7 * share))
    found.draw(stage(report, 0.7 * share, share))
    if preview:
        return Diagnosis(fit, from_tests(found.tests), found, chosen)
    pattern = residual_correlogram(found.scores, stage(report, 0.25, 0.3))
    entries = _rivals_fitted(spec, fit, rivals, known, cache, stage(report, 0.3, 0.6))
    repairs = repairs_of(spec, fit, found.tests, found.directions, stage(report, 0.6, 0.85))
    if entries:
        repairs = _with_best_rival(spec, found, repairs, entries, rivals, lambda _: report(0.85))
    # Only the best W and the best model can be offered, so they alone are fitted exactly.
    leading = {repair.feature.fault == "model": repair for repair in reversed(repairs)}.values()
    repairs = [each.exact(spec, lambda _: report(0.85)) for each in repairs if each in leading]

    def leaves_pattern(other: Fit) -> bool:
        def at_rest(_: float) -> None:
            report(0.9)

        return residual_correlogram(Scores(other, at_rest), at_rest).has_pattern

    evidence = Evidence(fit, found.tests, repairs, entries, _plain_loglik(spec, fit), pattern)
    judged = verdict(evidence, leaves_pattern)
    used = judged.repair.feature.names if judged.repair else ()
    if suspects := [name for name in used if name in chosen.suspects]:
        judged = judged._replace(grounds=f"{judged.grounds} {caution(suspects[0])}")
    local = local_clusters(fit, stage(report, 0.9, 1))
    report(1)
    return Diagnosis(fit, judged, found, chosen, pattern, local)


def _plain_loglik(spec: Specification, fit: Fit) -> float:
    """Give the log-likelihood with no spatial terms, on as many observations as the fit counts."""
    errors = spec.with_model("ols").fit(fit.weights, reporter(None)).estimate.residuals
    size = fit.estimate.effects.size if isinstance(fit.estimate, PanelEstimate) else fit.n
    return gaussian_loglik(float(errors @ errors), size)


def _rivals_fitted(
    spec: Specification,
    fit: Fit,
    rivals: Sequence[Candidate],
    known: Entries | None,
    cache: bool,
    report: Reporter,
) -> list[Entry]:
    """Fit the model under the rivals, and keep those whose AIC compares with the fit's."""
    model, options = spec.model, spec.options
    if spec.regions.periods and model in PANEL_OF:  # `compare` knows a pooled fit by this name
        model, options = PANEL_OF[model], {"effects": "pooled", "unbalanced": "drop"}
    others = [rival for rival in rivals if rival.name != fit.weights.recipe]
    work = ComparisonRun(
        spec.regions, spec.formula, others, [model], spec.seed, known, options=options, cache=cache
    )
    work.run(report)
    return [e for e in work.entries if e.sample == sample_of(fit) and "aic" in e.cells]


def _with_best_rival(
    spec: Specification,
    found: Examination,
    repairs: list[Repair],
    entries: Sequence[Entry],
    rivals: Sequence[Candidate],
    report: Reporter,
) -> list[Repair]:
    """Rank the best rival among the repairs, if its lead is clear and a score test bears it out."""
    fit, best = found.scores.fit, min(entries, key=lambda entry: entry.cells["aic"])
    if (gain := lead_of(best, fit)) <= PLAUSIBLE_GAP:
        return repairs
    w = next(rival for rival in rivals if rival.name == best.weights).build()
    other, fired = spec.fit(w, report), [t.feature.fault for t in found.tests if t.fires]
    feature = Feature("missing_links", best.weights, w.parsed_recipe)
    if not fired:  # a lead in AIC alone is common where variances are unequal
        change = found.directions.towards(row_standardised(other.weights.operator.matrix))
        test = link_test(feature, found.scores.along(change)[None], 1)
        if test is None or np.exp(-test.evidence[0]) * len(entries) > _RIVALS_LEVEL:
            return repairs
    repair = Repair(feature, other, gain)
    if not 1 / SAME_REACH < reach_of(other.weights) / reach_of(fit.weights) < SAME_REACH:
        repair = by_reach(repair, fit, fired)

    if repair.feature.fault in OF_REACH:  # a plain rival is preferred, unless it is far behind
        repairs = [
            each
            for each in repairs
            if each.feature.fault not in OF_REACH or each.gain > gain + PLAUSIBLE_GAP
        ]
    return ranked([*repairs, repair], fired)
