"""`fit`: match data and W by id, run an estimator, and wrap its estimate."""

from collections.abc import Mapping

from ..errors import InputError
from ..jobs.progress import Progress, reporter
from ..models.estimate import Problem, with_lagged_regressors
from ..numerics.operator import SMALL
from ..options import Option, checked_options, resolve
from ..regions.design import design_for, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting import building
from ..weighting.weights import empty_error
from .registry import MODELS, Estimator, estimator_for
from .result import Fit

_SEED = Option(name="seed", kind=int, default=0, label="Seed", help="For the impacts' intervals.")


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
    _SEED.checked(seed, "fit")
    return run(
        regions, formula, weights, estimator, options, seed=int(seed or 0), progress=progress
    )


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
    parsed = parse_formula(formula)
    variables = evaluate(regions, parsed.factors)
    w = building.weights(regions, weights)._restricted(variables.complete)
    if not w._operator.matrix.nnz:
        raise empty_error(w.recipe, w.notes)
    if not 1e-100 < w._operator.matrix.data.max() < 1e100:
        raise InputError(f'The weights of {w.recipe} are too near 0 to use. Use scale="row".')
    design = design_for(regions, parsed, w._rows)
    lagged = MODELS[estimator.model].lags_regressors
    terms = {
        design.names[own]: (own, len(design.names) + place if lagged else None)
        for place, own in enumerate(design.slopes)
    }
    if lagged:
        design = with_lagged_regressors(design, w._operator)
    preview = preview and estimator.has_preview and w._operator.n > SMALL
    problem = Problem(design, w._operator, terms, preview, report)
    estimate = resolve(estimator.function)(problem, **settings)
    report(1.0)
    return Fit(estimator, formula, w, problem, estimate, variables.notes, seed)
