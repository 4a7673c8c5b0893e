"""Choosing the columns along which a W is tested, and leaving out those made from the outcome."""

from collections.abc import Iterable
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ...errors import InputError
from ...fitting.result import Fit
from ...formatting import choices, listing
from ...numerics.arrays import Floats, Ints, row_of_entries
from ...numerics.least_squares import column_basis
from ...regions.column_roles import ColumnRoles
from ...regions.design import in_every_period
from ...regions.expressions import Evaluator, holds_numbers
from ...regions.formulas import Factor, parse_formula

MOST_GROUPINGS, MOST_NUMBERS = 6, 12
_MOST_SCREENED = 60
_FEW_LEVELS = 12  # more whole numbers than this are groups only if neighbours share them
_SAME_RANKS, _ALIKE = 0.95, 0.98  # with the outcome; with another column, or with the map
# Correlations with the errors. A W that lacks links between like regions gives the lower one too.
_SUSPECT, _MADE_FROM_OUTCOME = 0.35, 0.7
_STANDARD_ERRORS = 4.0
_EXACT_FIT = 1e-3  # the share of the outcome's variance that rounding may leave


class Columns(NamedTuple):
    """The columns to test along, and what should be said of the rest."""

    groupings: list[str]
    numbers: list[str]
    suspects: list[str]
    """Those of them that move with the errors, as one that is made from the outcome would."""
    notes: list[str]


