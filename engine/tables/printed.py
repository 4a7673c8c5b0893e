"""The readable form of a table: headings in words, and numbers rounded. It knows no file format."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..fitting.result import Fit
from ..formatting import FormattedNumber, fixed, number, p_value
from ..labels import NO_LABELS, Labels
from ..selection.comparison import Comparison
from .headings import heading_of, in_words

Cell = str | float | int | bool | None
Rows = list[list[Cell]]

_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_IS_SHARE = re.compile(r"(.*_)?p(_value|_adjusted)?|(akaike|calibrated)_weight|posterior")
_IS_CRITERION = re.compile("(within_)?(loglik|aic|bic|hannan_quinn)|(aic|calibrated)_gap")


class PrintedRow(NamedTuple):
    """A line of a printed table. A number is a `FormattedNumber`, which keeps all its digits."""

    cells: Sequence[str]
    is_heading: bool = False
    """Whether its first cell heads the rows below, across the whole table."""
    is_attached: bool = False
    """Whether it must stay under the row above, as a standard error does."""
    has_rule: bool = False
    """Whether a line is drawn above it."""
    is_bold: bool = False


@dataclass(frozen=True)
class PrintedTable:
    """A table as it is read."""

    head: Sequence[Sequence[str]]
    body: Sequence[PrintedRow]
    sides: str
    """The alignment of each column: l, c or r."""
    stubs: int
    """How many of the first columns name the rows."""
    title: str = ""
    notes: Sequence[str] = ()


def printable(text: str) -> str:
    """Replace the control characters, which no document can hold."""
    return _CONTROLS.sub(" ", text)


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value)
    is_missing = value is None or value is pd.NA or value is pd.NaT
    return None if is_missing else printable(str(value))


def rows_of(table: pd.DataFrame) -> Rows:
    """List a table's heading and rows. An index that only counts the rows is left out."""
    is_counter = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
    labels = table.index.to_frame(index=False).iloc[:, : 0 if is_counter else None]
    names = [name or "" for name in table.index.names[: labels.shape[1]]]
    names += [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in table.columns]
    body = np.hstack([labels.to_numpy(object), table.to_numpy(object)])
    return [list(map(_cell, row)) for row in (names, *body)]


def _formatted(values: Sequence[Cell], name: str) -> list[str]:
    """Format a column: p-values to three decimals, criteria to two, and others to four digits."""
    floats = [each for each in values if isinstance(each, float) and math.isfinite(each)]
    is_share = _IS_SHARE.fullmatch(name) and all(0 <= each <= 1 for each in floats)

    def text(cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, int):  # with no commas, as it may be a year or a code
            return FormattedNumber(str(cell).replace("-", "−"), cell)
        if math.isinf(cell):
            return "∞" if cell > 0 else "−∞"
        if is_share:
            return p_value(cell)
        if _IS_CRITERION.fullmatch(name):
            return fixed(cell, 2)
        return fixed(cell, 0) if cell.is_integer() and abs(cell) < 1e9 else number(cell, 4)

    return list(map(text, values))


def printed(table: pd.DataFrame, title: str = "", labels: Labels = NO_LABELS) -> PrintedTable:
    """Make any frame of a result readable."""
    head, *rows = rows_of(table)
    names, levels = [str(name) for name in head], len(head) - table.shape[1]
    columns = [[row[place] for row in rows] for place in range(len(names))]
    sides = "".join("l" if any(isinstance(c, str) for c in each) else "r" for each in columns)
    texts = [
        in_words(_formatted(column, name), name, labels)
        for name, column in zip(names, columns, strict=True)
    ]
    stubs = levels or min(len(sides) - len(sides.lstrip("l")), 2)
    headings = [heading_of(name, labels) for name in names]
    return PrintedTable(
        [headings], [PrintedRow(row) for row in zip(*texts, strict=True)], sides, stubs, title
    )


def main_tests(fit: Fit) -> pd.DataFrame:
    """Select what a reader needs of a fit's tests. Only a χ² test has degrees of freedom."""
    tests = fit.tests.set_index("label").rename_axis("Test")
    return tests.assign(freedom=tests.freedom.where(tests.freedom > 0))[
        ["statistic", "freedom", "p_value", "null"]
    ]


def main_votes(found: Comparison) -> pd.DataFrame:
    """Select what a reader needs of the criteria's picks."""
    models = ["model"] if len(found.models) > 1 else []
    return found.votes.set_index("criterion")[["weights", *models, "remark"]]


def main_columns(found: Comparison, term: str | None = None) -> pd.DataFrame:
    """Select what fits a page of a comparison's table, with one term's impacts, the best first."""
    table = found.table.sort_values("aic_gap", kind="stable")
    term = term or next((found.row_for(each) for each in found.terms), None)
    names = ["weights", "model"] if len(found.models) > 1 else ["weights"]
    names += [
        "rho",
        "lambda",
        f"{term}_direct",
        f"{term}_indirect",
        "loglik",
        "aic_gap",
        "plausible",
    ]
    fits = table[[name for name in names if name in table]].dropna(axis=1, how="all")
    return fits.rename(columns={"loglik": "within_loglik"} if found.is_within else {})
