"""From a path or a frame to a table whose columns have distinct names, and whose index is one."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ...errors import InputError
from ...formatting import listing
from ..ids import ids_of
from ..official import tidied
from .context import ReadContext, Table, check_size, table_of
from .formats import read_file

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def opened(source: Source | Table, role: str, context: ReadContext) -> Table:
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = table_of(role, source)
        check_size(role, *table.frame.shape)
    elif isinstance(source, str | os.PathLike):
        table = read_file(Path(source).expanduser(), Path(source).name, context)
    else:
        raise InputError(f"Give a path or a GeoDataFrame, not a {type(source).__name__}.")
    # A backtick quotes a name in a formula, so it cannot be part of one.
    frame = table.frame.rename(columns=lambda column: str(column).replace("`", "'"))
    if frame.columns.has_duplicates:
        repeated = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"Several columns of {table.name} are named {repeated}. Rename them.")
    index = frame.index
    if isinstance(source, pd.DataFrame) and isinstance(index, pd.MultiIndex):
        frame = frame.drop(columns=list(index.names), errors="ignore").reset_index()
    elif index.name is not None or not pd.api.types.is_integer_dtype(index):
        table = replace(table, index=_column_for(index, frame))
        if table.index not in frame:
            frame = pd.concat([pd.DataFrame({table.index: index}, index), frame], axis=1)
    context.tables.append(tidied(replace(table, frame=frame.reset_index(drop=True)), context))
    if len(context.tables) == 1:
        context.shapes = table.shapes
    return context.tables[-1]


def _column_for(index: pd.Index, frame: pd.DataFrame) -> str:
    """The column that repeats the index, or else a free name for it."""
    ids, name = ids_of(index), str(index.name or "id")
    for column in sorted(frame, key=lambda column: column != name):
        if ids_of(frame[column].iloc[:1]).equals(ids[:1]) and ids_of(frame[column]).equals(ids):
            return str(column)
    while name in frame:
        name += "_"
    return name
