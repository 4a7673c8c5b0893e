"""What each column of the data is good for: an outcome, a regressor, a group or only a label."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.arrays import Floats
from . import keys
from .expressions import Evaluator, holds_numbers
from .formulas import parse_formula, quoted
from .ids import ID_LIKE
from .regions import Regions
from .table_geometry import is_called_coordinate

_OF_SHAPES = re.compile(
    r"^(area|perimeter|acres|hectares|aland|awater)\d*$|^shape_|fp\d*$|_$", re.IGNORECASE
)
"""Columns that a GIS adds, which nobody wants to explain."""
_MARGIN_OF_ERROR = re.compile(r"_\d{3,4}P?M$|(^|_)moe($|_)", re.IGNORECASE)
_MOST_LEVELS = 60
_SAME = 0.98  # a column that correlates more with the outcome is another version of it


def _is_label(name: str, column: pd.Series) -> bool:
    """Say whether a column's numbers only name or count, as codes, years and row numbers do."""
    values = column.dropna().to_numpy(float)
    if (values % 1).any():
        return name.lower() == "tract"
    distinct = np.unique(values)
    is_counter = len(distinct) == len(values) > 9 and np.ptp(distinct) == len(values) - 1
    is_counter |= name.lower() != "x" and keys.is_called_row_number(name)
    return bool(is_counter) or keys.is_called_code(name) or keys.is_called_time(name)


def _first_variables(table: pd.DataFrame) -> list[str]:
    """Pick an outcome and a regressor: the first columns that look like measurements."""

    def rank(name: str) -> tuple[bool, ...]:
        is_aside = _OF_SHAPES.search(name) or _MARGIN_OF_ERROR.search(name)
        is_label = _is_label(name, table[name]) or is_called_coordinate(name)
        is_sparse = table[name].count() < 0.8 * table.count().max()
        return name != "y", is_label, bool(is_aside), is_sparse

    table = table.iloc[:, :100]
    outcome, *others = sorted(table, key=rank)
    with np.errstate(all="ignore"):
        unlike = (name for name in others if not abs(table[name].corr(table[outcome])) > _SAME)
        return [outcome, *([next(unlike, others[0])] if others else [])]


def _levels(column: pd.Series) -> int:
    # Writing numbers as text would take seconds on a large map.
    return int((column if holds_numbers(column) else column.astype(str)).nunique())


class ColumnRoles:
    """The columns of a cross-section, sorted by what a model or a W can use them for."""

    def __init__(self, regions: Regions) -> None:
        self._regions, self._table = regions, regions.table
        self.numbers: list[str] = []
        self.categories: list[str] = []
        """Like ``numbers``, these are written as terms of a formula, such as ``C(state)``."""
        for name, column in self._table.items():
            if holds_numbers(column):
                self.numbers.append(quoted(name))
            elif 1 < _levels(column) <= min(_MOST_LEVELS, len(column) / 2):
                self.categories.append(f"C({quoted(name)})")

    @cached_property
    def varying(self) -> list[str]:
        """The names of the columns of numbers that are neither ids nor the coordinates."""
        x, y = self._regions.space.centres.T
        return [
            name
            for name, column in self._table.items()
            if holds_numbers(column) and column.nunique() > 1
            if not (ID_LIKE.search(name) or any((column == axis).all() for axis in (x, y)))
        ]

    @cached_property
    def measurements(self) -> list[str]:
        """The `varying` columns that are not codes or coordinates, with those of a GIS last."""
        names = [name for name in self.varying if not is_called_coordinate(name)]
        names = [name for name in names if not _is_label(name, self._table[name])]
        return sorted(names, key=lambda n: bool(_OF_SHAPES.search(n) or _MARGIN_OF_ERROR.search(n)))

    @cached_property
    def groupings(self) -> list[str]:
        """The names of the columns that sort the regions into groups, with words before numbers."""
        names = sorted(self._table, key=lambda name: holds_numbers(self._table[name]))
        return [n for n in names if 1 < _levels(self._table[n]) <= len(self._table) / 2]

    @cached_property
    def first_formula(self) -> str:
        """A first guess at a model, for the user to correct."""
        names = _first_variables(self._table[self.varying]) if self.varying else []
        outcome, *others = list(map(quoted, names)) or self.numbers[:1]
        return f"{outcome} ~ {others[0] if others else 1}"


def values_of(regions: Regions, term: str) -> tuple[Floats, list[str]]:
    """Evaluate one term in map order: its numbers, or else codes and the names of its categories.

    Where the term is missing, undefined or cannot be read, the value is NaN.
    """

    def compute() -> tuple[Floats, list[str]]:
        try:
            values = Evaluator(regions.table)(parse_formula(f"{term} ~ 1").outcome)
        except InputError:
            return np.full(len(regions), np.nan), []
        if isinstance(values, pd.Categorical):
            codes = np.where(values.codes < 0, np.nan, values.codes)
            return codes, [str(level) for level in values.categories]
        return np.where(np.isfinite(values), values, np.nan), []

    result: tuple[Floats, list[str]] = regions.cache.get(("values", term), compute)
    return result
