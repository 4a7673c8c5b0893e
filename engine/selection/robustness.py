"""Which conclusions hold across a set of fits, in words."""

import math
from typing import NamedTuple

import numpy as np

from ..formatting import fixed, number
from ..numerics.arrays import Floats, Mask

STABLE = 1.5
"""An estimate is stable while its largest size is less than this many times its smallest."""
ALIKE = 0.95
"""Ws are near copies while their lags of y correlate by this much."""


class Finding(NamedTuple):
    """What a set of fits says about one estimate."""

    holds: bool
    """Whether all the fits lead to one conclusion."""
    words: str
    """A predicate, to follow the name of the estimate."""


def span_of(values: Floats) -> str:
    return " to ".join(dict.fromkeys(number(float(end)) for end in (values.min(), values.max())))


def are_clear(intervals: Floats) -> Mask:
    """Say of each row of a value and its interval's ends whether that excludes 0."""
    return (intervals[:, 1] > 0) | (intervals[:, 2] < 0)


def finding(intervals: Floats, is_doubtful: bool = False) -> Finding:
    """Sum up one estimate across fits, from rows of its value and its interval's ends.

    If the set of fits ``is_doubtful``, their agreement shows nothing.
    """
    values, count, is_clear = intervals[:, 0], len(intervals), are_clear(intervals)
    if not intervals.any():
        return Finding(True, "is 0 by the form of the model")
    span, holds = span_of(values), not is_doubtful
    if not is_clear.any():
        return Finding(holds, f"could be 0{' in every one' if count > 1 else ''} ({span})")
    if count == 1:
        return Finding(holds, f"is {span}")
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
    return Finding(holds, f"{'is stable' if holds else 'moves little'} ({span})")


def sentence(term: str, direct: Finding, indirect: Finding) -> str:
    link = "and" if direct.holds == indirect.holds else "while"
    return f"the direct impact of {term} {direct.words}, {link} its spillover {indirect.words}."


def likeness(correlation: float) -> str:
    """Say how unlike some Ws are, from the least correlation of their lags, to end a sentence."""
    figure = fixed(math.floor(100 * correlation + 1e-9) / 100, 2)
    if correlation >= ALIKE:
        return f"; they are near copies, whose lags of y correlate by {figure} or more"
    return f"; they differ, with lags of y that correlate by as little as {figure}"


def beyond(scope: str, direct: Floats, indirect: Floats) -> str:
    """Give the ranges of an impact and its spillover, over a wider set of fits."""
    spillover = f", and the spillover {span_of(indirect)}" if indirect.any() else ""
    return f"Over {scope}, the direct impact is {span_of(direct)}{spillover}."
