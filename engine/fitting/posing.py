"""From data, a formula, a W and a model's options to the problem that an estimator is given."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..formatting import Note, counted, listing
from ..models.dependence import dependence_of
from ..models.estimate import CaseWeights, Problem, problem_of
from ..models.source import Source
from ..models.space_time.dynamic import TIME_LAGS
from ..models.within import absorbing
from ..numerics.groups import Groups
from ..numerics.least_squares import LeastSquares
from ..regions.design import DesignMatrices, checked_design, design_for, evaluate, in_every_period
from ..regions.formulas import Formula, parse_formula
from ..regions.panel import skipped_periods
from ..regions.regions import Regions
from ..weighting import builder
from ..weighting.weights import Weights, empty_error
from .model_options import OF_COVARIANCE
from .registry import MODELS

Settings = Mapping[str, Any]
_FEWEST_DYNAMIC = 4
_SMALL_GROUPS = 10  # regions in each, on average


def sample_for(regions: Regions, settings: Settings) -> Regions:
    """Give the regions as a model sees them: without the first period, or with a panel's gaps."""
    if settings.get("dynamic"):
        if len(regions.periods) < _FEWEST_DYNAMIC:
            raise InputError(
                f"A dynamic panel needs at least {_FEWEST_DYNAMIC} periods, and these data have "
                f"{len(regions.periods)}."
            )
        if skipped := skipped_periods(regions.periods):
            raise InputError(
                f"A dynamic panel needs even steps in time, and this skips {listing(skipped)}."
            )
        return regions.after_first_period()
    return regions.with_gaps() if settings.get("unbalanced") == "keep" else regions


def _first_period_notes(regions: Regions, formula: Formula, settings: Settings) -> tuple[Note, ...]:
    """Name the regions that lack y in the first period alone, or refuse them."""
    gaps = evaluate(regions, [formula.outcome]).gaps
    if not (
        lacking := sorted(
            set(regions.space.ids[gaps[0] & ~gaps[1:].any(axis=0)]) - set(regions.left_out)
        )
    ):
        return ()
    count = counted(len(lacking), "region")
    cause = f"{formula.outcome.label} is missing in {regions.periods[0]} for {listing(lacking)}"
    if settings["unbalanced"] != "drop":
        raise InputError(
            f"The panel is unbalanced: {cause}, and a dynamic panel starts from it. Fill the gaps, "
            f"or set unbalanced to “drop” to leave out {count}.",
            lacking,
        )
    return (Note(f"Dropped {count}, as {cause}.", lacking),)


def _with_time_lags(
    design: DesignMatrices, regions: Regions, formula: Formula, w: Weights
) -> DesignMatrices:
    outcome = np.asarray(evaluate(regions, [formula.outcome]).values[formula.outcome])
    y = outcome[in_every_period(regions, w.rows)].reshape(-1, len(w.rows))
    lags = np.column_stack([y[:-1].ravel(), (w.operator.matrix @ y[:-1].T).T.ravel()])
    names, x = (*TIME_LAGS, *design.names), np.hstack([lags, design.x])
    return checked_design(design.outcome, y[1:].ravel(), names, x)


def _weighted(problem: Problem, case_weights: str) -> Problem:
    """Scale each row by the root of its weight. The W that does the same work is similar to W."""
    names, columns = problem.source.columns(case_weights)
    if len(names) > 1 or "[T." in names[0]:
        raise InputError(f"case_weights takes one column of numbers, and {case_weights} is not.")
    if (bad := ~(columns[:, 0] > 0)).any():
        ids = sorted(set(problem.source.ids_of_observations[bad]))
        raise InputError(
            f"A case weight must be above 0, and {names[0]} is not in {listing(ids)}. "
            "Correct those values, or leave the regions out.",
            ids,
        )
    design, weights = problem.design, CaseWeights(np.sqrt(columns[:, 0]), problem.w)
    x = weights.scaled(design.x)
    design = replace(design, y=weights.scaled(design.y), x=x, solver=LeastSquares(x))
    remark = (
        f"The variance of each error is σ² over {names[0]}. The tests and the innovations are of "
        "the weighted data, and the impacts are plain means over the regions."
    )
    w, remarks = weights.similar(problem.w), (*problem.remarks, remark)
    return replace(problem, design=design, w=w, case_weights=weights, remarks=remarks)


def _with_groups(problem: Problem, absorb: str, has_parameter: bool) -> Problem:
    scales = problem.case_weights.roots if problem.case_weights else None
    groups = Groups(problem.source.groups(absorb), f"effects of {absorb}", scales)
    remark = (
        f"The {counted(groups.count, 'effect')} of {absorb} are absorbed, and count in the AIC."
    )
    if has_parameter and problem.w.n < _SMALL_GROUPS * groups.count:
        remark += (
            " Their groups are so small that maximum likelihood puts the spatial parameter and σ² "
            "too low, as it would with dummies."
        )
    return absorbing(replace(problem, remarks=(*problem.remarks, remark)), groups)


def _usable(w: Weights) -> Weights:
    if not w.operator.matrix.nnz:
        raise empty_error(w.recipe, w.notes)
    if not 1e-100 < w.operator.matrix.data.max() < 1e100:
        raise InputError(f'The weights of {w.recipe} are too near 0 to use. Use scale="row".')
    return w


def problem_for(
    regions: Regions,
    formula: str,
    weights: builder.WeightsLike,
    model: str,
    build: Callable[[str], Weights] | None = None,
    settings: Settings = MappingProxyType({}),
) -> tuple[Weights, Problem]:
    """Build W and the design matrices, on the regions that both cover.

    ``settings`` are an estimator's checked options. ``build`` makes any further W that they name.
    """
    parsed, sample, entry = parse_formula(formula), sample_for(regions, settings), MODELS[model]
    complete, notes = evaluate(sample, parsed.factors).complete, tuple[Note, ...]()
    if settings.get("dynamic"):
        notes = _first_period_notes(regions, parsed, settings)
        complete = complete & evaluate(regions, [parsed.outcome]).complete
    whole = builder.weights(regions, weights)
    w = _usable(whole.restricted_to(complete))
    if not entry.has_regressors:
        parsed = replace(parsed, terms=(), has_intercept=True)
    design = design_for(sample, parsed, w.rows)
    links = w.operator.matrix.nnz * len(sample.periods)
    limits.LINKS.check(links, "Over all the periods, this W has", "Shorten its reach")
    source = Source(sample, formula, w, build or partial(builder.weights, regions), whole)
    terms = [design.names[j] for j in design.slopes]
    if settings.get("dynamic"):
        design = _with_time_lags(design, regions, parsed, w)
    durbin, own = settings.get("durbin"), settings.get("durbin_weights")
    problem = problem_of(
        design,
        source.over_periods(w),
        entry.lags_regressors,
        source,
        regressors=terms,
        durbin=source.names_of(durbin, "durbin") if durbin else None,
        durbin_weights=source.other_weights(own) if own else None,
    )
    if notes:
        problem = replace(problem, remarks=(*notes, *problem.remarks))
    if case_weights := settings.get("case_weights"):
        problem = _weighted(problem, case_weights)
    if absorb := settings.get("absorb"):
        problem = _with_groups(problem, absorb, bool(entry.parameter))
    chosen = {name: settings[name] for name in ("covariance", *OF_COVARIANCE) if name in settings}
    if dependence := dependence_of(source, **chosen):
        problem = replace(problem, dependence=dependence)
    return w, problem
