"""Long data, with a row for each region and period."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..formatting import Note, counted, listing


def one_shape_each(shapes: gpd.GeoSeries, name: str) -> gpd.GeoSeries:
    """Each id's shape, which its rows must agree on. Some of them may lack it."""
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
    """What a long table, indexed by id and period, lacks."""
    notes: list[str] = []
    gaps = pd.MultiIndex.from_product([rows.unique(0), periods]).difference(rows, sort=False)
    if len(gaps):
        pairs = listing((f"{id} in {period}" for id, period in gaps), most=12)
        text = f"The panel has {counted(len(gaps), 'gap')}, where {name} has no row: {pairs}."
        notes.append(Note(text, gaps.unique(0)))
    if len(periods) > 2 and all(re.fullmatch(r"\d{1,4}", period) for period in periods):
        numbers = np.array(periods, int)
        step = max(np.diff(numbers).min(), 1)
        skipped = np.setdiff1d(np.arange(numbers[0], numbers[-1], step), numbers)
        if len(skipped) and not (np.diff(numbers) % step).any():
            notes.append(f"The panel skips {counted(len(skipped), 'period')}: {listing(skipped)}.")
    return notes
