"""The classes of a choropleth map, by mapclassify. That takes seconds to import, so it waits."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import choices, number
from ..numerics.arrays import Floats
from .colours import SCHEMES

_CLASSES = 5
_MOST_FOR_JENKS = 1000  # as its work grows with the square; more values give so many quantiles


def class_edges(values: Floats, scheme: str) -> Floats:
    """Find the edges of up to five classes, from the lowest value. A class holds its upper edge."""
    if not isinstance(scheme, str) or scheme not in SCHEMES:
        raise InputError(f"There are no classes by {scheme!s:.30}. {choices(scheme, SCHEMES)}")
    import mapclassify

    known = np.sort(values[np.isfinite(values)])
    if len(distinct := np.unique(known)) <= _CLASSES:
        return np.concatenate([distinct[:1], distinct])
    # In units of their range, since Fisher-Jenks works in single precision.
    scaled = (known - known[0]) / (known[-1] - known[0])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Not enough unique|Setting k")  # ties give fewer classes
        if scheme == "natural_breaks":
            picks = np.unique(np.linspace(0, len(known) - 1, _MOST_FOR_JENKS).round().astype(int))
            count = min(_CLASSES, len(np.unique(scaled[picks])))
            codes = mapclassify.FisherJenks(scaled[picks], count).yb
            uppers = pd.Series(known[picks]).groupby(codes).max().to_numpy()
        else:
            kind = mapclassify.Quantiles if scheme == "quantiles" else mapclassify.EqualInterval
            uppers = kind(known, _CLASSES).bins
    return np.array([known[0], *np.unique(uppers)[:-1], known[-1]])


def classed(values: Floats, edges: Floats) -> pd.Categorical:
    """Put values in classes that are named by their ends. One beyond them joins the nearest."""
    for digits in range(3, 18):
        texts = [
            f"{edge:,.0f}".replace("-", "−") if edge % 1 == 0 else number(edge, digits)
            for edge in edges
        ]
        if len(set(texts)) == len(set(edges)):
            break
    names = [high if low == high else f"{low} to {high}" for low, high in pairwise(texts)]
    codes = np.searchsorted(edges[1:-1], values)
    return pd.Categorical.from_codes(np.where(np.isfinite(values) & bool(names), codes, -1), names)
