"""From a formula and regions to the arrays y and X, in map order."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from formulaic.formula import SimpleFormula
from formulaic.parser import types

from .. import limits
from ..errors import InputError
from ..formatting import Note, counted, listing
from ..numerics.arrays import Floats, Ints, Mask
from ..numerics.least_squares import LeastSquares
from .expressions import Evaluator
from .formulas import Factor, Formula
from .regions import Regions

INTERCEPT = "Intercept"
_LARGEST = 1e100  # squares and their products must stay finite
_ROUNDING, _FAINT = 1e-15, 1e-7  # as shares of the size of y
_MANY_LEVELS = 200
_SLOW_TO_FACTOR = 1e10  # rows times the square of the columns, which takes about a second


@dataclass(frozen=True, eq=False)
class Variables:
    """The factors of a formula in every region, and the regions where none is missing."""

    values: dict[Factor, Floats | pd.Categorical]
    complete: Mask
    notes: tuple[str, ...]
    gaps: Mask
    """Where a value is missing, by period and then region."""


@dataclass(frozen=True, eq=False)
class DesignMatrices:
    """An outcome and regressors of full rank."""

    outcome: str
    y: Floats
    names: tuple[str, ...]
    x: Floats
    solver: LeastSquares

    @property
    def slopes(self) -> list[int]:
        """The positions of all regressors but the constant."""
        return [j for j, name in enumerate(self.names) if name != INTERCEPT]


def evaluate(regions: Regions, factors: Sequence[Factor], is_formula: bool = True) -> Variables:
    """Evaluate factors in map order, period after period. A complete region has no gap in any.

    The notes on a formula's factors also advise on those with very many levels.
    """

    def compute() -> Variables:
        # Only the columns that are read get sorted, as a table may have thousands.
        evaluator = Evaluator(regions.plain_data, hidden=regions.data.active_geometry_name)
        order = in_every_period(regions, regions.space.order)
        values = {factor: evaluator(factor)[order] for factor in factors}
        blanks = {name: blank[order] for name, blank in evaluator.blanks.items() if blank.any()}
        ids, missing = regions.space.ids, np.zeros((len(regions.periods) or 1, len(regions)), bool)
        for blank in blanks.values():
            missing |= blank.reshape(missing.shape)
        complete = ~(missing.all(axis=0) if regions.keeps_gaps else missing.any(axis=0))
        columns_by_gap: dict[tuple[str, ...], list[str]] = {}
        for column, blank in blanks.items():
            if (lost := blank.reshape(missing.shape).any(axis=0) & ~complete).any():
                columns_by_gap.setdefault(tuple(sorted(ids[lost])), []).append(column)
        gaps = [f"{listing(names)} in {listing(gap)}" for gap, names in columns_by_gap.items()]
        if not complete.any():
            raise InputError(f"No region has every value. Missing: {'; '.join(gaps)}.")
        notes = []
        if gaps:
            dropped = counted(int((~complete).sum()), "region")
            text = f"Dropped {dropped} with a missing value: {'; '.join(gaps)}."
            notes.append(Note(text, ids[~complete]))
        if left_out := regions.left_out:
            complete &= ~pd.Index(ids).isin(left_out)
            count = counted(len(left_out), "region")
            notes.append(Note(f"Left out {count} by choice: {listing(left_out)}.", left_out))
            if not complete.any():
                raise InputError("Every region that has all its values is left out.")
        if (skipped := missing & complete).any():
            notes.append(_gaps_note(regions, skipped))
        used = np.flatnonzero(complete & ~missing)
        for factor, value in values.items():
            if (bad := _is_undefined(value)[used]).any():
                raise _undefined(factor, sorted(set(ids[used[bad] % len(ids)])))
        advice = _advice_to_absorb(values) if is_formula else ()
        return Variables(values, complete, (*notes, *evaluator.notes, *advice), missing)

    result: Variables = regions.cache.get(("variables", is_formula, *factors), compute)
    return result


def _many_levels(values: Mapping[Factor, Floats | pd.Categorical]) -> dict[Factor, int]:
    return {
        factor: len(value.categories)
        for factor, value in values.items()
        if isinstance(value, pd.Categorical) and len(value.categories) >= _MANY_LEVELS
    }


def _advice_to_absorb(values: Mapping[Factor, Floats | pd.Categorical]) -> Iterator[str]:
    for factor, count in _many_levels(values).items():
        column = re.sub(r"^C\((\w+)\)$", r"\1", factor.text)
        yield (
            f"{factor.label} has {count:,} levels, and a column for each is slow. If they only "
            "need an effect each, take it out of the formula and absorb it, "
            f'as fit does with absorb="{column}".'
        )


def factors_to_absorb(regions: Regions, formula: Formula) -> dict[str, int]:
    """Count the levels of each factor that has so many that absorbing it would be far quicker."""
    found = _many_levels(evaluate(regions, formula.factors).values)
    return {factor.label: count for factor, count in found.items()}


def columns_in(regions: Regions, factor: Factor) -> list[str]:
    """List the data's columns that a factor reads."""
    known: dict[Factor, list[str]] = regions.cache.get("columns", dict)
    if factor not in known:
        (evaluator := Evaluator(regions.all_rows))(factor)
        known[factor] = list(evaluator.blanks)
    return known[factor]


