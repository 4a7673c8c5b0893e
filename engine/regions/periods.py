"""Putting the periods of a panel in order."""

import re
from collections.abc import Iterable

from ..errors import InputError
from ..formatting import listing
from .io.context import Offer, ReadContext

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


def _numbers(text: str) -> Key:
    return [int(number) for number in re.findall(r"\d{1,15}", text)]


def _year(number: int) -> int:
    return number if number > 99 else number + (2000 if number < 69 else 1900)  # as POSIX does


def _named_date(text: str) -> Key | None:
    """Nov 2020, 1-Nov-20, 2020 November or Nov alone; also 11/2020 and Q3 2020."""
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
    """Numbers, dates, and labels such as 2020Q2 or wave 3 are sorted. Others keep their order."""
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
