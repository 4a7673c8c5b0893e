"""`fit`: match data and W by id, run an estimator, and wrap its estimate."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..formatting import listing
from ..models.estimate import Estimate, Problem
from ..models.sandwich import likelihood_warnings, with_sandwich
from ..models.wild_bootstrap import with_wild_bootstrap
from ..numerics.arrays import Sparse
from ..numerics.operator import SMALL
from ..options import SEED, Option, Value, checked_options, resolve, whole_number
from ..parallel.progress import Progress, reporter
from ..regions.design import DesignMatrices, evaluate, refuse_faint_outcome
from ..regions.formulas import parse_formula, quoted
from ..regions.regions import Regions, require_regions
from ..weighting import builder
from ..weighting.tuning import Tuning, fingerprint
from ..weighting.weights import Weights
from .cautions import outcome_notes
from .posing import problem_for
from .registry import ESTIMATORS, MODELS, Estimator, estimator_for
from .result import Fit


def fit(
    regions: Regions,
    formula: str,
    weights: builder.WeightsLike = "queen",
    *,
    model: str = "lag",
    method: str | None = None,
    seed: int = 0,
    preview: bool = False,
    progress: Progress | None = None,
    **options: object,
) -> Fit:
    """Fit a spatial regression.

    Parameters
    ----------
    regions : Regions
        A panel is pooled, with W acting within each period.
    formula : str
        Such as ``"log(y) ~ x1 + x2"``.
    weights : Weights, recipe text, or (matrix, ids)
    model : str
        The common ones are ``"ols"``, ``"slx"``, ``"lag"``, ``"error"``, ``"durbin"`` and
        ``"durbin_error"``. docs/reference/models.md lists the rest, with their methods and options.
    method : str, optional
        By default the model's first, which is ``"ml"`` wherever there is a likelihood.
    seed : int
        For the draws behind the impacts' intervals, and those of a bootstrap.
    preview : bool
        Trade exactness for speed, as the dashboard does during a drag: the log-determinant and
        the traces behind the impacts are approximated. The result's ``is_preview`` and ``notes``
        say whether they were, since a small map is fitted exactly anyway.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    **options
        The estimator's own, such as ``covariance``, ``absorb``, ``dynamic`` or ``regimes``.

    Returns
    -------
    Fit
        The coefficients, impacts, tests, measures of fit and notes.

    Notes
    -----
    The models and their estimators follow Anselin (1988), *Spatial Econometrics: Methods and
    Models*. Impacts are those of LeSage and Pace (2009), *Introduction to Spatial Econometrics*.

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC + HOVAL", "queen", model="lag")
    >>> round(float(fit.coefficients.loc["rho", "estimate"]), 3)
    0.423
    >>> ww.fit(regions, "CRIME ~ INC + HOVAL", "knn(k=4)", method="iv").loglik is None
    True
    """
    require_regions(regions)
    estimator = estimator_for(model, method)
    seed = whole_number(SEED, seed, "fit")
    return run(
        regions, formula, weights, estimator, options, seed=seed, preview=preview, progress=progress
    )


def run(
    regions: Regions,
    formula: str,
    weights: builder.WeightsLike,
    estimator: Estimator,
    options: Mapping[str, object],
    *,
    seed: int = 0,
    preview: bool = False,
    progress: Progress | None = None,
    build: Callable[[str], Weights] | None = None,
) -> Fit:
    """Fit by an estimator of the registry.

    ``build`` makes any further W that an option names. By default it can read local files.
    """
    settings = checked_settings(regions, estimator, options)
    own = {o.name: settings[o.name] for o in estimator.options if o.for_estimator}
    report, model = reporter(progress), MODELS[estimator.model]
    report(0.0)
    if reason := model.why_not(len(regions.periods)):
        raise InputError(reason)
    if model.data == "cross-section" and not model.is_plain:
        _require_cross_section(regions, estimator.model)
    w, problem = problem_for(regions, formula, weights, estimator.model, build, settings)
    size = (problem.w if model.is_plain or problem.has_gaps else problem.within).n
    preview = preview and estimator.has_preview and size > SMALL
    problem = replace(problem, preview=preview, report=report, seed=seed)
    try:
        estimate = _estimate(problem, partial(resolve(estimator.function), **own))
    except InputError:
        refuse_faint_outcome(problem.design.outcome, problem.design.y)  # or W would get the blame
        raise
    report(1.0)
    notes = data_notes(
        problem.source.regions,
        formula,
        problem.source.design(formula) if problem.case_weights else problem.design,
    )
    if regions.periods and model.is_plain:
        notes += (
            f"The {len(regions.periods)} periods are pooled: one set of coefficients, and errors "
            "that are independent over time. To fit one period, choose it with --period or .at().",
        )
    is_tuned = w.tuning is not None and w.tuning.outcomes & outcome_marks(regions, formula)
    tuning = w.tuning if is_tuned else None
    if not model.has_regressors and parse_formula(formula).terms:
        notes += ("This model uses the outcome alone, so the formula's regressors are left out.",)
    result = Fit(estimator, formula, w, problem, estimate, notes, seed, tuning, settings)
    result.labels = regions.labels
    if any(settings[o.name] for o in estimator.options if o.for_tests):
        _ = result.test_outcomes  # a mistake in the tests' options is raised now, not later
    return result


def _require_cross_section(regions: Regions, model: str) -> None:
    try:
        regions.require_cross_section()
    except InputError as error:
        cure = " For all its periods, use panel_lag with spatial_error." if model == "sac" else ""
        raise InputError(f"{error}{cure}") from None


def _estimate(problem: Problem, estimator: Callable[[Problem], Estimate]) -> Estimate:
    """Run an estimator, and give it the kind of covariance that was asked for."""
    estimate, dependence = estimator(problem), problem.dependence
    if dependence is None:
        return estimate
    if estimate.equations:
        estimate = with_sandwich(problem, estimate, dependence)
    else:
        estimate = with_wild_bootstrap(problem, estimate, dependence, estimator)
    warnings = dependence.warnings + likelihood_warnings(problem, estimate, dependence)
    return replace(estimate, notes=estimate.notes + warnings)


def data_notes(regions: Regions, formula: str, design: DesignMatrices) -> tuple[str, ...]:
    """Say what a formula drops from the data, and what is doubtful about its outcome."""
    return evaluate(regions, parse_formula(formula).factors).notes + outcome_notes(design)


def checked_settings(
    regions: Regions, estimator: Estimator, options: Mapping[str, object]
) -> dict[str, Value]:
    """Check an estimator's options and add its defaults. For another's option, name its owner."""
    texts = {o.name: _as_text(regions, o, options.get(o.name)) for o in estimator.options}
    owner = f"The model {estimator.model} by {estimator.method}"
    for name in sorted(options.keys() - texts.keys()):
        if takers := [e for e in ESTIMATORS if any(o.name == name for o in e.options)]:
            own = [e.method for e in takers if e.model == estimator.model]
            kind, names = ("method", own) if own else ("model", [e.model for e in takers])
            names = list(dict.fromkeys(names))
            kind = f"{kind}s" if len(names) > 1 else kind
            raise InputError(
                f"{owner} has no option {name}. That is for the {kind} {listing(names)}."
            )
    settings = checked_options(estimator.options, {**options, **texts}, owner)
    for option in estimator.options:
        is_idle = option.needs and option.needs not in settings.items()
        if option.needs and is_idle and settings[option.name] != option.default:
            raise InputError(
                '{} has no effect unless {} is "{}".'.format(option.name, *option.needs)
            )
    return settings


def _as_text(regions: Regions, option: Option, given: Any) -> object:
    """Options are kept as plain values, so a W becomes its recipe and a list of ids JSON."""
    if isinstance(given, str | None):
        return given
    if option.column and not option.as_text and isinstance(given, list | tuple):
        return " + ".join(quoted(name) if name in regions.table else str(name) for name in given)
    if option.recipe:
        return builder.weights(regions, given).recipe
    return resolve(option.as_text)(given) if option.as_text else given


def outcome_marks(regions: Regions, formula: str) -> frozenset[str]:
    """Fingerprint the outcome in each period, to recognise a W that was fitted to it."""
    parsed = parse_formula(formula)
    outcome = np.asarray(evaluate(regions.with_gaps(), parsed.factors).values[parsed.outcome])
    return frozenset(map(fingerprint, outcome.reshape(-1, len(regions))))


def derived_weights(regions: Regions, formula: str, matrix: Sparse, kind: str) -> Weights:
    """Store a W, in map order, that was built from this outcome and so flatters its fits."""
    space = regions.space
    name = builder.kept(space, matrix, kind)
    space.tunings[name] = Tuning(outcome_marks(regions, formula), None)
    return builder.weights(regions, f'stored("{name}")')
