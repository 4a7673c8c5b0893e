"""`refine`: mend a W, one fault after another, until no test fires."""

from collections.abc import Iterable

from ..fitting.result import Fit
from ..options import SEED, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from ..weighting.recipe import Recipe
from .candidates import candidate_of, candidates_of
from .faults.columns import columns_for
from .faults.examination import Examination, own_weights
from .faults.likelihood import ProfileLikelihood, Specification
from .faults.registry import OF_REACH
from .faults.repairs import repairs_of, without_idle_parts
from .faults.rivals import fitted_rivals, with_best_rival
from .ranking import PLAUSIBLE_GAP
from .refinement import Refinement, Step, no_parameters, with_intervals
from .search.search_space import smooth_parameters
from .verdict import from_tests, of_repair

_MOST_STEPS = 6
_CLOSELY = (0.05, 3e-4), 0.003
_DIGITS = 4


def refine(
    regions: Regions,
    formula: str,
    weights: WeightsLike = "queen",
    *,
    model: str = "lag",
    candidates: Iterable[WeightsLike] | None = None,
    columns: Iterable[str] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    cache: bool = False,
    **options: object,
) -> Refinement:
    """Mend a W's strongest fault, estimate all its parameters together, and test again.

    It stops when no test fires, when the model is blamed, when nothing mends what fires, or after
    six steps. It never changes the model.

    Parameters
    ----------
    regions : Regions
    formula : str
    weights : Weights, recipe text, or (matrix, ids)
        The W to start from.
    model : str
        Any that `diagnose` takes.
    candidates, columns : list, optional
        As for `diagnose`. A rival can only be the first step.
    seed : int
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    cache : bool
        As for `diagnose`.
    **options
        As for `fit`, such as a panel's ``effects``.

    Returns
    -------
    Refinement

    Notes
    -----
    The parameters' intervals are by the profile likelihood. They allow for estimating the
    parameters, but not for choosing the terms.

    Examples
    --------
    >>> regions = ww.example("hidden_faults")
    >>> sorted(ww.refine(regions, regions.formula, "queen").steps.fault)
    ['border', 'flow']
    """
    require_regions(regions)
    seed, report = whole_number(SEED, seed, "refine"), reporter(progress)
    spec = Specification.checked(regions, formula, model, options, seed)
    spec = spec.with_files_of(w := candidate_of(regions, weights).build())
    rivals = candidates_of(regions, candidates, formula, model, options, weights)
    others = own_weights(spec.regions, rivals)
    fit = start = spec.fit(w, lambda _: report(0))
    chosen, steps = columns_for(start, columns), list[Step]()
    while True:
        # How many steps there will be is not known ahead, so each takes half of what is left.
        part = stage(report, 0.8 - 0.8 / 2 ** len(steps), 0.8 - 0.4 / 2 ** len(steps))
        found = Examination(fit, chosen, others, stage(part, 0, 0.2))
        left = from_tests(found.tests)
        if len(steps) == _MOST_STEPS:
            break
        mending = stage(part, 0.2, 0.5)
        repairs = repairs_of(spec, fit, found.tests, found.directions, mending, bool(steps))
        # The rivals differ in reach and have no terms, so they can help only at the start.
        if not steps and (not repairs or repairs[0].feature.fault in OF_REACH):
            entries = fitted_rivals(spec, fit, rivals, stage(part, 0.5, 0.8), cache)
            at_rest = stage(part, 0.8, 0.8)
            repairs = with_best_rival(
                spec, found, repairs, entries, rivals, at_rest, -PLAUSIBLE_GAP
            )
        if not repairs:
            break
        if repairs[0].feature.fault == "model":
            left = of_repair(fit, found.tests, repairs[0].exact(spec, stage(part, 1, 1)))
            break
        fit = _all_together(spec, repairs[0].fit, stage(part, 0.8, 1))
        steps.append(Step(repairs[0], found.tests, fit))
    parameters = no_parameters()
    if steps:
        fit, parameters = with_intervals(spec, fit, stage(report, 0.8, 1))
    report(1)
    return Refinement(start, steps, fit, parameters, left, found.notes)


def _all_together(spec: Specification, fit: Fit, report: Reporter) -> Fit:
    """Estimate all the smooth parameters of a fit's W at once, and fit exactly there."""
    recipe: Recipe = fit.weights.parsed_recipe
    if free := smooth_parameters(recipe).values():
        profile = ProfileLikelihood(spec, fit, recipe, free, report)
        recipe = profile.space.recipe(profile.space.point(profile.maximum(*_CLOSELY), _DIGITS))
        recipe = without_idle_parts(recipe, [each.path for each in free])
    # A W with no parameter left was still chosen by the data, and one from y cannot be counted.
    count = None if fit.weight_parameters is None else max(len(smooth_parameters(recipe)), 1)
    return spec.fit(spec.tuned(recipe, count), lambda _: report(1))
