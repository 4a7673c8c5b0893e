"""The periods of a panel: putting them in order, and finding them among a table's columns."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import counted, listing
from .io.context import Offer, ReadContext, SourceTable, check_size
from .io.numbers import is_missing

DATES = ("dmy", "mdy")
"""What the option ``dates`` can be: the day first, or the month."""

# How each month's name begins in English, French, German, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|déc|dez|dic",
)
_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?:[ T]\d[\d:]*)?")

Key = list[int]
_DATED = re.compile(
    r"(?P<variable>.*?)(?:[\s_.-]+|(?<!\d))"
    r"(?P<period>(?:1[89]|20)\d\d(?:[-_ ]?[QSH][1-4]|[-_ ]?M\d\d?|-\d\d(?:-\d\d)?)?)"
    r"(?: ?(?:\[\w+\]|\(\w\)|\*+))?"  # the World Bank's [YR2001], or a footnote mark
)


def _numbers(text: str) -> Key:
    return [int(number) for number in re.findall(r"\d{1,15}", text)]


def _year(number: int) -> int:
    return number if number > 99 else number + (2000 if number < 69 else 1900)  # as POSIX does


def _named_date(text: str) -> Key | None:
    """Parse Nov 2020, 1-Nov-20, 2020 November or Nov alone; also 11/2020 and Q3 2020."""
    numbers, words = _numbers(text), re.findall(r"[^\W\d_]{3,}", text.lower())
    months = [n for word in words for n, names in enumerate(_MONTHS) if re.match(names, word)]
    years = [number for number in numbers if 999 < number < 3000]
    if len(months) == len(words) == 1 and len(numbers) <= 2:
        year = (years or numbers[-1:] or [0])[0]
        return [_year(year), *months, *(numbers[:1] if numbers[-1:] == [year] else numbers[1:])]
    if len(years) == 1 and len(numbers) == 2 and not months:
        return [*years, *(number for number in numbers if number not in years)]
    return None


def _by_numeric_date(periods: list[str], context: ReadContext) -> list[str] | None:
    keys = {period: _numbers(period) for period in periods}
    readings = {
        "dmy": {p: [_year(y), b, a, *rest] for p, (a, b, y, *rest) in keys.items()},
        "mdy": {p: [_year(y), a, b, *rest] for p, (a, b, y, *rest) in keys.items()},
    }
    orders = {
        way: sorted(periods, key=dates.__getitem__)
        for way, dates in readings.items()
        if all(month <= 12 and day <= 31 for _, month, day, *_ in dates.values())
    }
    if len(orders) < 2 or orders["dmy"] == orders["mdy"]:
        return next(iter(orders.values()), None)
    way = context.given("dates", DATES, "the panel", "order of dates")
    if way is None and "." in periods[0]:  # nobody puts the month first among points
        way = context.used["dates"] = "dmy"
    if way is None:
        context.offers += [Offer("Day first", {"dates": "dmy"})]
        context.offers += [Offer("Month first", {"dates": "mdy"})]
        raise InputError(
            f"The dates {listing(periods, most=4)} are in one order if the day comes first, and "
            'in another if the month does. Set the option dates to "dmy" or "mdy".'
        )
    return orders[way]


def in_order(labels: Iterable[str], context: ReadContext | None = None) -> list[str]:
    """Sort numbers, dates, and labels such as 2020Q2 or wave 3. Others keep their order."""
    periods, context = list(dict.fromkeys(labels)), context or ReadContext({})
    if all(re.fullmatch(r"-?\d{1,15}(\.\d+)?", period) for period in periods):
        is_month_first = all(re.fullmatch(r"\d\d?\.(19|20)\d\d", period) for period in periods)
        return sorted(periods, key=(lambda p: _numbers(p)[::-1]) if is_month_first else float)
    if all(map(_NUMERIC_DATE.fullmatch, periods)) and (found := _by_numeric_date(periods, context)):
        return found
    dates = {period: key for period in periods if (key := _named_date(period))}
    if len(dates) == len(periods):
        return sorted(periods, key=dates.__getitem__)
    lead_with_year = all(re.fullmatch(r"\d{4}\D[\d\W_TQMW]{0,30}", period) for period in periods)
    have_one_number = len({re.sub(r"\d{1,15}", "#", period, count=1) for period in periods}) == 1
    if lead_with_year or have_one_number:
        return sorted(periods, key=_numbers)
    context.notes.append(
        f"The periods are neither numbers nor dates, so they keep the order in which they first "
        f"appear: {listing(periods)}."
    )
    return periods


def columns_by_period(columns: Iterable[str], fewest: int = 2) -> dict[str, dict[str, str]]:
    """Find each variable's column in each period. That of plain 2001 and 2002 is called ""."""
    found: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for column in columns:
        if match := _DATED.fullmatch(column):
            found[match["variable"]].setdefault(match["period"], column)
    return {variable: each for variable, each in found.items() if len(each) >= fewest}


def periods_in(table: SourceTable) -> set[str]:
    return {period for each in columns_by_period(table.frame.columns).values() for period in each}


def wide_to_long(table: SourceTable, time: str, notes: list[str]) -> SourceTable:
    """Reshape to a row for each region and period, with the periods in the column ``time``."""
    frame, variables = table.frame, columns_by_period(table.frame.columns)
    every = in_order(period for each in variables.values() for period in each)
    periods = [
        period
        for period in every
        if not all(
            all(map(is_missing, frame[e[period]])) for e in variables.values() if period in e
        )
    ] or every
    rest = frame.drop(columns=[column for each in variables.values() for column in each.values()])
    check_size(table.name, len(frame) * len(periods), rest.shape[1] + len(variables))
    rows = np.tile(np.arange(len(frame)), len(periods))
    added = {time: pd.Series(np.repeat(periods, len(frame)), dtype=object)}
    for variable, columns in variables.items():
        name = variable or "value"
        while name in rest or name in added:
            name += "_"
        gap = pd.Series(np.nan, frame.index)
        parts = [frame[columns[period]] if period in columns else gap for period in periods]
        if not all(part.dtype.kind in "if" for part in parts):
            parts = [part.astype(object) for part in parts]
        added[name] = pd.concat(parts, ignore_index=True)
    notes.append(
        f"The columns of {table.name} for {periods[0]} to {periods[-1]} became "
        f"{counted(len(periods), 'period')}, with their values in {listing(list(added)[1:])}."
    )
    if empty := [period for period in every if period not in periods]:
        notes.append(f"Left out {counted(len(empty), 'period')} with no values: {listing(empty)}.")
    long = pd.concat([rest.iloc[rows].reset_index(drop=True), pd.DataFrame(added)], axis=1)
    shapes = None if table.shapes is None else table.shapes.iloc[rows]
    return replace(table, frame=long, shapes=shapes)
