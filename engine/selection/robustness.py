"""Which conclusions hold across a set of fits, in words."""

from typing import NamedTuple

import numpy as np

from ..formatting import number
from ..numerics.arrays import Floats

STABLE = 1.5
"""An estimate is stable while its largest size is less than this many times its smallest."""


class Finding(NamedTuple):
    """What a set of fits says about one estimate."""

    holds: bool
    """Whether all the fits lead to one conclusion."""
    words: str
    """A predicate, to follow the name of the estimate."""


def finding(intervals: Floats) -> Finding:
    """Sum up one estimate across fits, from rows of its value and its interval's ends."""
    values, lower, upper = intervals.T
    count, is_clear = len(values), (lower > 0) | (upper < 0)
    if not intervals.any():
        return Finding(True, "is 0 by the form of the model")
    span = " to ".join(dict.fromkeys(number(end) for end in (values.min(), values.max())))
    if not is_clear.any():
        return Finding(True, f"could be 0{' in every one' if count > 1 else ''} ({span})")
    if count == 1:
        return Finding(True, f"is {span}")
    doubt = "" if is_clear.all() else f", and could be 0 in {(~is_clear).sum()} of them"
    if values.min() < 0 < values.max():
        return Finding(False, f"changes sign ({span}){doubt}")
    if not values.all():
        return Finding(False, f"depends on the model ({span}){doubt}")
    ratio = float(np.abs(values).max() / np.abs(values).min())
    if ratio >= STABLE:
        return Finding(False, f"varies {number(ratio, 2)}-fold ({span}){doubt}")
    if doubt:
        return Finding(False, f"keeps its size ({span}){doubt.replace('and', 'but')}")
    return Finding(True, f"is stable ({span})")


def sentence(term: str, direct: Finding, indirect: Finding) -> str:
    link = "and" if direct.holds == indirect.holds else "while"
    return f"the direct impact of {term} {direct.words}, {link} its spillover {indirect.words}."
