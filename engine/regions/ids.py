"""Ids as text, and matching two spellings of the same ids."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..numerics.arrays import Ints
from ..phrases import counted

ID_LIKE = re.compile(r"(^|[_ ]|poly|geo)id$|^id[_ ]|fips|code$|key$", re.IGNORECASE)

_FORCED_TEXT = re.compile(r"^=\"(.*)\"$|^'([-+=@\d].*)$")  # spreadsheets' ways of saying text
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")


def id_text(value: Any) -> str:
    """An id as text: 7, 7.0 and " 7" are all "7", and "07" stays "07"."""
    if isinstance(value, str):
        value = value.strip()
        return _FORCED_TEXT.sub(r"\1\2", value) if value.startswith(("=", "'")) else value
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value).strip().removesuffix(" 00:00:00")


def ids_of(values: Iterable[Any]) -> pd.Index:
    """A column as ids. If every one ends in .0, a program took them for decimals."""
    ids = [id_text(value) for value in values]
    if all(_WHOLE.fullmatch(text) for text in ids if text):
        ids = [_WHOLE.sub(r"\1", text) for text in ids]
    return pd.Index(ids, dtype=object)


def id_key(text: str) -> str:
    """What is left of an id without its letter case, spacing, leading zeros or a final .0."""
    if whole := _WHOLE.fullmatch(text):
        text = whole[1]
    if text.isdecimal():
        return text.lstrip("0") or "0"
    # Files of weights write a space as an underscore.
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


class Match(NamedTuple):
    places: Ints
    """For each of the other ids, its place among the own ones, or −1."""
    notes: tuple[str, ...]


def match_ids(own: Sequence[str], other: Sequence[str], source: str) -> Match:
    """Match exactly where possible, and then by `id_key` wherever that leaves no doubt.

    The ``own`` ids are distinct. The ``other`` ids may repeat, as in a long table.
    """
    places = pd.Index(own, dtype=object).get_indexer(pd.Index(other, dtype=object))
    loose = np.flatnonzero(places < 0).tolist()
    if not loose:
        return Match(places, ())
    keys = [id_key(text) for text in own]
    counts = Counter(keys)
    by_key = {key: place for place, key in enumerate(keys) if counts[key] == 1}
    places[loose] = [by_key.get(id_key(other[row]), -1) for row in loose]
    respelt = {other[row]: own[places[row]] for row in loose if places[row] >= 0}
    if not respelt:
        return Match(places, ())
    written, meant = next(iter(respelt.items()))
    note = (
        f"Matched {counted(len(respelt), 'id')} of {source} despite leading zeros, letter case, "
        f"spacing or a final .0, such as {written} to {meant}."
    )
    return Match(places, (note,))
