"""`diagnose`: how and where is this W wrong?"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..fitting.result import Fit
from ..models.estimate import gaussian_loglik
from ..models.space_time.effects import PanelEstimate
from ..options import SEED, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from .candidates import Candidate, candidate_of, candidates_of
from .compare import Entries
from .diagnosis import Diagnosis, local_clusters, residual_correlogram
from .entry import Entry, entry_of
from .faults.columns import caution, columns_for
from .faults.examination import Examination, own_weights
from .faults.features import Feature
from .faults.likelihood import Specification
from .faults.repairs import other_models, ranked, repairs_of
from .faults.rivals import fitted_rivals, with_best_rival
from .faults.scores import Scores
from .influence import Influence, influence_of, kept_linked
from .ranking import PLAUSIBLE_GAP
from .verdict import Evidence, from_tests, verdict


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
        also tried as missing links, as is every file that `Regions.with_files` has added.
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
    rivals = candidates_of(regions, candidates, formula, model, options, weights)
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
    entries = fitted_rivals(spec, fit, rivals, stage(report, 0.3, 0.6), cache, known)
    repairs = repairs_of(spec, fit, found.tests, found.directions, stage(report, 0.6, 0.85))
    at_rest = stage(report, 0.85, 0.85)
    # A W in common use is easier to defend than an estimated one that fits about as well.
    repairs = with_best_rival(spec, found, repairs, entries, rivals, at_rest, PLAUSIBLE_GAP)
    # Only the best W and the best model can be offered, so they alone are fitted exactly.
    leading = {repair.feature.fault == "model": repair for repair in reversed(repairs)}.values()
    repairs = [each.exact(spec, at_rest) for each in repairs if each in leading]

    def leaves_pattern(other: Fit) -> bool:
        return residual_correlogram(Scores(other, at_rest), at_rest).has_pattern

    # With nothing to mend, a model that is far ahead in AIC alone is still worth a word.
    models = [] if repairs else ranked(other_models(spec, fit, Feature("model"), at_rest), ())
    model = models[0].exact(spec, at_rest) if models else None
    plain = _plain_loglik(spec, fit)
    evidence = Evidence(fit, found.tests, repairs, entries, model, plain, pattern)
    judged = verdict(evidence, leaves_pattern)
    used = judged.repair.feature.names if judged.repair else ()
    if suspects := [name for name in used if name in chosen.suspects]:
        judged = judged._replace(grounds=f"{judged.grounds} {caution(suspects[0])}")
    influence = _influence(spec, fit, entries, rivals, at_rest)
    local = local_clusters(fit, stage(report, 0.9, 1))
    report(1)
    return Diagnosis(fit, judged, found, chosen, pattern, local, influence)


def _influence(
    spec: Specification,
    fit: Fit,
    entries: Sequence[Entry],
    rivals: Sequence[Candidate],
    report: Reporter,
) -> Influence:
    """Find which regions drive the fit, and the gap between its W and the best of the rivals."""
    own, by_name = entry_of(fit.weights.recipe, fit), {rival.name: rival for rival in rivals}

    def refit(entry: Entry, left_out: Sequence[str]) -> Fit:
        w = fit.weights if entry is own else by_name[entry.weights].build()
        return replace(spec, regions=spec.regions.without(left_out)).fit(kept_linked(w), report)

    best = sorted(entries, key=lambda entry: entry.cells["aic"])[:1]
    # A pooled panel's rivals go by another name for the same model.
    pair = [own, *(replace(each, model=own.model) for each in best)] if "aic" in own.cells else []
    return influence_of(fit, own, pair, refit, "this W")


def _plain_loglik(spec: Specification, fit: Fit) -> float:
    """Give the log-likelihood with no spatial terms, on as many observations as the fit counts."""
    errors = spec.with_model("ols").fit(fit.weights, reporter(None)).estimate.residuals
    size = fit.estimate.effects.size if isinstance(fit.estimate, PanelEstimate) else fit.n
    return gaussian_loglik(float(errors @ errors), size)
