"""Indexing a table's rows by id and, in a panel, by period."""

import re
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..formatting import Note, counted, listing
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
    """Add the period to the rows' index of ids, if they have one. No row may repeat."""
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


def one_shape_each(shapes: gpd.GeoSeries, name: str) -> gpd.GeoSeries:
    """Find each id's shape, which its rows must agree on. Some of them may lack it."""
    known = shapes[~(shapes.isna() | shapes.is_empty)]
    first = known[~known.index.duplicated()]
    is_same = shapely.equals_exact(known.to_numpy(), first[known.index].to_numpy(), 0)
    if (moved := known.index[~is_same].unique()).size:
        raise InputError(
            f"In {name}, the location of {listing(moved)} differs between periods. "
            "A panel needs one location for each region.",
            moved,
        )
    return first.reindex(shapes.index.unique())


def gap_notes(rows: pd.MultiIndex, periods: list[str], name: str) -> list[str]:
    """Say what a long table, indexed by id and period, lacks."""
    notes: list[str] = []
    gaps = pd.MultiIndex.from_product([rows.unique(0), periods]).difference(rows, sort=False)
    if len(gaps):
        pairs = listing((f"{id} in {period}" for id, period in gaps), most=12)
        text = f"The panel has {counted(len(gaps), 'gap')}, where {name} has no row: {pairs}."
        notes.append(Note(text, gaps.unique(0)))
    if skipped := skipped_periods(periods):
        notes.append(f"The panel skips {counted(len(skipped), 'period')}: {listing(skipped)}.")
    return notes


def skipped_periods(periods: Sequence[str]) -> list[int]:
    """List the years, or other whole numbers, that evenly spaced periods leave out."""
    if len(periods) < 3 or not all(re.fullmatch(r"\d{1,4}", period) for period in periods):
        return []
    numbers = np.array(periods, int)
    step = max(np.diff(numbers).min(), 1)
    skipped = np.setdiff1d(np.arange(numbers[0], numbers[-1], step), numbers)
    return [] if (np.diff(numbers) % step).any() else skipped.tolist()
