"""What can be said of a link: its length, whether it crosses a border, how alike its ends are.

The terms of a recipe weigh links by these, and the diagnosis tests a W along them.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import listing
from ..numerics.arrays import Floats, Ints, Mask
from ..regions.design import Variables, evaluate
from ..regions.formulas import Factor, parse_formula, quoted
from ..regions.regions import Regions
from ..regions.space import Space

_OUTCOME = "_no_outcome_"
SHORTEST = 0.01
"""No link counts as shorter than this share of the typical distance to the nearest region."""


def log_lengths(space: Space, rows: Ints, columns: Ints) -> Floats:
    nearby = space.nearby
    return np.log(np.maximum(nearby.between(rows, columns), SHORTEST * nearby.spacing))


def facing(space: Space, rows: Ints, columns: Ints, turns: int = 1) -> Floats:
    """Give the cosines and the sines of ``turns`` times the bearing from receiver to sender.

    Both are 0 between regions at one location, which lie in no direction.
    """
    angles = turns * space.bearings(rows, columns)
    return np.array([np.cos(angles), np.sin(angles)]) * (space.nearby.between(rows, columns) > 0)


def variables_of(regions: Regions, text: str) -> Variables:
    """Evaluate one column by its plain name, or terms as in a formula."""
    code = quoted(text) if text in regions.table else text
    factors = parse_formula(f"{_OUTCOME} ~ {code}").factors[1:]
    if not factors:
        raise InputError(f"{text:.40} names no column of the data.")
    return evaluate(regions, factors, is_formula=False)


def period_notes(regions: Regions) -> list[str]:
    """Say, for a panel, which period gives a W its data."""
    return [
        f"W is built from the data of {each}, the first period." for each in regions.periods[:1]
    ]


def groups_of(regions: Regions, text: str) -> tuple[Variables, Ints]:
    """Number each region's group, which is the same where all the terms are."""
    found = variables_of(regions, f"C({quoted(text)})" if text in regions.table else text)
    codes = [pd.factorize(values[: len(regions)])[0] for values in found.values.values()]
    return found, np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def _standardised(factor: Factor, values: Any, complete: Mask) -> Floats:
    if isinstance(values, pd.Categorical):
        raise InputError(f"{factor.label} holds categories, which have no distance. Use block.")
    values = values[: len(complete)]
    if not np.ptp(values[complete]):
        raise InputError(f"{factor.label} is constant, so it puts no region nearer than another.")
    values = values / np.abs(values[complete]).max()
    return np.where(complete, (values - values[complete].mean()) / values[complete].std(), 0)


def scores_of(regions: Regions, text: str) -> tuple[Variables, Floats]:
    """Standardise each term, as a column. A region that lacks a value gets 0."""
    found = variables_of(regions, text)
    scores = [_standardised(f, values, found.complete) for f, values in found.values.items()]
    return found, np.column_stack(scores)


def differences(scores: Floats, rows: Ints, columns: Ints) -> Floats:
    """Measure the straight-line distance between the scores of each link's ends."""
    return np.sqrt(sum(np.square(each[rows] - each[columns]) for each in scores.T))


def log_sizes(regions: Regions, text: str) -> tuple[Variables, Floats]:
    """Take the log of one term. A region that lacks a value gets 0."""
    found = variables_of(regions, text)
    values, *others = found.values.values()
    if others or isinstance(values, pd.Categorical):
        raise InputError(f"A size is one column of numbers, and {text:.40} is not.")
    values = np.where(found.complete, values[: len(regions)], 1)
    if len(ids := regions.space.ids[values <= 0]):
        raise InputError(
            f"A size must be above 0, and {text:.40} is not in {listing(sorted(ids))}. Use "
            'another column, or a term such as "I(x + 1)" or "exp(scale(x))".',
            ids,
        )
    return found, np.log(values)
