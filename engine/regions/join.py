"""Joining a table to a map by id, with an account of what matched."""

import geopandas as gpd
import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import Note, counted, listing
from . import panel
from .ids import match_ids
from .io.context import ReadContext, check_size
from .periods import in_order


def matched_rows(
    rows: pd.DataFrame, own: pd.Series, name: str, keys: str, notes: list[str]
) -> pd.DataFrame:
    """Select the ``rows`` whose index is in the map's ``own`` column, under the map's ids."""
    ids = own.index
    places, respelt = match_ids(own.tolist(), rows.index.tolist(), name)
    found = places >= 0
    unknown = rows.index[~found & (rows.index != "")].unique()
    if not found.any():
        raise InputError(
            f"No id of {name} is on the map, matching {keys}. The map has {listing(own, most=3)}; "
            f"the table has {listing(unknown, most=3)}. Check the options id and table_id."
        )
    lacking = ids[np.bincount(places[found], minlength=len(ids)) == 0]
    matches = f"{len(ids) - len(lacking):,} of {len(ids):,} regions"
    notes += [f"Joined {name} to the map, matching {keys}: {matches} have a row.", *respelt]
    if len(lacking):
        text = (
            f"No row of {name} matches {counted(len(lacking), 'region')}: {listing(lacking, 12)}."
        )
        notes.append(Note(text, lacking))
    if len(unknown):
        count = counted(len(unknown), "id")
        notes.append(f"Left out {count} of {name} that the map lacks: {listing(unknown, 12)}.")
    if (blank := np.flatnonzero(rows.index == "") + 1).size:
        notes.append(f"Left out the rows of {name} that have no id: {listing(blank)}.")
    return rows[found].set_axis(ids[places[found]])


def _side_by_side(own: pd.DataFrame, added: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Join two frames of the same rows. ``added`` comes first, and keeps a name that clashes."""
    renamed = {}
    for column in own.columns.intersection(added.columns):
        pair = own[column], added[column]
        are_numbers = all(each.dtype.kind in "if" for each in pair)
        if pd.Series.equals(*(each.astype(float if are_numbers else str) for each in pair)):
            own = own.drop(columns=column)
            continue
        renamed[column] = f"{column}_map"
        while renamed[column] in own or renamed[column] in added:
            renamed[column] += "_"
    if renamed:
        notes.append(
            f"The map and the table both have {listing(renamed)}. "
            f"The map's now go by {listing(renamed.values())}."
        )
    return pd.concat([added, own.rename(columns=renamed)], axis=1)


def combined(
    parts: list[tuple[str, pd.DataFrame]],
    shapes: gpd.GeoSeries,
    id: str | None,
    time: str | None,
    context: ReadContext,
) -> gpd.GeoDataFrame:
    """Join the parts into a row for each region, or period and region, with gaps as NaN."""
    long = [(name, rows.index) for name, rows in parts if rows.index.nlevels > 1]
    ids = pairs = shapes.index
    notes = context.notes
    if long:
        periods = in_order((period for _, index in long for period in index.unique(1)), context)
        check_size("The panel", len(ids) * len(periods), sum(r.shape[1] for _, r in parts))
        for name, index in long:
            notes += panel.gap_notes(index, periods, name)
        pairs = pd.MultiIndex.from_product([periods, ids]).swaplevel()
        ids = pd.Index(pairs.get_level_values(0), dtype=object)
    frame, *added = (
        rows.reindex(pairs if rows.index.nlevels > 1 else ids).reset_index(drop=True)
        for _, rows in parts
    )
    for rows in added:
        frame = _side_by_side(frame, rows.rename(columns={id: f"{id}_table"}), notes)
    if id is not None:
        frame[id] = ids.to_numpy()
        if added:
            frame.insert(0, id, frame.pop(id))
    if long:
        frame.insert(0, time, pairs.get_level_values(1))
    column = shapes.name or "geometry"
    while column in frame:
        column += "_"
    frame[column] = (shapes.reindex(ids) if long else shapes).array
    return gpd.GeoDataFrame(frame.set_axis(ids), geometry=column, crs=shapes.crs)
