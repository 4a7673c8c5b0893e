"""The layouts of statistical offices' downloads, turned into one row for each region."""

import re
from dataclasses import replace

import pandas as pd

from ..formatting import counted, listing
from .ids import ids_of
from .io.context import ReadContext, SourceTable, check_size
from .periods import columns_by_period

_CENSUS_LABEL = re.compile(r"!!|^(Geography|Geographic Area Name|Id2)$")
_CENSUS_PARTS = {"state": 2, "county": 3, "tract": 6, "block group": 1}
_PLACES = ("geo", "country code", "ref_area")
_PLACE_NAMES = ("country name", "geopolitical entity (reporting)")
_SERIES_NAMES = ("indicator name", "series name")
_ABOUT_A_VALUE = re.compile(r"obs_|conf_status|flag|last update|dataflow|structure", re.IGNORECASE)


def tidy_official_table(table: SourceTable, context: ReadContext) -> SourceTable:
    if table.shapes is not None or table.frame.empty:
        return table
    frame = table.frame
    for step in (_without_labels, _with_geoid, _with_key_split, _with_series_spread):
        frame = step(frame, table.name, context.notes)
    return replace(table, frame=frame.reset_index(drop=True))


def _without_labels(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Drop the row of descriptions that the US Census Bureau puts under the column names."""
    first = frame.iloc[0].tolist()
    if not any(isinstance(cell, str) and _CENSUS_LABEL.search(cell) for cell in first):
        return frame
    if not any(re.fullmatch(r"GEO[._]?ID2?", column, re.IGNORECASE) for column in frame):
        return frame
    notes.append(f"Skipped the row of {name} that describes its columns.")
    return frame.iloc[1:]


def _with_geoid(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Put together the pieces of a region's code, which the Census API gives as last columns."""
    parts = [part for part in _CENSUS_PARTS if part in frame]
    is_last = parts == list(frame.columns[-len(parts) :]) == list(_CENSUS_PARTS)[: len(parts)]
    if len(parts) < 2 or not is_last or any("geoid" in c.lower().replace("_", "") for c in frame):
        return frame
    pieces = [ids_of(frame[part]).str.zfill(_CENSUS_PARTS[part]) for part in parts]
    if not all(
        piece.str.fullmatch(rf"\d{{{_CENSUS_PARTS[part]}}}").all()
        for part, piece in zip(parts, pieces, strict=True)
    ):
        return frame
    notes.append(f"In {name}, {listing(parts)} were put together as GEOID.")
    return frame.assign(GEOID=["".join(row) for row in zip(*pieces, strict=True)])


def _with_key_split(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    r"""Split Eurostat's first column, which is several, as in ``freq,unit,geo\TIME_PERIOD``."""
    key = str(frame.columns[0])
    if not (match := re.fullmatch(r"([\w,]+)\\\w+", key)):
        return frame
    titles, cells = match[1].split(","), [text.split(",") for text in ids_of(frame[key])]
    names = [*titles, *frame.columns[1:]]
    if any(len(row) != len(titles) for row in cells) or len(set(names)) < len(names):
        return frame
    if len(titles) > 1:
        notes.append(f"The first column of {name} was split into {listing(titles)}.")
    parts = pd.DataFrame(cells, frame.index, titles, dtype=object)
    return pd.concat([parts, frame.drop(columns=key)], axis=1)


def _with_series_spread(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Give each indicator, unit or group its own columns, where a region has a row for each."""
    called = {column.lower(): column for column in frame}
    place = next((called[each] for each in _PLACES if each in called), None)
    if place is None:
        return frame
    if "obs_value" in called and "time_period" in called:  # SDMX
        keys, values = [place, called["time_period"]], [called["obs_value"]]
    else:
        by_period = columns_by_period(frame.columns, fewest=1).get("", {})
        keys, values = [place], list(by_period.values())
    frame = frame[ids_of(frame[place]) != ""] if values else frame
    if not values or not frame.duplicated(keys).any():
        return frame
    keys += [called[each] for each in _PLACE_NAMES if each in called]
    sorts = [
        column
        for column in frame
        if column not in keys + values and frame[column].nunique() > 1
        if not (_ABOUT_A_VALUE.match(column) or column.lower() in _SERIES_NAMES)
    ]
    if not sorts or frame.duplicated(keys + sorts).any():
        return frame
    series = ["_".join(row) for row in zip(*(ids_of(frame[sort]) for sort in sorts), strict=True)]
    count = len(set(series))
    check_size(name, len(frame.drop_duplicates(keys)), count * len(values))
    rows = frame[keys + values].astype(object).set_index([*keys, pd.Index(series)])
    spread = rows.unstack()
    is_sdmx = "obs_value" in called
    titles = [one if is_sdmx else f"{one}_{value}" for value, one in spread.columns]
    notes.append(
        f"{name} holds {counted(count, 'combination')} of {listing(sorts)} for each region. Each "
        f"now has its own columns, such as {titles[0]}."
    )
    return spread.set_axis(titles, axis=1).reset_index()
