"""One row of a comparison. It keeps a fit's numbers and lets go of its W, which may be large."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..fitting.cautions import has_islands_that_matter, row_sum_notes
from ..fitting.registry import MODELS, PANEL_OF
from ..fitting.result import Fit
from ..fitting.summary import FitSummary, summary_of
from ..models.dependence import Dependence
from ..models.impacts import KINDS
from ..models.linearised import Linearised, deviance_changes, error_variance
from ..models.marginal import Readings, readings_of
from ..models.space_time.dynamic import DynamicEstimate, all_impacts
from ..models.space_time.effects import PanelEstimate
from ..numerics.arrays import Floats, row_of_entries
from ..regions.design import design_for
from ..regions.formulas import parse_formula
from ..weighting.summary import effective_neighbours
from ..weighting.weights import Weights
from . import marginal_likelihood, symbolic_entropy
from .candidates import group_of
from .j_test import JTestModel, j_test_model, why_no_j_test

LEVELS = (0.00025, 0.001, *(step / 200 for step in range(1, 200)), 0.999, 0.99975)
"""The quantiles at which each impact's distribution is kept, for averaging over Ws."""
_SAMPLED_LINKS = 100_000
_ENDS = [0, 1 + LEVELS.index(0.025), 1 + LEVELS.index(0.975)]
_NOT_LINEARISED = (
    "In this model, the intervals that are averaged do not allow for unequal variances, and the "
    "influence of a region is known for the ranking alone."
)
_RANKING_ALONE = "In this model, the influence of a region is known for the ranking alone."
_APPROXIMATE = "This row is a preview, so its numbers are approximate."
_PREVIEW = (
    "On a map this large, a W that fits far worse than the best gets only a preview, so its "
    "numbers are approximate. For exact ones, fit it alone."
)
_BY_INSTRUMENTS = "2SLS has no likelihood, so these Ws are not ranked, and all count as plausible."


@dataclass(frozen=True, eq=False)
class Entry:
    """The numbers of one fit. If it failed, only the names and the ``reason`` are set."""

    weights: str
    model: str
    reason: str = ""
    family: str = ""
    sample: bytes = b""
    """A digest that is equal for fits on the same regions."""
    cells: dict[str, float] = field(default_factory=dict)
    estimates: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """By term and kind ("coefficient", or that of an impact): the value and its interval."""
    quantiles: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """Those of each impact. Like its ``std_errors``, they are widened for unequal variances."""
    std_errors: dict[tuple[str, str], float] = field(default_factory=dict)
    readings: Readings = field(default_factory=lambda: Readings({}, {}))
    marginals: marginal_likelihood.Marginals = field(
        default=marginal_likelihood.Marginals(np.nan, np.nan)
    )
    wy: Floats | None = None
    """The lag of y less its mean, so that unequal row sums do not bring in its zero."""
    j_test_model: JTestModel | None = None
    warnings: tuple[str, ...] = ()
    lag_count: int = 0
    """The number of columns of WX. Which are collinear, and so left out, depends on W."""
    remarks: tuple[str, ...] = ()
    scale: str = ""
    has_islands: bool = False
    """Whether islands make the fit depend on the zero of y."""
    is_within: bool = False
    """Whether its likelihood is that of the data less their fixed effects."""
    errors: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """The innovations by period and region, over the standard deviation of y."""
    variance: float = np.nan
    """That of ``errors``."""
    deviances: Floats = field(default_factory=lambda: np.empty(0))
    """How −2·loglik changes as each region is left out."""
    dependence: Dependence | None = None
    """What the standard errors allow for, with its clusters laid out as ``errors``."""
    has_likelihood: bool = True
    summary: FitSummary | None = None
    is_preview: bool = False


def reach_of(w: Weights) -> float:
    """Measure a typical link: the geometric mean by weight, which a faint tail sways little.

    With no map it is the root of the effective number of neighbours, which grows as a radius does.
    """
    if not w.space.has_map:
        return float(np.sqrt(effective_neighbours(w.operator).mean()))
    nearby, stride = w.space.nearby, w.operator.matrix.nnz // _SAMPLED_LINKS + 1
    sample = w.operator.matrix[::stride]
    lengths = nearby.between(w.rows[::stride][row_of_entries(sample)], w.rows[sample.indices])
    logs = np.log(np.maximum(lengths, nearby.spacing / 10))
    return float(np.exp(logs @ sample.data / (sample.data.sum() or 1)))


def _is_common(fit: Fit) -> bool:
    """Say whether a fit is of a common model by its likelihood, with no absorbed effects."""
    is_plain = MODELS[fit.model].is_plain
    return is_plain and fit.loglik is not None and not fit.problem.design.solver.effects


def _entropies(fit: Fit) -> dict[str, float]:
    problem, w = fit.problem, fit.weights
    if not problem.terms or problem.periods or not _is_common(fit) or problem.case_weights:
        return {}
    if not w.space.has_map:  # the symbols are made of each region's nearest
        return {}
    design = design_for(problem.source.regions, parse_formula(fit.formula), w.rows)
    neighbours = symbolic_entropy.symbol_neighbours(w.space, w.rows)
    found = symbolic_entropy.entropies(design, problem.w.matrix @ problem.regressors, neighbours)
    return dict(zip(("entropy", "entropy_reversed", "entropy_published"), found, strict=True))