class _Screen:
    """The data of the regions in a fit. Of a panel it is the first period, as it is for a W."""

    def __init__(self, fit: Fit) -> None:
        w, design, formula = fit.weights, fit.problem.design, parse_formula(fit.formula)
        regions = fit.problem.source.regions
        self._whole, self._w = regions.table, w.operator.matrix
        self.table, n = self._whole.iloc[w.rows], len(w.rows)
        self._all_periods = regions.long_table.iloc[in_every_period(regions, w.rows)]
        self.in_outcome = self._columns_in([formula.outcome])
        self.in_regressors = self._columns_in(formula.factors[1:]) - self.in_outcome
        self._y, self._basis = design.y[:n], column_basis(np.c_[np.ones(n), design.x[:n]])
        self._places: Floats = np.empty((n, 0))
        if w.space.has_map:
            places = w.space.east_and_north[w.rows]
            self._places = column_basis(places - places.mean(axis=0))
        self._errors = self._unexplained(rankdata(fit.estimate.innovations[:n]))
        self._by_chance = _STANDARD_ERRORS / np.sqrt(n)
        self._outcome_ranks = rankdata([self._y, self._w @ self._y], axis=1)

    def _columns_in(self, factors: Iterable[Factor]) -> set[str]:
        evaluator = Evaluator(self._whole)
        for factor in factors:
            evaluator(factor)
        return set(evaluator.blanks)

    def _unexplained(self, values: Floats) -> Floats:
        """Take the regressors out, and scale what is left so that the whole would have length 1."""
        left = values - self._basis @ (self._basis.T @ values)
        return left / (np.linalg.norm(values - values.mean()) or 1)

    def numbers(self, name: str) -> Floats:
        return self.table[name].to_numpy(float, na_value=np.nan)

    def codes(self, name: str) -> Ints:
        column = self.table[name]
        return pd.factorize(column if holds_numbers(column) else column.astype(str).str.strip())[0]

    def is_complete(self, name: str) -> bool:
        column = self._all_periods[name]
        if holds_numbers(column):
            return bool(np.isfinite(column.to_numpy(float, na_value=np.nan)).all())
        return not (column.isna() | (column.astype(str).str.strip() == "")).any()

    def is_grouping(self, name: str) -> bool:
        codes = self.codes(name)
        levels = codes.max() + 1
        if not 1 < levels <= len(codes) / 2:
            return False
        if not holds_numbers(self.table[name]):
            return True
        crosses = codes[row_of_entries(self._w)] != codes[self._w.indices]
        is_few = levels <= min(_FEW_LEVELS, len(codes) / 5)
        is_coherent = np.average(crosses, weights=self._w.data) < 0.5
        return not (self.numbers(name) % 1).any() and (is_few or bool(is_coherent))

    def is_coordinate(self, name: str) -> bool:
        """Say whether a column only tells where a region lies, in whichever projection."""
        values = self.numbers(name) - self.numbers(name).mean()
        return bool(np.square(self._places.T @ values).sum() > _ALIKE * (values @ values))

    def tie_to_errors(self, name: str) -> float:
        left = self._unexplained(rankdata(self.numbers(name)))
        length = np.linalg.norm(left) * np.linalg.norm(self._errors)
        return float(abs(left @ self._errors) / length) if length > 1e-6 else 0.0

    def follows_outcome(self, name: str, tie: float) -> bool:
        """Say whether a column ranks as y or Wy does, or has this tie to the errors."""
        ranks = rankdata(self.numbers(name))
        with np.errstate(all="ignore"):
            alike = np.abs(np.corrcoef(ranks, self._outcome_ranks)[0, 1:])
        is_tied = self.tie_to_errors(name) > max(tie, self._by_chance)
        return bool((alike > _SAME_RANKS).any() or is_tied)

    def classes_outcome(self, name: str) -> bool:
        """Say whether a column's groups are ranges of y, or part the errors."""
        codes = self.codes(name)
        ranges = pd.Series(self._y).groupby(codes).agg(["min", "max"]).sort_values("min").to_numpy()
        if (ranges[1:, 0] >= ranges[:-1, 1]).all():
            return True
        n, sizes, errors = len(codes), np.bincount(codes), self._errors
        between = (np.bincount(codes, errors) ** 2 / sizes).sum() / (errors @ errors)
        by_chance = (len(sizes) - 1) / (n - 1)
        return bool((between - by_chance) / (1 - by_chance) > _MADE_FROM_OUTCOME**2)

    def parts_of_outcome(self, names: list[str]) -> set[str]:
        """Find each pair that gives y, as a count and a population give a rate. Name the count."""
        found: set[str] = set()
        data = np.array([*map(self.numbers, names), self._y])
        # A rate of 0 has no log, so those regions are passed over.
        with np.errstate(all="ignore"):
            logs = np.log(data[:, self._y > 0])
            forms = data, logs, np.vstack([np.log(data[:-1]), self._y])
        for form in forms:
            usable = np.isfinite(form).all(axis=1)
            if form.shape[1] < len(self._y) / 2 or not usable[-1] or usable.sum() < 3:
                continue
            with np.errstate(all="ignore"):
                r = np.asarray(np.corrcoef(form[usable]))
            for (a, one), (b, other) in combinations(enumerate(compress(names, usable)), 2):
                apart = 1 - r[a, b] ** 2
                explained = r[a, -1] ** 2 + r[b, -1] ** 2 - 2 * r[a, b] * r[a, -1] * r[b, -1]
                suspects = [name for name in (one, other) if name not in self.in_regressors]
                if apart > 1e-9 and explained > (1 - _EXACT_FIT) * apart and suspects:
                    found.add(max(suspects, key=self.tie_to_errors))
        return found

    def distinct_groupings(self, names: list[str]) -> list[str]:
        """Keep the first of the columns that make the same groups."""
        firsts: dict[bytes, str] = {}
        for name in names:
            firsts.setdefault(self.codes(name).tobytes(), name)
        return list(firsts.values())

    def distinct_numbers(self, names: list[str]) -> list[str]:
        """Keep the first of the columns that rank the regions almost alike."""
        ranks = np.array([rankdata(self.numbers(name)) for name in names])
        alike, kept = np.atleast_2d(np.corrcoef(ranks)) if names else np.eye(0), list[int]()
        for place in range(len(names)):
            if not (np.abs(alike[place, kept]) > _ALIKE).any():
                kept.append(place)
        return [names[place] for place in kept]


