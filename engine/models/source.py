"""What an estimator can ask of the data, beyond the formula's design and one W."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError
from ..formatting import counted, listing
from ..numerics.arrays import Floats, Ints, Mask, Sparse, select
from ..numerics.operator import Operator
from ..regions.design import DesignMatrices, columns_in, design_for, evaluate, observations
from ..regions.formulas import Factor, parse_formula, quoted
from ..regions.regions import Regions
from ..weighting.links import row_standardised
from ..weighting.weights import Weights

_STAND_IN = "__outcome__"  # the parser wants one
Term = tuple[Factor, ...]


def _label(term: Term) -> str:
    return ":".join(factor.label for factor in term)


def _cut_to_each(w: Weights, present: Mask) -> Sparse:
    """Lay each period's W along a diagonal. ``present`` marks the regions, with a row a period."""
    recipe = w.parsed_recipe
    if recipe["islands"] == "link" or recipe["scale"] == "spectral":
        blocks = [w.cut_to(each).matrix for each in present if each.any()]
        return Sparse(sparse.block_diag(blocks, "csr"))
    # Otherwise no row depends on the rest of its period, so all are cut at once.
    matrix = select(Operator(w.links.matrix).repeated(len(present)).matrix, np.flatnonzero(present))
    return row_standardised(matrix) if recipe["scale"] == "row" else matrix


