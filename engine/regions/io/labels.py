"""Labels that differ only as typing does: North, north and "North "."""

import re
import unicodedata
from collections import Counter, defaultdict

import pandas as pd

from ...formatting import listing


def _key(label: str) -> str:
    text = unicodedata.normalize("NFKC", label).casefold().strip().removesuffix(".")
    return " ".join(re.sub(r"(?<=[^\W\d])[-_–](?=[^\W\d])", " ", text).split())


def merged_labels(column: pd.Series, name: str, notes: list[str]) -> pd.Series:
    """Each takes its commonest spelling. A column that names single rows is left as it is."""
    if pd.api.types.infer_dtype(column) != "string":
        return column
    if len(start := column.iloc[:5000].dropna()) == start.nunique():
        return column
    counts = Counter(column.value_counts().to_dict())
    spellings = defaultdict(list)
    for label in sorted(counts, key=lambda label: (-counts[label], label != label.strip(), label)):
        spellings[_key(label)].append(label)
    respelt = {label: usual for usual, *others in spellings.values() for label in others}
    if not respelt or len(spellings) > column.count() / 2:
        return column
    pairs = (f"“{label:.40}” as “{usual:.40}”" for label, usual in respelt.items())
    notes.append(f"In {name}, labels that are nearly the same were merged: {listing(pairs, 4)}.")
    return column.mask(column.isin(respelt), column.map(respelt))
