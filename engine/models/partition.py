"""Sorting the regions into regimes: by a column, by lists of ids, or into west and east."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import listing
from ..numerics.arrays import Ints
from ..regions.formulas import Factor, parse_formula, quoted
from ..regions.ids import id_text
from .source import Source

_SHAPE = 'Give a column, a list of ids, or lists by name, as in {"centre": ["a", "b"]}.'
HALVES = "No regimes were given, so the map is cut into a western and an eastern half."


class Partition(NamedTuple):
    labels: list[str]
    codes: Ints
    """Each region's place among the labels."""


def as_text(given: object) -> str:
    """Regimes that are given as ids, as the JSON in which options, links and studies hold them."""
    if isinstance(given, pd.Series):
        given = {label: members.index for label, members in given.groupby(given, observed=True)}
    groups: Mapping[Any, Any] = given if isinstance(given, Mapping) else {"selected": given}
    if not all(isinstance(ids, Iterable) and not isinstance(ids, str) for ids in groups.values()):
        raise InputError(f"Cannot read the regimes. {_SHAPE}")
    return json.dumps({id_text(label): list(map(id_text, ids)) for label, ids in groups.items()})


def _listed(source: Source, text: str) -> Partition:
    try:
        groups = json.loads(as_text(json.loads(text)))
    except (ValueError, RecursionError):
        raise InputError(f"Cannot read the regimes. {_SHAPE}") from None
    label_of: dict[str, str] = {}
    for label, ids in groups.items():
        if twice := sorted(label_of.keys() & ids):
            raise InputError(f"{listing(twice)} cannot be in two regimes.", twice)
        label_of |= dict.fromkeys(ids, label)
    if unknown := sorted(label_of.keys() - source.regions.ids):
        raise InputError(f"The regimes name {listing(unknown)}, which the map does not have.")
    rest = "rest" if "rest" not in groups else "all the rest"
    labels = pd.Categorical([label_of.get(id, rest) for id in source.ids], [*groups, rest])
    return _of(labels)


def _of(labels: pd.Categorical) -> Partition:
    used, codes = np.unique(labels.codes, return_inverse=True)
    return Partition([id_text(label) for label in labels.categories[used]], codes)


def partition(source: Source, regimes: str | None) -> Partition:
    if regimes is None:
        x = source.regions.space.east_and_north[source.rows, 0]
        return Partition(["west", "east"], (x > np.median(x)).astype(int))
    if regimes in source.regions.table:
        factor = Factor(f"C({quoted(regimes)})", False)
    elif regimes.lstrip().startswith(("[", "{")):
        return _listed(source, regimes)
    else:
        factor = parse_formula(f"C({regimes}) ~ 1").outcome
    labels, codes = _of(values := pd.Categorical(source.values(factor)))
    if values.categories.dtype.kind not in "biuf":
        return Partition(labels, codes)
    if regimes not in source.regions.table and labels == ["0", "1"]:
        return Partition([f"not {regimes}", regimes], codes)
    return Partition([f"{regimes}={label}" for label in labels], codes)
