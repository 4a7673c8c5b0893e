"""What statistical offices write in and beside numbers: flags, footnote marks, and codes."""

import re
from collections.abc import Iterable

import numpy as np

from ...numerics.arrays import Floats, Mask

# Eurostat's flags are lower-case letters. "m" and "bn" are left alone, as they may be units.
_FLAGS = r"[bcdefinprsuz]{1,4}"
_FOOTNOTE = r"[*†‡#]{1,3}|[⁰¹²³⁴-⁹ᵃ-ᶻ⁽⁾]{1,4}|\([a-z\d]{1,2}\)|\[[\w ,]{1,12}\]"
FLAGGED = rf"^(.*[\d%)])(\s+{_FLAGS}(\s*[|@][A-Z]{{1,2}})?|(\s*({_FOOTNOTE})){{1,3}})$"
"""A number, in the first group, and then a mark that does not change it."""

WITHHELD = r"^(: ?[a-z|@A-Z ]{1,6}|\*{1,5}|\([A-Za-z]{1,2}\)|\[[a-z]{1,3}\]|[NXx†‡])$"
"""In place of a number: Eurostat's ": c", the US Census Bureau's (X), N and **, and their kin."""

_AMOUNT = r"[$€£]?(\d[\d.,' ]*)%?"
BOUND = rf"^(?:[<>≤≥]=? ?{_AMOUNT}|{_AMOUNT} ?(?:[-+]|(?:or|and) (?:more|over|less|under)))$"
"""A top or bottom code, such as 250,000+ or <5."""

_NO_VALUE = re.compile(r"-?9{2,}(\.9+)?|-(\d)\2{5,}|-32768")
_FEWEST_OTHERS = 6  # with fewer, any value may stand far from the rest
_LOWEST_FLOAT = -1e30  # rasters mark no data by the lowest number that they can hold


def bound_value(cell: str, mark: str | None) -> float:
    """Read the number in a top or bottom code. ``mark`` is the column's decimal mark, if any."""
    digits = re.sub(r"[^\d.,]", "", cell)
    if mark is None and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", digits):
        digits = re.sub("[.,]", "", digits)  # a code is a round number
    elif mark is not None:
        digits = digits.replace("," if mark == "." else ".", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return np.nan


def _spells_no_value(value: float) -> bool:
    return value < _LOWEST_FLOAT or (
        not -99 < value < 999 and bool(_NO_VALUE.fullmatch(f"{value:.15g}"))
    )


def no_value_codes(values: Floats) -> Mask:
    """Mark where a number such as −999 or 99999 stands far from all the others."""
    found = np.zeros(len(values), bool)
    ends = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    if not any(map(_spells_no_value, ends)):
        return found
    distinct = np.unique(values[np.isfinite(values)]).tolist()
    codes = [value for value in distinct[:8] + distinct[-4:] if _spells_no_value(value)]
    rest = values[np.isfinite(values) & ~np.isin(values, codes)]
    if len(rest) < _FEWEST_OTHERS:
        return found
    low, high = rest.min(), rest.max()
    reach = 3 * max(high - low, abs(low), abs(high))
    return np.isin(values, [c for c in codes if c < 0 <= low or not -reach <= c <= high + reach])


def are_codes(cells: Iterable[str]) -> bool:
    """Say whether these cells, which loading has set apart, are all codes."""

    def is_code(cell: str) -> bool:
        try:
            return _spells_no_value(float(cell))
        except ValueError:
            return bool(re.match(BOUND, cell))

    return all(map(is_code, cells))
