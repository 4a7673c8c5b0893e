"""A first guess at a model, for the user to correct."""

import re

import numpy as np
import pandas as pd

from . import keys
from .points import is_called_coordinate

_OF_SHAPES = re.compile(
    r"^(area|perimeter|acres|hectares|aland|awater)\d*$|^shape_|fp\d*$|_$", re.IGNORECASE
)
"""Columns that a GIS adds, which nobody wants to explain."""
_MARGIN_OF_ERROR = re.compile(r"_\d{3,4}P?M$|(^|_)moe($|_)", re.IGNORECASE)
_SAME = 0.98  # a column that correlates more with the outcome is another version of it


def _is_label(name: str, column: pd.Series) -> bool:
    """Whether its numbers only name or count: a code, a year, a row number."""
    values = column.dropna().to_numpy(float)
    if (values % 1).any():
        return name.lower() == "tract"
    distinct = np.unique(values)
    is_counter = len(distinct) == len(values) > 9 and np.ptp(distinct) == len(values) - 1
    is_counter |= name.lower() != "x" and keys.is_called_row_number(name)
    return bool(is_counter) or keys.is_called_code(name) or keys.is_called_time(name)


def first_variables(table: pd.DataFrame) -> list[str]:
    """An outcome and a regressor among some columns of numbers: the first that are measurements."""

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
