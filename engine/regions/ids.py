"""Ids as text, and matching two spellings of the same ids."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..formatting import counted
from ..numerics.arrays import Ints
from .io.numbers import as_arrow

ID_LIKE = re.compile(r"(^|[_ ]|poly|geo)id$|^id[_ ]|fips|code$|key$", re.IGNORECASE)

_FORCED_TEXT = re.compile(r"^=\"(.*)\"$|^'([-+=@\d].*)$")  # spreadsheets' ways of saying text
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")
_PREFIXED = re.compile(r"(?P<prefix>\d{3}\w{2,4}us|[a-z]{2,12}[-:/ ]?|[a-z][-:/ ])(?P<code>\d{2,})")
_KINDS_OF_PLACE = (
    "county|co\\.|parish|city and borough|borough|census area|planning region|municipio|"
    "municipality|city|town|township|village|cdp|province|district|region|department|prefecture|"
    "state|oblast|governorate|kommune?|län"
)
_KIND = re.compile(
    rf" (?:{_KINDS_OF_PLACE})$|^(?:(?:{_KINDS_OF_PLACE})(?: of)?|provincia d[ei]|(?:land)?kreis) "
)


def id_text(value: Any) -> str:
    """Write an id as text: 7, 7.0 and " 7" are all "7", and "07" stays "07"."""
    if isinstance(value, str):
        value = value.strip()
        return _FORCED_TEXT.sub(r"\1\2", value) if value.startswith(("=", "'")) else value
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value).strip().removesuffix(" 00:00:00")


def ids_of(values: Iterable[Any]) -> pd.Index:
    """Read a column as ids. If every one ends in .0, a program took them for decimals."""
    text = as_arrow(values)
    if text is not None and not any(pc.any(pc.starts_with(text, c)).as_py() for c in "='"):
        ids = pc.utf8_trim_whitespace(text).fill_null("").to_numpy(zero_copy_only=False)
    elif isinstance(values, pd.Series) and values.dtype == np.int64:
        ids = pa.array(values).cast(pa.string()).to_numpy(zero_copy_only=False)
    else:
        ids = [id_text(value) for value in values]
    if all(_WHOLE.fullmatch(text) for text in ids if text):
        ids = [_WHOLE.sub(r"\1", text) for text in ids]
    return pd.Index(ids, dtype=object)


def id_key(text: str) -> str:
    """Strip an id of its letter case, spacing, leading zeros and a final .0."""
    if whole := _WHOLE.fullmatch(text):
        text = whole[1]
    if text.isdecimal():
        return text.lstrip("0") or "0"
    # Files of weights write a space as an underscore.
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def shortened(key: str) -> list[tuple[str, str]]:
    """List shorter ways to write an `id_key`, each with the prefix or the larger area that it lost.

    0500000US01001 may be 1001, and "Alamance County, NC" may be "Alamance County" or "Alamance".
    """
    if prefixed := _PREFIXED.fullmatch(key):
        return [(id_key(prefixed["code"]), prefixed["prefix"])]
    name, area = (re.split(r"[,;] | \(", key, maxsplit=1) + [""])[:2]  # noqa: RUF005
    forms = dict.fromkeys([name, _KIND.sub("", name, count=1)])
    return [(form, area) for form in forms if form != key]


class Match(NamedTuple):
    places: Ints
    """For each of the other ids, its place among the own ones, or −1."""
    notes: tuple[str, ...]


def match_ids(own: Sequence[str], other: Sequence[str], source: str) -> Match:
    """Match exactly, then by `id_key`, and then as `shortened`, wherever that leaves no doubt.

    The ``own`` ids are distinct. The ``other`` ids may repeat, as in a long table.
    """
    places = pd.Index(own, dtype=object).get_indexer(pd.Index(other, dtype=object))
    loose = np.flatnonzero(places < 0).tolist()
    if not loose:
        return Match(places, ())
    keys, other_keys = [id_key(text) for text in own], {row: id_key(other[row]) for row in loose}
    counts = Counter(keys)
    by_key = {key: place for place, key in enumerate(keys) if counts[key] == 1}
    notes = []

    def take(found: dict[str, int], despite: str) -> None:
        rows = [row for row in loose if places[row] < 0 and other_keys[row] in found]
        places[rows] = [found[other_keys[row]] for row in rows]
        if rows:
            count, example = counted(len({other[row] for row in rows}), "id"), rows[0]
            pair = f"{other[example]} to {own[places[example]]}"
            notes.append(f"Matched {count} of {source} despite {despite}, such as {pair}.")

    take(by_key, "leading zeros, letter case, spacing or a final .0")
    taken = set(places[places >= 0].tolist())
    free = {key: place for key, place in by_key.items() if place not in taken}
    left = {key for row, key in other_keys.items() if places[row] < 0 and key}
    pairs = {short: long for long, short in _by_shortening(free, left).items()}
    pairs = max(pairs, _by_shortening(left, free), key=len)
    # It must be the file's habit: by chance, Kansas City would be matched to Kansas.
    is_habit = len(pairs) >= min(3, max(len(taken), 1))
    if is_habit and len(pairs) + len(taken) >= min(len(own), len(left) + len(taken)) / 2:
        take({key: free[mine] for key, mine in pairs.items()}, "a prefix or a suffix")
    return Match(places, tuple(notes))


def _by_shortening(longs: Iterable[str], shorts: Iterable[str]) -> dict[str, str]:
    """Find the short form of each long key, where no other long key has the same."""
    shorts = set(shorts)
    claims: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for key in longs if shorts else ():
        for form, lost in [each for each in shortened(key) if each[0] in shorts][:1]:
            claims[form].append((key, lost))
    # A table of all counties has many called Washington. The map's is in the state of the rest.
    areas = Counter(lost for each in claims.values() for lost in {lost for _, lost in each})
    (best, most), (_, next_most) = [*areas.most_common(2), ("", 0), ("", 0)][:2]
    is_one_area = most > 0.9 * len(claims) and next_most < 0.6 * most
    found = {}
    for form, each in claims.items():
        keys = [key for key, lost in each if lost == best or not is_one_area]
        if len(keys) == 1 and (is_one_area or not form.isdecimal()):
            found[keys[0]] = form
    return found
