"""The map of each region's influence on a comparison or a diagnosis."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import choices
from ..labels import NO_LABELS, Labels
from ..models.estimate import SYMBOLS
from ..selection.comparison import Comparison
from ..selection.diagnosis import Diagnosis
from .colours import GREEN
from .maps import choropleth, region_marks


def influence_label(column: str, labels: Labels = NO_LABELS) -> str:
    """Say in words what a column of ``influence`` is the change in."""
    if column == "aic_lead":
        return "the lead in AIC"
    term, _, kind = column.rpartition("_")
    return SYMBOLS.get(column) or f"the {kind} impact of {labels(term)}"


def influence_map(
    found: Comparison | Diagnosis, column: str | None = None, labels: Labels = NO_LABELS
) -> Any:
    """Colour each region by what changes without it, and mark those that are left out."""
    table, space = found.influence, found.space
    if table.empty or space is None:
        raise InputError("This result is unfinished, or has no estimate that a region could move.")
    column = table.columns[0] if column is None else column
    if column not in table:
        raise InputError(f"There is no influence on {column}. {choices(column, table)}")
    # The scale runs to the largest change, as the few extreme regions are what matters here.
    largest = float(table[column].abs().max()) or 1
    places = np.flatnonzero(pd.Index(space.ids).isin(found.left_out))
    lead = (
        "The lead is that of {} over {}.".format(*found.influence_pair)
        if column == "aic_lead"
        else ""
    )
    return choropleth(
        space,
        table[column],
        f"Change in {influence_label(column, labels)}, if a region is left out",
        "Change without it",
        around_zero=True,
        limits=(-largest, largest),
        key=" ".join(filter(None, [lead, "Squares are left out." if len(places) else ""])),
        over=[region_marks(space, places, GREEN, marker="square")],
    )