def named_gaps(regions: Regions, gaps: Mask) -> tuple[str, list[str]]:
    """List a panel's gaps, which run by period and then region, and give the regions' ids."""
    periods, rows = np.nonzero(gaps)
    pairs = sorted(zip(regions.space.ids[rows], periods, strict=True))
    words = listing(f"{id} in {regions.periods[period]}" for id, period in pairs)
    return words, sorted({id for id, _ in pairs})


def _gaps_note(regions: Regions, gaps: Mask) -> Note:
    words, ids = named_gaps(regions, gaps)
    return Note(
        f"The panel is unbalanced: a row or a value is missing for {words}. In each period, W is "
        "cut to the regions that have data, and scaled again.",
        ids,
    )


def observations(regions: Regions, formula: Formula, rows: Ints) -> Ints:
    """Find the places at which some rows of the map have all the values of a formula."""
    used = in_every_period(regions, rows)
    if not regions.keeps_gaps:
        return used
    return used[~evaluate(regions, formula.factors).gaps.ravel()[used]]


def in_every_period(regions: Regions, rows: Ints) -> Ints:
    """Find the places of some rows of the map among the values of all periods."""
    return (len(regions) * np.arange(len(regions.periods) or 1)[:, None] + rows).ravel()


def _is_undefined(values: Floats | pd.Categorical) -> Mask:
    return values.codes < 0 if isinstance(values, pd.Categorical) else ~(np.abs(values) < _LARGEST)


def _undefined(factor: Factor, ids: list[str]) -> InputError:
    # Dropping these rows would select the sample on its values, so the choice is the user's.
    cure = "Correct those values, or change the term."
    if "log" in factor.text and not factor.is_column:
        cure = "A log needs values above zero: leave it out, or use log1p() or arcsinh()."
    return InputError(
        f"{factor.label} is undefined or infinite in {counted(len(ids), 'region')}: "
        f"{listing(ids)}. {cure}",
        ids,
    )


def design_for(regions: Regions, formula: Formula, rows: Ints) -> DesignMatrices:
    """Build the design on some ``rows`` of the map, factored once and kept for later fits."""

    def compute() -> DesignMatrices:
        used = observations(regions, formula, rows)
        values = {f: v[used] for f, v in evaluate(regions, formula.factors).values.items()}
        y = values.pop(formula.outcome)
        if isinstance(y, pd.Categorical):
            raise InputError(f"The outcome {formula.outcome.label} must be a number, not text.")
        return checked_design(formula.outcome.label, y, *regressors_of(formula, values, len(used)))

    result: DesignMatrices = regions.cache.get(("design", formula, rows.tobytes()), compute)
    return result


