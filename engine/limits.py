"""Size limits, checked before the memory is taken. An environment variable raises each."""

import os
import re
from dataclasses import dataclass

from .errors import InputError


@dataclass(frozen=True, slots=True)
class Limit:
    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable)
        if text is None:
            return self.default
        try:
            return int(float(text))
        except (ValueError, OverflowError):
            raise InputError(f"{self.variable} must be a number, not {text!r}.") from None

    def check(self, amount: float, subject: str, cure: str = "") -> None:
        """Refuse an ``amount`` past the limit. ``subject`` opens the sentence: "The map has"."""
        if amount > self.value:
            advice = f"{cure}, or raise" if cure else "Raise"
            raise InputError(
                f"{subject} {amount:,.0f} {self.unit}; the limit is {self.value:,}. "
                f"{advice} the limit with the environment variable {self.variable}."
            )


UPLOAD_BYTES = Limit("WHICHW_MAX_UPLOAD_BYTES", 200_000_000, "bytes")
ARCHIVE_BYTES = Limit("WHICHW_MAX_ARCHIVE_BYTES", 1_000_000_000, "bytes")
ARCHIVE_MEMBERS = Limit("WHICHW_MAX_ARCHIVE_MEMBERS", 1_000, "members")
REGIONS = Limit("WHICHW_MAX_REGIONS", 250_000, "regions")
COLUMNS = Limit("WHICHW_MAX_COLUMNS", 5_000, "columns")
CELLS = Limit("WHICHW_MAX_CELLS", 50_000_000, "cells")
LINKS = Limit("WHICHW_MAX_LINKS", 50_000_000, "links")
FACTORS = Limit("WHICHW_MAX_FACTORS", 150_000_000, "numbers")
MULTISCALE = Limit("WHICHW_MAX_MULTISCALE", 30_000, "regions")
ENTROPY_LINKS = Limit("WHICHW_MAX_ENTROPY_LINKS", 20_000_000, "links over all periods")
REFITTED = Limit("WHICHW_MAX_REFITTED_ROWS", 20_000_000, "rows in all")
SIMULATED = Limit("WHICHW_MAX_SIMULATED_REGIONS", 100_000, "regions")
FITS = Limit("WHICHW_MAX_FITS", 5_000_000, "fits")
RESULTS = Limit("WHICHW_MAX_RESULTS", 250_000_000, "numbers")
TEXT_LENGTH = Limit("WHICHW_MAX_TEXT_LENGTH", 4_000, "characters")
NESTING = Limit("WHICHW_MAX_NESTING", 8, "levels of brackets")
KEPT_UPLOADS = Limit("WHICHW_MAX_KEPT_UPLOADS", 50, "uploads")
AUTOSAVE_BYTES = Limit("WHICHW_MAX_AUTOSAVE_BYTES", 500_000_000, "bytes")
USERS = Limit("WHICHW_MAX_USERS", 500, "users")
_BRACKETS = re.compile(r"[][(){}]")


def check_text(text: str, subject: str) -> None:
    """Refuse a recipe or formula that is too long or too deep to parse safely."""
    TEXT_LENGTH.check(len(text), f"The {subject} has", "Shorten it")
    depth = deepest = 0
    for bracket in _BRACKETS.findall(text):
        depth += 1 if bracket in "([{" else -1
        deepest = max(deepest, depth)
    NESTING.check(deepest, f"The {subject} has", "Simplify it")
