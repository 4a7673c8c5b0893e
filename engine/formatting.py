"""Numbers and lists as text, for notes, errors and tables."""

import difflib
import math
from collections.abc import Iterable


class Note(str):
    """A sentence about some regions. It lists only a few of them, and ``ids`` holds them all."""

    ids: tuple[str, ...]

    def __new__(cls, text: str, ids: Iterable[str] = ()) -> "Note":
        note = super().__new__(cls, text)
        note.ids = tuple(ids)
        return note


class FormattedNumber(str):
    """A number as it is shown, which remembers all its digits for an export."""

    value: float

    def __new__(cls, text: str, value: float = math.nan) -> "FormattedNumber":
        number = super().__new__(cls, text)
        number.value = float(value)
        return number


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items as "a, b and c", cut short after ``most``."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def fixed(value: float, decimals: int) -> str:
    return FormattedNumber(f"{value:z,.{decimals}f}".replace("-", "−"), value)


def number(value: float, digits: int = 3) -> str:
    """Format to so many significant digits. Trailing zeros stay, so the width is steady."""
    if value == 0:
        return FormattedNumber("0", 0)
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 < magnitude < 9:
        return FormattedNumber(f"{value:.{digits - 1}e}".replace("-", "−"), value)
    return fixed(value, max(digits - 1 - magnitude, 0))


def p_value(value: float) -> str:
    return FormattedNumber("< 0.001" if value < 0.001 else f"{value:.3f}", value)


def p_statement(value: float) -> str:
    return f"p {p_value(value)}" if value < 0.001 else f"p = {p_value(value)}"


def choices(given: object, valid: Iterable[str]) -> str:
    """Suggest the valid name nearest to a mistyped one, or list them."""
    by_lower_case = {name.lower(): name for name in valid}
    close = difflib.get_close_matches(str(given).lower(), by_lower_case, n=1, cutoff=0.75)
    if close:
        return f"Did you mean {by_lower_case[close[0]]}?"
    return f"The choices are {listing(by_lower_case.values(), most=20)}."
