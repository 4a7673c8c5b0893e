"""`fit`: match data and W by id, run an estimator, and wrap its estimate."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..jobs.progress import Progress, reporter
from ..models.estimate import Problem, with_lagged_regressors
from ..numerics.operator import SMALL
from ..options import SEED, checked_options, resolve, whole_number
from ..regions.design import design_for, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting import building
from ..weighting.tuning import fingerprint
from ..weighting.weights import Weights, empty_error
from .registry import MODELS, Estimator, estimator_for
from .result import Fit


def fit(
    regions: Regions,
    formula: str,
    weights: building.WeightsLike = "queen",
    *,
    model: str = "lag",
    method: str = "ml",
    seed: int = 0,
    progress: Progress | None = None,
    **options: object,
) -> Fit:
    """Fit a spatial regression.

    Parameters
    ----------
    regions : Regions
    formula : str
        Such as ``"log(y) ~ x1 + x2"``.
    weights : Weights, recipe text, or (matrix, ids)
    model : {"ols", "slx", "lag", "error", "durbin", "durbin_error"}
    method : {"ml", "iv", "ols"}
        ``"iv"`` is for ``lag`` and ``durbin``. ``"ols"`` on ``lag`` is biased, and is for teaching.
    seed : int
        For the draws behind the impacts' intervals.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    **options
        The estimator's own: ``instruments``, the highest power of W among those of ``"iv"``.
    """
    require_regions(regions)
    estimator = estimator_for(model, method)
    seed = whole_number(SEED, seed, "fit")
    return run(regions, formula, weights, estimator, options, seed=seed, progress=progress)


def run(
    regions: Regions,
    formula: str,
    weights: building.WeightsLike,
    estimator: Estimator,
    options: Mapping[str, object],
    *,
    seed: int = 0,
    preview: bool = False,
    progress: Progress | None = None,
) -> Fit:
    owner = f"the model {estimator.model} by {estimator.method}"
    settings = checked_options(estimator.options, options, owner.capitalize())
    report = reporter(progress)
    report(0.0)
    w, problem = problem_for(regions, formula, weights, estimator.model)
    preview = preview and estimator.has_preview and w._operator.n > SMALL
    problem = replace(problem, preview=preview, report=report)
    estimate = resolve(estimator.function)(problem, **settings)
    report(1.0)
    notes = evaluate(regions, parse_formula(formula).factors).notes
    is_tuned = w._tuning is not None and w._tuning.outcome == outcome_mark(regions, formula)
    return Fit(
        estimator, formula, w, problem, estimate, notes, seed, w._tuning if is_tuned else None
    )


def problem_for(
    regions: Regions, formula: str, weights: building.WeightsLike, model: str
) -> tuple[Weights, Problem]:
    """W and the data, on the regions that both cover."""
    parsed = parse_formula(formula)
    complete = evaluate(regions, parsed.factors).complete
    w = building.weights(regions, weights)._restricted(complete)
    if not w._operator.matrix.nnz:
        raise empty_error(w.recipe, w.notes)
    if not 1e-100 < w._operator.matrix.data.max() < 1e100:
        raise InputError(f'The weights of {w.recipe} are too near 0 to use. Use scale="row".')
    design = design_for(regions, parsed, w._rows)
    lagged = MODELS[model].lags_regressors
    terms = {
        design.names[own]: (own, len(design.names) + place if lagged else None)
        for place, own in enumerate(design.slopes)
    }
    if lagged:
        design = with_lagged_regressors(design, w._operator)
    return w, Problem(design, w._operator, terms, False, reporter(None))


def outcome_mark(regions: Regions, formula: str) -> str:
    parsed = parse_formula(formula)
    return fingerprint(np.asarray(evaluate(regions, parsed.factors).values[parsed.outcome]))
