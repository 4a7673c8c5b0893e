"""A table with years as columns, as a panel."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..formatting import counted, listing
from .io.context import Table, check_size
from .io.numbers import is_missing
from .periods import in_order

_DATED = re.compile(
    r"(?P<variable>.*?)(?:[\s_.-]+|(?<!\d))"
    r"(?P<period>(?:1[89]|20)\d\d(?:[-_ ]?[QSH][1-4]|[-_ ]?M\d\d?|-\d\d(?:-\d\d)?)?)"
    r"(?: ?(?:\[\w+\]|\(\w\)|\*+))?"  # the World Bank's [YR2001], or a footnote mark
)


def columns_by_period(columns: Iterable[str], fewest: int = 2) -> dict[str, dict[str, str]]:
    """For each variable, its column in each period. That of plain 2001 and 2002 is called ""."""
    found: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for column in columns:
        if match := _DATED.fullmatch(column):
            found[match["variable"]].setdefault(match["period"], column)
    return {variable: each for variable, each in found.items() if len(each) >= fewest}


def periods_in(table: Table) -> set[str]:
    return {period for each in columns_by_period(table.frame.columns).values() for period in each}


def lengthened(table: Table, time: str, notes: list[str]) -> Table:
    """With a row for each region and period, and the periods in a new column called ``time``."""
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