def regressors_of(
    formula: Formula, values: dict[Factor, Floats | pd.Categorical], n: int
) -> tuple[list[str], Floats]:
    """Encode the factors' values as named columns."""
    levels = {}
    for factor, value in values.items():
        if isinstance(value, pd.Categorical):
            values[factor] = used = value.remove_unused_categories()
            levels[factor] = float(len(used.categories))
            if levels[factor] < 2:
                raise _constant(factor.label)
    width = sum(math.prod(levels.get(f, 1.0) for f in term) for term in formula.terms)
    limits.COLUMNS.check(width, "The formula expands to", "Use fewer categories, absorb them")
    if n * width**2 > _SLOW_TO_FACTOR:  # a note would come only after the wait
        for advice in _advice_to_absorb(values):
            warnings.warn(advice, stacklevel=1)
    if not levels:  # nothing to encode, and the plain products are much quicker
        columns = {INTERCEPT: np.ones(n)} if formula.has_intercept else {}
        names = [*columns, *(":".join(f.label for f in term) for term in formula.terms)]
        products = (reduce(np.multiply, (values[f] for f in term)) for term in formula.terms)
        return names, np.column_stack([*columns.values(), *products])
    constant = types.Term([types.Factor("1", eval_method="literal")])
    terms = [constant] if formula.has_intercept else []
    for term in formula.terms:
        terms.append(types.Term([types.Factor(f.label, eval_method="lookup") for f in term]))
    table = pd.DataFrame({factor.label: value for factor, value in values.items()})
    matrix = SimpleFormula(terms).get_model_matrix(table, output="numpy", context={})
    return list(matrix.model_spec.column_names), np.array(matrix, dtype=float)


def _constant(name: str) -> InputError:
    return InputError(f"{name} is constant, so its effect cannot be estimated. Remove it.")


def _is_constant(values: Floats) -> bool:
    low, high = values.min(), values.max()
    return bool(high - low <= 1e-12 * max(-low, high))


def refuse_faint_outcome(outcome: str, y: Floats) -> None:
    """Raise an `InputError` if y varies, but so little beside its level that rounding hides it."""
    if _ROUNDING * np.abs(y).max() < np.ptp(y) < _FAINT * np.abs(y).max():
        raise InputError(
            f"The outcome {outcome} varies by only {np.ptp(y):.2g} around {y.mean():.3g}, so "
            "rounding hides its pattern. Subtract its level, as center() does."
        )


def checked_design(outcome: str, y: Floats, names: Sequence[str], x: Floats) -> DesignMatrices:
    n, k = x.shape
    if n < k + 3:  # room for ρ, σ² and one residual
        raise InputError(
            f"Too few regions: {n} cannot support {counted(k, 'coefficient')}, which need at "
            f"least {k + 3}. Use fewer regressors."
        )
    if clash := [name for name in names if name in ("rho", "lambda") or names.count(name) > 1]:
        raise InputError(
            f"{clash[0]} is also the name of a coefficient that the model adds. "
            f"Write I({clash[0]}) for the column, or rename it."
        )
    if _is_constant(y):
        refuse_faint_outcome(outcome, y)
        raise InputError(f"The outcome {outcome} is constant, so there is nothing to explain.")
    solver = LeastSquares(x)
    if dependency := solver.dependency():
        column, earlier = dependency
        if _is_constant(x[:, column]):
            raise _constant(names[column])
        raise InputError(
            f"{names[column]} is collinear with {listing(names[j] for j in earlier)}, "
            "so their effects cannot be told apart. Remove one of them."
        )
    errors, centred = solver.residuals(y), y - y.sum() / n
    if errors @ errors <= 1e-20 * (centred @ centred):
        raise InputError(
            f"The regressors give {outcome} exactly, so there is no error to model. "
            "Remove the one that repeats the outcome."
        )
    return DesignMatrices(outcome, y, tuple(names), x, solver)