def information_criteria(fit: Fit) -> dict[str, float]:
    """Compute the information criteria, on the observations that fixed effects leave."""
    assert fit.loglik is not None
    loglik, effects = fit.estimate.within_loglik or (fit.loglik, 0)
    found, n = {"loglik": loglik}, fit.n - effects
    for name, penalty in (("aic", 2), ("bic", np.log(n)), ("hannan_quinn", 2 * np.log(np.log(n)))):
        if (value := fit.information_criterion(penalty)) is not None:
            found[name] = value + 2 * (fit.loglik - loglik) - penalty * effects
    return found


def sample_of(fit: Fit) -> bytes:
    """Make a digest that is equal for fits on the same regions."""
    return hashlib.sha256(fit.weights.rows.tobytes()).digest()


def linearised(fit: Fit) -> Linearised | None:
    """Linearise a fit of a common model, or of its panel form without random effects."""
    problem, estimate = fit.problem, fit.estimate
    is_random = isinstance(estimate, PanelEstimate) and estimate.omega is not None
    has_more = isinstance(estimate, DynamicEstimate) or len(estimate.spatial) > 1
    if is_random or has_more or problem.has_gaps or problem.case_weights or fit.loglik is None:
        return None
    if fit.model not in (*PANEL_OF, *PANEL_OF.values()):
        return None
    return Linearised(fit.problem, fit.estimate, MODELS[fit.model].parameter)


def is_rescaled(fit: Fit) -> bool:
    return fit.weights.parsed_recipe["scale"] == "row"


def _by_region(fit: Fit, linear: Linearised | None) -> dict[str, Any]:
    """Keep what calibration and influence need, in single precision, as a map may be large."""
    problem, dependence = fit.problem, fit.problem.dependence
    errors, spread = problem.source.by_period(fit.estimate.innovations), problem.design.y.std()
    if linear:
        deviances = linear.left_out(is_rescaled(fit)).deviance
    else:
        deviances = deviance_changes(fit.estimate, -np.square(errors).sum(axis=0))
    return {
        "errors": (errors / spread).astype(np.float32),
        "variance": error_variance(fit.estimate) / spread**2,
        "deviances": deviances.astype(np.float32),
        "dependence": dependence and dependence.on_grid(problem.source),
    }


def _remarks(fit: Fit, linear: Linearised | None) -> tuple[str, ...]:
    remarks = fit.problem.remarks + row_sum_notes(fit.problem, fit.estimate)
    if fit.is_preview:
        remarks += (_PREVIEW,)
    if fit.loglik is None:
        return (*remarks, _BY_INSTRUMENTS)
    return (
        remarks
        if linear
        else (*remarks, _RANKING_ALONE if fit.estimate.robust else _NOT_LINEARISED)
    )


def entry_of(name: str, fit: Fit) -> Entry:
    problem, estimate, is_plain = fit.problem, fit.overall.estimate, _is_common(fit)
    coefficients = dict(
        zip(estimate.names, fit.overall.coefficient_array[:, [0, 3, 4]], strict=True)
    )
    scores = marginal_likelihood.cross_validation(fit) if is_plain else (None, None)
    found, linear = all_impacts(problem, estimate, fit.seed, LEVELS), linearised(fit)
    keys = [(term, kind) for term in found.names for kind in KINDS]
    values = found.values.reshape(len(keys), 1 + len(LEVELS))
    widths: Floats = np.ones((len(keys), 2))
    if linear and not estimate.robust:
        widths = linear.widening(found.gradients).reshape(-1, 2)
    quantiles = values[:, :1] + widths[:, 1:] * (values[:, 1:] - values[:, :1])
    spreads = dict(zip(keys, values, strict=True))
    figures: dict[str, Any] = {
        "n": fit.n,
        "neighbours": effective_neighbours(problem.within).mean(),
        "reach": reach_of(fit.weights),
        **{name: coefficients[name][0] for name in ("rho", "lambda") if name in coefficients},
        **{f"{term}_{kind}": values[0] for (term, kind), values in spreads.items()},
        **({} if fit.loglik is None else information_criteria(fit)),
        **dict(zip(("cv_rmse", "cv_score"), scores, strict=True)),
        **_entropies(fit),
        **{f"{test.name}_p": test.p_value for test in fit.valid_tests},
    }
    has_j_test = is_plain and not why_no_j_test(fit.model, len(problem.terms))
    return Entry(
        name,
        fit.model,
        family=group_of(fit.weights.parsed_recipe),
        sample=sample_of(fit),
        cells={name: float(value) for name, value in figures.items() if value is not None},
        estimates={(term, "coefficient"): values for term, values in coefficients.items()}
        | {key: values[_ENDS] for key, values in spreads.items()},
        quantiles=dict(zip(keys, quantiles, strict=True)),
        std_errors=dict(zip(keys, widths[:, 0] * found.std_errors.ravel(), strict=True)),
        readings=readings_of(problem, estimate, found.names),
        marginals=marginal_likelihood.marginals(fit) if is_plain else Entry.marginals,
        wy=problem.w.matrix @ (problem.design.y - problem.design.y.mean()),
        j_test_model=j_test_model(fit) if has_j_test else None,
        has_likelihood=fit.loglik is not None,
        summary=summary_of(fit, found),
        is_preview=fit.is_preview,
        warnings=(*fit.warnings, _APPROXIMATE) if fit.is_preview else fit.warnings,
        lag_count=problem.lag_count,
        remarks=_remarks(fit, linear),
        scale=str(fit.weights.parsed_recipe["scale"]),
        has_islands=has_islands_that_matter(fit.weights, fit.estimate),
        is_within=fit.estimate.within_loglik is not None,
        **_by_region(fit, linear),
    )
