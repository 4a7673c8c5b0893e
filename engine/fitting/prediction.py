"""What a fit expects of y: where it is missing, and after a change in the regressors."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..errors import InputError
from ..formatting import choices, listing, rounded
from ..models.source import Source
from ..numerics.arrays import Floats
from ..numerics.multipliers import solved
from ..numerics.operator import Operator
from ..regions.design import columns_in, evaluate, regressors_of
from ..regions.expressions import Evaluator, holds_numbers
from ..regions.formulas import Factor, parse_formula
from ..regions.ids import id_text
from ..regions.regions import Regions

if TYPE_CHECKING:
    from .result import Fit

_OWN_COEFFICIENTS = ("regimes", "expansion", "adaptive_filter", "sur", "system")


def why_no_prediction(fit: "Fit") -> str:
    """Say why a fit cannot predict. The answer is empty if it can."""
    if fit.model.startswith(_OWN_COEFFICIENTS):
        return "There are predictions only from a model with one set of coefficients."
    return "ρ is outside its range, so the model has no mean of y." if fit.is_explosive else ""


def _changed_table(regions: Regions, changes: Any) -> pd.DataFrame:
    """Put new values, by id and column, into the data. In a panel they hold in every period."""
    table, time = regions.all_rows.copy(), regions.time_column
    if isinstance(changes, Regions):
        changes = changes.data
    if isinstance(changes, pd.Series | Mapping):
        with suppress(ValueError):  # as for plain numbers, with no ids
            changes = pd.DataFrame(changes)
    if not isinstance(changes, pd.DataFrame):
        raise InputError(
            'The changes must be a table of new values by id, or such as {"x": {"a": 1.5}}.'
        )
    changes = pd.DataFrame(changes).drop(columns=regions.data.geometry.name, errors="ignore")
    given, keys = pd.Index(map(id_text, changes.index)), table.index
    if unknown := sorted(set(given) - set(keys)):
        raise InputError(
            f"There is no region {listing(unknown)}. Index the changes by id: "
            f"{listing(regions.ids, most=4)}."
        )
    if time in changes:
        given = pd.MultiIndex.from_arrays([given, list(map(id_text, changes.pop(time)))])
        keys = pd.MultiIndex.from_arrays([keys, table[time]])
    if not given.is_unique:
        raise InputError(f"The changes repeat {listing(given[given.duplicated()].unique())}.")
    for name, values in changes.set_axis(given).reindex(keys).items():
        if name not in table:
            raise InputError(f"There is no column {name}. {choices(name, table.columns)}")
        kind = float if holds_numbers(table[name]) and holds_numbers(values) else object
        old, new = (each.astype(kind).to_numpy() for each in (table[name], values))
        table[name] = np.where(pd.isna(new), old, new)
    return table


class _Sample(NamedTuple):
    """The observations to predict, which are the fit's and those that lack only y."""

    source: Source
    is_fitted: Any


def _with_missing_outcomes(fit: "Fit") -> _Sample:
    source = fit.problem.source
    regions, factors = source.regions, parse_formula(fit.formula).factors[1:]
    if regions.periods or not fit.problem.terms:
        return _Sample(source, np.ones(len(source.used), bool))
    if absorb := fit.options.get("absorb"):
        factors += tuple(source.factors_of(str(absorb)))
    regions = regions.with_all()
    w = source.whole.restricted_to(evaluate(regions, factors).complete)
    wider = Source(regions, fit.formula, w, source.build, source.whole)
    return _Sample(wider, np.isin(w.rows, source.rows))


def _refuse_new(name: str, is_new: Any, ids: Any) -> None:
    if is_new.any():
        named = sorted(set(ids[is_new]))
        raise InputError(
            f"There is no prediction for {listing(named)}: the fit has not seen that value of "
            f"{name}, or it is undefined.",
            named,
        )


def _regressors(fit: "Fit", source: Source, table: pd.DataFrame) -> pd.DataFrame:
    """Encode X on a table, with the categories, means and spreads of the fit's data."""
    formula, own = parse_formula(fit.formula), fit.problem.source
    evaluator, values = Evaluator(table, source.regions.all_rows), dict[Factor, Any]()
    for factor in formula.factors[1:]:
        fitted, new = own.values(factor), evaluator(factor)[source.used]
        if isinstance(fitted, pd.Categorical):
            fitted = fitted.remove_unused_categories()
            codes = fitted.categories.get_indexer(np.asarray(new))
            _refuse_new(factor.label, codes < 0, source.ids_of_observations)
            values[factor] = pd.Categorical.from_codes([*fitted.codes, *codes], fitted.categories)
        else:
            _refuse_new(factor.label, ~np.isfinite(new), source.ids_of_observations)
            values[factor] = np.append(fitted, new)
    names, x = regressors_of(formula, values, len(own.used) + len(source.used))
    return pd.DataFrame(x[len(own.used) :], columns=names)


