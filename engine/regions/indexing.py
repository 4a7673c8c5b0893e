"""Indexing a table's rows by id, and by period if it has them."""

import pandas as pd

from ..errors import InputError
from ..formatting import listing
from . import keys
from .ids import ids_of
from .io.context import Offer, ReadContext
from .io.numbers import is_missing


def by_id(rows: pd.DataFrame, id: str | None, name: str) -> pd.DataFrame:
    ids = ids_of(range(1, len(rows) + 1) if id is None else rows[id])
    if not ids.to_numpy().all():
        raise InputError(
            f"In {name}, the id column {id} is blank in rows {listing(rows.index[ids == ''] + 1)}. "
            "Fill it in, or use another column."
        )
    return rows.set_axis(ids)


def by_period(
    rows: pd.DataFrame, id: str | None, time: str | None, name: str, context: ReadContext
) -> pd.DataFrame:
    """Rows that are indexed by id, with the period added if they have one. None may repeat."""
    if time not in rows:
        if not rows.index.is_unique:
            repeats = rows.index[rows.index.duplicated()].unique()
            cure = "Each region needs one row: merge those rows, or use another column."
            if periods := keys.guess_time(rows, rows.index):
                cure = f"If its rows are periods, set the option time to {periods}."
                context.offers.append(Offer(f"Read it as a panel by {periods}", {"time": periods}))
            raise InputError(
                f"In {name}, the id column {id} repeats {listing(repeats)}. {cure}", repeats
            )
        return rows
    if (undated := rows.index[rows[time].map(is_missing).to_numpy(bool)].unique()).size:
        raise InputError(f"In {name}, {time} is blank for {listing(undated)}. Fill it in.", undated)
    index = pd.MultiIndex.from_arrays([rows.index, ids_of(rows[time])])
    if (repeats := index[index.duplicated()].unique()).size:
        pairs = listing(f"{region} in {period}" for region, period in repeats)
        raise InputError(
            f"{name} has several rows for {pairs}. Keep one for each region and period.",
            repeats.unique(0),
        )
    return rows.set_axis(index).drop(columns=time)
