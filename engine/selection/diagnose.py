"""`diagnose`: does this W look wrong?"""

from collections.abc import Iterable

import numpy as np

from ..diagnostics.correlogram import Correlogram, correlogram, rings_on
from ..diagnostics.local_moran import local_moran
from ..errors import InputError
from ..fitting.registry import MODELS, require_plain
from ..fitting.result import Fit
from ..models.estimate import gaussian_loglik
from ..models.refits import Refits, likely_range
from ..models.simulate import draw_outcomes, wild_errors
from ..numerics.lu.factors import can_factor
from ..options import SEED, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.design import design_for
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from .candidates import Candidate, candidate_of, candidates_of
from .compare import ComparisonRun, Entries, fit_by_likelihood
from .diagnosis import Diagnosis
from .entry import Entry, entry_of
from .verdict import Evidence, verdict

_DRAWS = 199
_NUMBERS_AT_ONCE = 5_000_000
_OTHER_MODELS = ("lag", "error", "durbin")


def diagnose(
    regions: Regions,
    formula: str,
    weights: WeightsLike = "queen",
    *,
    model: str = "lag",
    candidates: Iterable[WeightsLike] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    cache: bool = False,
) -> Diagnosis:
    """Judge a W by the pattern that it leaves in the residuals, and by its rivals.

    Parameters
    ----------
    regions : Regions
    formula : str
    weights : Weights, recipe text, or (matrix, ids)
        The W to judge.
    model : str
        Any of the common six. It is fitted by maximum likelihood.
    candidates : list, optional
        The rivals, as for `compare`.
    seed : int
        For the draws behind the envelope and the local tests.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    cache : bool
        Keep the rivals' fits on ``regions``, and use those that are kept, as `compare` does.

    Returns
    -------
    Diagnosis

    Notes
    -----
    The correlogram is Moran's I of the innovations in rings, inside an envelope from 199 wild
    bootstrap draws of the fitted model. The clusters are by local Moran's I (Anselin 1995).

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> ww.diagnose(regions, "CRIME ~ INC + HOVAL", "knn(k=20)", candidates=["knn(k=4)"]).better
    'knn(k=4)'
    """
    require_regions(regions)
    require_plain(model, "The diagnosis of W")
    seed, known = whole_number(SEED, seed, "diagnose"), Entries()
    listed = candidates_of(regions, candidates)
    rivals = ComparisonRun(regions, formula, listed, [model], seed, known, cache=cache)
    return diagnosis_of(candidate_of(regions, weights), rivals, known, reporter(progress))


def residual_correlogram(fit: Fit, report: Reporter) -> Correlogram:
    """Compute the correlogram. Each draw is refitted, since ρ soaks up some of any pattern."""
    problem, estimate, w = fit.problem, fit.estimate, fit.weights
    errors = wild_errors(estimate.innovations, _DRAWS, np.random.default_rng([fit.seed, 1]))
    stretch, parameter = likely_range(problem.w, estimate), MODELS[fit.model].parameter
    errors = draw_outcomes(problem, estimate, errors)
    errors = np.column_stack([estimate.innovations, errors])
    for some in np.array_split(errors[:, 1:], errors.size // _NUMBERS_AT_ONCE + 1, axis=1):
        report(0)
        some[:] = Refits(problem.design.solver.basis, problem.w, parameter, some).innovations(
            stretch
        )
    return correlogram(rings_on(w.space, w.rows), errors, report)


def diagnosis_of(
    current: Candidate, rivals: ComparisonRun, known: Entries, report: Reporter
) -> Diagnosis:
    """Diagnose a W against ``rivals``, a comparison of one model, which is finished here."""
    regions, formula, seed, (model,) = rivals.regions, rivals.formula, rivals.seed, rivals.models

    def fitted(candidate: Candidate, share: float) -> Fit:
        w = candidate.build()
        return fit_by_likelihood(regions, formula, w, model, seed, lambda _: report(share))

    fit = fitted(current, 0)
    if MODELS[model].parameter and not can_factor(fit.problem.w):
        raise InputError(
            "A diagnosis draws new outcomes from the fit, and this W is too wide for that on a map "
            "of this size. Use a W with fewer links, or compare it with others."
        )
    own = known.get((current, model)) or entry_of(current.name, fit)
    rivals.run(stage(report, 0, 0.6))
    other_models = [name for name in _OTHER_MODELS if name != model]
    others = ComparisonRun(
        regions, formula, [current], other_models, seed, known, cache=rivals.uses_cache
    )
    others.run(stage(report, 0.6, 0.7))

    def comparable(entries: list[Entry]) -> list[Entry]:
        return [e for e in entries if e.sample == own.sample and "aic" in e.cells]

    design = design_for(regions, parse_formula(formula), fit.weights.rows)
    pattern = residual_correlogram(fit, stage(report, 0.7, 0.8))
    evidence = Evidence(
        own,
        [entry for entry in comparable(rivals.entries) if entry.weights != own.weights],
        comparable(others.entries),
        gaussian_loglik(float(np.square(design.solver.residuals(design.y)).sum()), fit.n),
        pattern,
        regions.unit,
    )
    by_name = {candidate.name: candidate for candidate in rivals.candidates}

    def leaves_pattern(entry: Entry) -> bool:
        rival = fitted(by_name[entry.weights], 0.8)
        return residual_correlogram(rival, lambda _: report(0.8)).has_pattern

    found, rng = verdict(evidence, leaves_pattern), np.random.default_rng([seed, 2])
    local = local_moran(fit.problem.w, fit.estimate.innovations, rng, stage(report, 0.85, 1))
    report(1)
    return Diagnosis(fit, found, pattern, local)