def columns_for(fit: Fit, chosen: Iterable[str] | None) -> Columns:
    """Sort the ``chosen`` columns into groupings and numbers, or else find some that suit."""
    if chosen is not None:
        return _as_chosen(_Screen(fit), [chosen] if isinstance(chosen, str) else chosen)
    screen, roles = _Screen(fit), ColumnRoles(fit.problem.source.regions)

    def screened(names: list[str]) -> list[str]:
        names = [name for name in names if name not in screen.in_outcome]
        return sorted(names, key=lambda name: name not in screen.in_regressors)[:_MOST_SCREENED]

    groupings, numbers = screened(roles.groupings), screened(roles.measurements)
    gaps = [name for name in dict.fromkeys(groupings + numbers) if not screen.is_complete(name)]
    groupings = [name for name in groupings if name not in gaps and screen.is_grouping(name)]
    numbers = [name for name in numbers if name not in gaps and screen.codes(name).max() > 1]
    numbers = [name for name in numbers if not screen.is_coordinate(name)]
    made = [name for name in numbers if screen.follows_outcome(name, _MADE_FROM_OUTCOME)]
    made += [name for name in groupings if screen.classes_outcome(name)]
    made += sorted(screen.parts_of_outcome([name for name in numbers if name not in made]))
    made = [name for name in dict.fromkeys(made) if name not in screen.in_regressors]
    groupings = screen.distinct_groupings([name for name in groupings if name not in made])
    numbers = screen.distinct_numbers([name for name in numbers if name not in made])
    left_out = {
        "they may be made from the outcome, or belong in the formula": made,
        "they have missing values": gaps,
        f"at most {MOST_GROUPINGS} groupings and {MOST_NUMBERS} columns of numbers are tried "
        "unless others are chosen": groupings[MOST_GROUPINGS:] + numbers[MOST_NUMBERS:],
    }
    notes = [
        f"W was not tested along these columns, as {reason}: {listing(names)}."
        for reason, names in left_out.items()
        if names
    ]
    return _with_suspects(screen, groupings[:MOST_GROUPINGS], numbers[:MOST_NUMBERS], notes)


def _with_suspects(
    screen: _Screen, groupings: list[str], numbers: list[str], notes: list[str]
) -> Columns:
    suspects = [name for name in numbers if screen.follows_outcome(name, _SUSPECT)]
    suspects += [name for name in groupings if screen.classes_outcome(name)]
    suspects = [name for name in dict.fromkeys(suspects) if name not in screen.in_regressors]
    return Columns(groupings, numbers, suspects, [*notes, *map(caution, suspects)])


def caution(column: str) -> str:
    """Warn of a column that is tested though it moves with the errors."""
    return (
        f"{column} moves with the residuals. If it is made from the outcome, or belongs in the "
        "formula, the tests along it mislead."
    )


def _as_chosen(screen: _Screen, chosen: Iterable[str]) -> Columns:
    if not isinstance(chosen, Iterable):
        raise InputError('columns must be a list of names, as in ["state", "population"].')
    groupings, numbers = [], []
    for name in dict.fromkeys(map(str, chosen)):
        if name not in screen.table:
            raise InputError(f"There is no column {name:.40}. {choices(name, screen.table)}")
        if name in screen.in_outcome:
            raise InputError(f"{name} is part of the outcome, so a W cannot be built from it.")
        if not screen.is_complete(name):
            raise InputError(
                f"{name} has missing values, and a W that is built from it would drop those "
                "regions. Fill them in, or choose another column."
            )
        is_number = holds_numbers(screen.table[name]) and screen.codes(name).max() > 1
        is_grouping = screen.is_grouping(name)
        if not (is_number or is_grouping):
            raise InputError(f"{name} holds neither numbers that vary nor groups of regions.")
        if is_grouping:
            groupings.append(name)
        if is_number:
            numbers.append(name)
    return _with_suspects(screen, groupings, numbers, [])
