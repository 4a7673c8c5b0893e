"""What an estimator can ask of the data, beyond the formula's design and one W."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import counted, listing
from ..numerics.arrays import Floats, Ints
from ..numerics.operator import Operator
from ..regions.design import DesignMatrices, design_for, evaluate, in_every_period
from ..regions.formulas import Factor, parse_formula
from ..regions.regions import Regions
from ..weighting.weights import Weights

_STAND_IN = "__outcome__"  # the parser wants one


@dataclass(frozen=True, eq=False)
class Source:
    """The data behind a fit. Arrays are on the fit's regions, in map order, period by period."""

    regions: Regions
    formula: str
    weights: Weights
    build: Callable[[str], Weights]
    """Builds the W of a recipe."""

    @property
    def rows(self) -> Ints:
        return self.weights.rows

    @property
    def ids(self) -> list[str]:
        return list(self.weights.by_id.index)

    def values(self, factor: Factor) -> Floats | pd.Categorical:
        self._require([factor])
        rows = in_every_period(self.regions, self.rows)
        return evaluate(self.regions, [factor]).values[factor][rows]

    def columns(self, terms: str) -> tuple[list[str], Floats]:
        """Return the names and values of terms such as ``"x + log(z)"``, with no constant."""
        names, columns = [], []
        for term in parse_formula(f"{_STAND_IN} ~ {terms}").terms:
            parts = [self.values(factor) for factor in term]
            name = ":".join(factor.label for factor in term)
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
            raise InputError(f'{terms!r:.40} names no column. Write it like "x1 + log(x2)".')
        return names, np.column_stack(columns)

    def design(self, formula: str) -> DesignMatrices:
        """Build the design of another formula on the same regions."""
        parsed = parse_formula(formula)
        self._require(parsed.factors)
        return design_for(self.regions, parsed, self.rows)

    def operator(self, recipe: str) -> Operator:
        """Build the W of another recipe on the same regions, within one period."""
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
        return other.operator

    def _require(self, factors: list[Factor]) -> None:
        complete = evaluate(self.regions, factors).complete[self.rows]
        if not complete.all():
            lacking = self.weights.by_id.index[~complete]
            raise InputError(
                f"A value of {listing(factor.label for factor in factors)} is missing in "
                f"{counted(len(lacking), 'region')}: {listing(sorted(lacking))}. "
                "Fill those in, or leave the regions out of the data.",
                lacking,
            )