def _explained(fit: "Fit", source: Source, w: Operator, table: pd.DataFrame) -> Floats:
    """Compute Xβ + WXθ, over the terms of the formula."""
    x, values = _regressors(fit, source, table), fit.coefficients.estimate
    beta = values.reindex(x.columns, fill_value=0).to_numpy()
    lags = [f"W_{name}" for name in x.columns]
    theta = values.drop(x.columns, errors="ignore").reindex(lags, fill_value=0).to_numpy()
    if recipe := fit.options.get("durbin_weights"):
        w = source.over_periods(source.other_weights(str(recipe)))
    return x.to_numpy() @ beta + w.matrix @ (x.to_numpy() @ theta)


def _effects(fit: "Fit", sample: _Sample) -> Floats:
    """Give the rest of each mean: any fixed effects, and a dynamic panel's past."""
    problem, own = fit.problem, fit.problem.source
    y, w = problem.unweighted(problem.design.y), problem.unweighted_w
    rest = y - problem.unweighted(fit.estimate.residuals) - (fit.estimate.rho or 0) * (w.matrix @ y)
    rest -= _explained(fit, own, w, own.regions.all_rows)
    if sample.is_fitted.all() or not (absorb := fit.options.get("absorb")):
        return rest if sample.is_fitted.all() else np.zeros(len(sample.is_fitted))
    codes = sample.source.groups(str(absorb))
    found = pd.Series(rest).groupby(codes[sample.is_fitted]).mean().reindex(codes).to_numpy()
    _refuse_new(str(absorb), np.isnan(found), sample.source.ids_of_observations)
    return found


def _from_neighbours(fit: "Fit", sample: _Sample, w: Operator, means: Floats) -> Floats:
    """Predict the missing y's departures from their means, from those of the observed y."""
    values, whitening = fit.coefficients.estimate, sparse.eye_array(w.n, format="csr")
    whitening -= values.get("rho", 0) * w.matrix
    if "lambda" in values:
        recipe = fit.options.get("error_weights")
        error = sample.source.other_weights(str(recipe)).operator if recipe else w
        whitening -= values["lambda"] * (error.matrix @ whitening)
    if weights := fit.options.get("case_weights"):
        whitening = (
            sparse.diags_array(sample.source.columns(str(weights))[1][:, 0] ** 0.5) @ whitening
        )
    missing, seen = whitening[:, ~sample.is_fitted], whitening[:, sample.is_fitted]
    departures = fit.problem.unweighted(fit.problem.design.y) - means[sample.is_fitted]
    return -spsolve((missing.T @ missing).tocsc(), missing.T @ (seen @ departures))


def predictions(fit: "Fit", changes: Any, conditional: bool) -> tuple[Source, Floats]:
    """Predict y on the fit's regions and those that lack only y, and say which those are."""
    if reason := why_no_prediction(fit):
        raise InputError(reason)
    sample, rho = _with_missing_outcomes(fit), fit.estimate.rho or 0.0
    source = sample.source
    w, effects = source.over_periods(source.weights), _effects(fit, sample)

    def mean_for(table: pd.DataFrame) -> Floats:
        return solved(w, rho, _explained(fit, source, w, table) + effects)

    means = mean_for(source.regions.all_rows)
    found = means.copy() if changes is None else mean_for(_changed_table(source.regions, changes))
    if conditional and not sample.is_fitted.all():
        found[~sample.is_fitted] += _from_neighbours(fit, sample, w, means)
    return source, found


def changeable_columns(fit: "Fit") -> list[str]:
    """List the columns of numbers behind a fit's regressors."""
    if why_no_prediction(fit) or not fit.problem.terms:
        return []
    source, found = fit.problem.source, []
    for factor in parse_formula(fit.formula).factors[1:]:
        if not isinstance(source.values(factor), pd.Categorical):
            found += columns_in(source.regions, factor)
    return [name for name in dict.fromkeys(found) if holds_numbers(source.regions.table[name])]


def usual_change(fit: "Fit", column: str) -> float:
    """Suggest a change in a column: a standard deviation, rounded."""
    return rounded(float(fit.problem.source.regions.table[column].astype(float).std()), 1) or 1.0


def spread_of(fit: "Fit", column: str, id: str, amount: float, period: str) -> Floats:
    """Find how the mean of y moves over the map, if one region's value rises so much."""
    source = fit.problem.source
    table, w = source.regions.all_rows, fit.problem.unweighted_w
    changed = table.assign(**{column: table[column] + amount * (table.index == id)})
    moves = _explained(fit, source, w, changed) - _explained(fit, source, w, table)
    return source.on_map(solved(w, fit.estimate.rho or 0.0, moves), period)


def predicted_on_map(fit: "Fit", period: str) -> Floats:
    """Spread one period of `Fit.predict` over the map."""
    source, values = predictions(fit, None, True)
    return source.on_map(values, period)