@dataclass(frozen=True, eq=False)
class Source:
    """The data behind a fit. Arrays are on the fit's regions, in map order, period by period."""

    regions: Regions
    formula: str
    weights: Weights
    build: Callable[[str], Weights]
    """Builds the W of a recipe."""
    whole: Weights
    """W before the regions that lack a value were cut from it."""

    @property
    def rows(self) -> Ints:
        return self.weights.rows

    @property
    def ids(self) -> list[str]:
        return list(self.weights.by_id.index)

    @cached_property
    def used(self) -> Ints:
        """Each observation's place among all the map's regions, period after period."""
        return observations(self.regions, parse_formula(self.formula), self.rows)

    @property
    def has_gaps(self) -> bool:
        """Whether some of the fit's regions lack some periods."""
        return len(self.used) < len(self.rows) * len(self.regions.periods)

    @cached_property
    def region_codes(self) -> Ints:
        """Each observation's place among the fit's regions."""
        return np.searchsorted(self.rows, self.used % len(self.regions))

    @property
    def ids_of_observations(self) -> Any:
        return self.regions.space.ids[self.used % len(self.regions)]

    def by_period(self, values: Floats) -> Floats:
        """Lay a value for each observation out by period and region, with 0 in any gaps."""
        if not self.has_gaps:
            return values.reshape(-1, len(self.rows))
        found = np.zeros((len(self.regions.periods), len(self.rows)))
        found[self.used // len(self.regions), self.region_codes] = values
        return found

    def labelled(self, values: Floats, name: str) -> pd.Series:
        """Label a value for each observation with its id, and its period, in the file's order."""
        periods, rows = np.divmod(self.used, len(self.regions))
        order = np.lexsort((self.regions.space.order[rows], periods))
        index = self.weights.by_id.index[self.region_codes[order]]
        if self.regions.periods:
            labels = pd.Index(self.regions.periods)[periods[order]]
            index = pd.MultiIndex.from_arrays([labels, index], names=["period", "id"])
        return pd.Series(values[order], index, name=name)

    def on_map(self, values: Floats, period: str) -> Floats:
        """Spread the values of one period over the whole map, with NaN where there is none."""
        found = np.full((len(self.regions.periods) + 1, len(self.regions)), np.nan)
        found.ravel()[self.used] = values
        periods = self.regions.periods
        return found[periods.index(period) if period in periods else len(periods)]

    def values(self, factor: Factor) -> Floats | pd.Categorical:
        self._require([factor])
        return evaluate(self.regions, [factor]).values[factor][self.used]

    def _terms(self, text: str) -> tuple[Term, ...]:
        text = quoted(text) if text in self.regions.data else text
        if not (terms := parse_formula(f"{_STAND_IN} ~ {text}").terms):
            raise InputError(f'{text!r:.40} names no column. Write it like "x1 + log(x2)".')
        return terms

    def columns(self, terms: str) -> tuple[list[str], Floats]:
        """Return the names and values of terms such as ``"x + log(z)"``, with no constant."""
        names, columns = [], []
        for term in self._terms(terms):
            parts, name = [self.values(factor) for factor in term], _label(term)
            if len(parts) == 1 and isinstance(levels := parts[0], pd.Categorical):
                for level in levels.remove_unused_categories().categories[1:]:
                    names.append(f"{name}[T.{level}]")
                    columns.append(np.asarray(levels == level, float))
            elif any(isinstance(part, pd.Categorical) for part in parts):
                raise InputError(f"{name} multiplies categories, which this option cannot take.")
            else:
                names.append(name)
                columns.append(np.prod(parts, axis=0))
        if not names:
            raise InputError(f"{terms:.40} has one value, so it gives no column.")
        return names, np.column_stack(columns)

    def factors_of(self, grouping: str) -> list[Factor]:
        """Read a column, or a product such as ``"a:b"``, as categories."""
        term, *others = self._terms(grouping)
        if others:
            raise InputError(
                f"{grouping:.40} is more than one grouping, and this option takes one. For the "
                f"groups that they make together, write {_label(term)}:{_label(others[0])}."
            )
        return [Factor(f"C({quoted(f.text)})", False) if f.is_column else f for f in term]

    def groups(self, grouping: str) -> Ints:
        """Number each observation's group, in the order in which the groups first appear."""
        groups = np.zeros(len(self.used), np.intp)
        for factor in self.factors_of(grouping):
            values = self.values(factor)
            if isinstance(values, pd.Categorical):
                codes, levels = values.codes, values.categories
            else:
                codes, levels = pd.factorize(values)
            groups = pd.factorize(groups * len(levels) + codes)[0]
        return groups

    def _names(self, terms: Iterable[Term]) -> list[str]:
        """List the columns of the design that some of the formula's terms make."""
        forms = [":".join(re.escape(f.label) + r"(\[.*\])?" for f in term) for term in terms]
        names = self.design(self.formula).names
        return [name for name in names if any(re.fullmatch(f, name, re.DOTALL) for f in forms)]

    def _not_in_formula(self, name: str, option: str) -> InputError:
        known = listing(map(_label, parse_formula(self.formula).terms)) or "none"
        return InputError(
            f"{name} is in {option}, but is no regressor. Add it to the formula, whose regressors "
            f"are {known}."
        )

    def names_of(self, terms: str, option: str) -> list[str]:
        """List the design's columns for some terms, which the formula must have."""
        own = {frozenset(term): term for term in parse_formula(self.formula).terms}
        for term in (wanted := self._terms(terms)):
            if frozenset(term) not in own:
                raise self._not_in_formula(_label(term), option)
        return self._names(own[frozenset(term)] for term in wanted)

    def names_using(self, endogenous: str) -> list[str]:
        """List the design's columns that hold these terms, or a function of these columns."""
        terms, found = parse_formula(self.formula).terms, []
        for wanted in self._terms(endogenous):
            for term in terms:
                columns = {Factor(name, True) for f in term for name in columns_in(self.regions, f)}
                found += [(wanted, term)] if {*term, *columns} >= set(wanted) else []
            if not any(each == wanted for each, _ in found):
                raise self._not_in_formula(_label(wanted), "endogenous")
        return self._names(term for _, term in found)

    def design(self, formula: str) -> DesignMatrices:
        """Build the design of another formula on the same regions."""
        parsed = parse_formula(formula)
        self._require(parsed.factors)
        return design_for(self.regions, parsed, self.rows)

    def other_weights(self, recipe: str) -> Weights:
        """Build the W of another recipe on the same regions."""
        used = np.zeros(len(self.regions), bool)
        used[self.rows] = True
        other = self.build(recipe).restricted_to(used)
        if len(other.rows) != len(self.rows):
            raise InputError(
                f"{other.recipe} drops regions that {self.weights.recipe} keeps. "
                'Give both the same regions, with islands="keep" or "link".'
            )
        if not other.operator.matrix.nnz:
            raise InputError(f"{other.recipe} links no regions. Choose another W.")
        return other

    def over_periods(self, w: Weights) -> Operator:
        """Build the W of all the observations. With gaps, it is cut to each period's regions."""
        n, count = len(self.regions), len(self.regions.periods)
        if not self.has_gaps:
            return w.operator.repeated(count)
        present = np.zeros(count * n, bool)
        present[self.used] = True
        if not (matrix := _cut_to_each(w, present.reshape(count, n))).nnz:
            raise InputError(f"Under {w.recipe}, no two neighbours have data in the same period.")
        if not w.space.has_map:
            return Operator(matrix)
        places = w.space.positions[self.used % n]
        apart = self.used // n * (10 * np.ptp(places) + 1)  # as in `Operator.repeated`
        return Operator(matrix, coordinates=np.column_stack([places, apart]))

    def _require(self, factors: Sequence[Factor]) -> None:
        if (gaps := evaluate(self.regions, factors).gaps.ravel()[self.used]).any():
            lacking = sorted(set(self.ids_of_observations[gaps]))
            raise InputError(
                f"A value of {listing(factor.label for factor in factors)} is missing in "
                f"{counted(len(lacking), 'region')}: {listing(lacking)}. "
                "Fill those in, or leave the regions out of the data.",
                lacking,
            )
