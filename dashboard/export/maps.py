"""The values behind the maps on show, with all their digits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww

from ..state.dataset import Dataset


def values_behind(dataset: Dataset, maps: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    """``maps`` pairs a title with a figure."""
    columns = []
    for title, figure in maps:
        plot = getattr(figure, "_map", None)
        if plot is None or plot.shapes.outlines is not dataset.outlines:
            raise ww.InputError(
                "This map is not of the data in the sidebar, so it cannot be saved."
            )
        values = pd.Series(plot.values, dataset.ids, float, title)
        if levels := plot.levels:
            values = values.map(dict(enumerate(levels)))
        columns.append(values)
        if plot.styles.any():
            shown = np.array(["in full", "faint", "hatched"])[plot.styles]
            columns.append(pd.Series(shown, dataset.ids, name=f"{title}, shown"))
    return pd.concat(columns, axis=1)
