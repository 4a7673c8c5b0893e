"""The codes and names by which the regions of the built-in maps are known."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal, NamedTuple

import pandas as pd

from .boundary_files import names_of

_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "&": "and"}  # noqa: RUF001
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue"})
_ARTICLE_OR_SAINT = re.compile(r"\b(?:the|(ste?|sainte))\b")
_BEFORE_A_CODE = re.compile(r"^(?:\d{7}us)?0*(?=\d+$)", re.MULTILINE)

# What the World Bank, Eurostat, the UN and ISO write, where the maps' own aliases lack it.
_ALSO_CALLED = {
    "BOL": "Bolivia (Plurinational State of)",
    "BRN": "Brunei Darussalam",
    "CIV": "Ivory Coast",
    "COD": "DR Congo|DRC|Congo (Kinshasa)",
    "COG": "Congo, Rep.|Congo (Brazzaville)",
    "CPV": "Cabo Verde|Cape Verde",
    "DEU": "Germany (until 1990 former territory of the FRG)",
    "FSM": "Micronesia, Fed. Sts.|Micronesia (Federated States of)",
    "GBR": "UK|Great Britain|United Kingdom of Great Britain and Northern Ireland",
    "GRC": "EL",
    "HKG": "Hong Kong SAR, China|China, Hong Kong SAR",
    "IRN": "Iran, Islamic Rep.|Iran (Islamic Republic of)",
    "KGZ": "Kyrgyz Republic",
    "KOR": "Korea, Republic of|Republic of Korea",
    "KOS": "XKX",
    "LAO": "Lao PDR|Lao People's Democratic Republic",
    "MAC": "Macao SAR, China|China, Macao SAR",
    "MAF": "St. Martin (French part)",
    "MDA": "Moldova, Republic of|Republic of Moldova",
    "MKD": "Macedonia, FYR",
    "MMR": "Burma",
    "NLD": "Netherlands (Kingdom of the)",
    "PRI": "Puerto Rico (US)",
    "PRK": "Korea, Dem. People's Rep.|Korea, Democratic People's Republic of",
    "PSX": "West Bank and Gaza|State of Palestine|Palestine, State of",
    "RUS": "Russian Federation",
    "SOM": "Somalia, Fed. Rep.",
    "SWZ": "Swaziland",
    "SXM": "Sint Maarten (Dutch part)",
    "SYR": "Syrian Arab Republic",
    "TWN": "Taiwan, China|Taiwan, Province of China",
    "TZA": "Tanzania, United Republic of",
    "USA": "United States",
    "VEN": "Venezuela, RB|Venezuela (Bolivarian Republic of)",
    "VIR": "Virgin Islands (U.S.)",
    "YEM": "Yemen, Rep.",
}


class Spellings(NamedTuple):
    """One way to name the regions of a map."""

    rows: dict[str, list[tuple[int, int]]]
    """By `plain` spelling, the rank and the row of each region that has it. Rank 0 is the best."""
    kind: Literal["names", "numbers", "initials"]
    """Initials, such as SP for São Paulo, mean something only within one country."""


def plain(texts: Sequence[str]) -> list[str]:
    """Strip names of their accents, case, spaces and punctuation, and codes of leading zeros."""
    text = "\n".join(each.replace("\n", " ") for each in texts)  # as one, which is far quicker
    text = unicodedata.normalize("NFKD", text).casefold().replace("_", " ")
    for letter, spelt in _LETTERS.items():
        text = text.replace(letter, spelt)
    text = _ARTICLE_OR_SAINT.sub(
        lambda match: "st" if match[1] else "", text.replace("saint ", "st ")
    )
    return _BEFORE_A_CODE.sub("", re.sub(r"[^\w\n]+", "", text)).split("\n")[: len(texts)]


def is_city(fips: pd.Series) -> pd.Series:
    """Mark the independent cities among US counties. They have the highest codes of a state."""
    return fips.str[2:] >= "510"


def _ranked(*columns: Iterable[str]) -> dict[str, list[tuple[int, int]]]:
    """Index columns of spellings, the best first. A cell may hold several, parted by bars."""
    texts: list[str] = []
    owners = []
    for rank, column in enumerate(columns):
        for row, cell in enumerate(column):
            respelt = [] if cell.isascii() else cell.translate(_UMLAUTS).split("|")
            each = {*cell.split("|"), *respelt}
            texts += each
            owners += [(rank, row)] * len(each)
    found = defaultdict(list)
    for key, owner in zip(plain(texts), owners, strict=True):
        found[key].append(owner)
    found.pop("", None)
    return dict(found)


@cache
def spellings_of(name: str) -> tuple[Spellings, ...]:
    """List the ways to name the regions of a built-in map. The first holds their names."""
    t = names_of(name)
    if name == "countries":
        # Australia shares its ISO codes with two of its territories.
        iso = t[["iso3", "iso2", "iso_numeric"]].mask(t.code.isin(["IOA", "ATC"]), "")
        more = t.code.map(_ALSO_CALLED).fillna("")
        columns = t.name, iso.iso3, iso.iso2, more, t.aliases, t.code, t.world_bank
        return Spellings(_ranked(*columns), "names"), Spellings(_ranked(iso.iso_numeric), "numbers")
    if name == "provinces":
        return (
            Spellings(_ranked(t.name, t.code, t.iso_3166_2, t.aliases), "names"),
            Spellings(_ranked(code[3:] for code in t.iso_3166_2), "initials"),
            Spellings(_ranked(t.postal), "initials"),
        )
    kinds = (t.name + " city").where(is_city(t.fips), t.name + " county")
    return Spellings(_ranked(t.name, kinds), "names"), Spellings(_ranked(t.fips), "numbers")


def best_of(owners: Sequence[tuple[int, int]]) -> list[int]:
    """Keep the rows of the best rank."""
    if len(owners) < 2:
        return [row for _, row in owners]
    return sorted({row for rank, row in owners if rank == min(owners)[0]})


@cache
def areas_of(name: str) -> dict[str, str]:
    """Give, by `plain` spelling, the countries that provinces lie in, or the states of counties."""
    if name == "provinces":
        codes, rows = names_of("countries").code.tolist(), spellings_of("countries")[0].rows
        return {key: codes[min(owners)[1]] for key, owners in rows.items()}
    counties, provinces = names_of(name), names_of("provinces")
    states = provinces[provinces.country == "USA"]
    firsts = counties.drop_duplicates("state")
    spelt = [*firsts.state, *firsts.fips.str[:2], *states.postal, "PR"]
    meant = [*firsts.state, *firsts.state, *states.name, "Puerto Rico"]
    return dict(zip(plain(spelt), meant, strict=True))


def country_code(text: str) -> str | None:
    return areas_of("provinces").get(plain([text])[0])
